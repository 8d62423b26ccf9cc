"""One target in, frames out. The engine knows nothing of time or windows."""

from typing import Any, Self

from holodrive.errors import HolodriveError, InputError
from holodrive.frame import Frame
from holodrive.pipeline import Pipeline
from holodrive.session import Session
from holodrive.system.optical_system import OpticalSystem


class Engine:
    """Turns a target into packed frames of holograms. Use it from one thread at a time.

    The keywords override the session's keys of the same names. Sizes are (width, height), and a
    window is (x, y, width, height) in replay pixels, or "full".
    """

    def __init__(
        self,
        session: Session | None = None,
        /,
        *,
        size: tuple[int, int] | None = None,
        algorithm: str | None = None,
        subframes: int | None = None,
        sets: int | None = None,
        steps: int | str | None = None,
        seed: int | None = None,
        shaping: bool | float | None = None,
        window: tuple[int, int, int, int] | str | None = None,
        fit: str | None = None,
        transfer: str | None = None,
        device: str | None = None,
        backend: str | None = None,
    ) -> None:
        if not isinstance(session, Session | None):
            raise InputError("An Engine takes a Session, such as Session.load(path), or keywords.")
        overrides = _given(
            backend=backend,
            device=_given(profile=device, size=size),
            algorithm=_given(
                name=algorithm,
                subframes=subframes,
                sets=sets,
                steps=steps,
                seed=seed,
                shaping=shaping,
            ),
            image=_given(window=window, fit=fit, transfer=transfer),
        )
        session = session or Session()
        session = session.patched(overrides) if overrides else session
        pipeline = Pipeline(OpticalSystem.of(session))
        self._session, self._backend = session, pipeline.backend.name
        self._open_pipeline: Pipeline | None = pipeline

    @property
    def session(self) -> Session:
        """The settings in force."""
        return self._session

    @property
    def backend(self) -> str:
        """The back end in use: cuda, cpu or numpy."""
        return self._backend

    def set_target(self, image: Any) -> None:
        """Aim at a path, "pattern:NAME", a Pillow image, an array, `Spots` or a `Hologram`.

        A complex array gives the amplitude and phase over the window. Any other is a picture:
        (H, W) or (H, W, 3 or 4), of integers or of floats in 0..1. A picture may be a CuPy
        array or another DLPack tensor, which stays on the GPU under `cuda`. It is read now and not
        kept. After an error the old target stays.
        """
        self._pipeline.set_target(image)

    def frame(self, index: int = 0) -> Frame:
        """The packed frame with that number's random phases.

        With no target set, it shows the first picture of the session's source.
        """
        return self._pipeline.frame(index)

    def close(self) -> None:
        """Release threads and device memory now. Frames already made stay valid."""
        if self._open_pipeline:
            self._open_pipeline.close()
        self._open_pipeline = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def _pipeline(self) -> Pipeline:
        if self._open_pipeline is None:
            raise HolodriveError("This Engine is closed. Make a new one.")
        return self._open_pipeline


def _given(**values: Any) -> dict[str, Any]:
    """The keywords that were given, without empty sections."""
    return {
        key: value
        for key, value in values.items()
        if value is not None and not (isinstance(value, dict) and not value)
    }
