"""One target in, frames out. The engine knows nothing of time or windows."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any, Literal, Self, TypedDict, Unpack

from holodrive.algorithms.fields import FieldSolver
from holodrive.errors import HolodriveError, InputError
from holodrive.frame import Frame, made_under
from holodrive.optics import Fit, Transfer
from holodrive.pipeline import Pipeline
from holodrive.session import Session
from holodrive.session.settings.algorithm import AlgorithmWord, BackendWord
from holodrive.system.optical_system import OpticalSystem
from holodrive.targets.field import ComplexField


class Keywords(TypedDict, total=False):
    """Those of `Engine`."""

    size: Sequence[int] | None
    algorithm: AlgorithmWord | None
    subframes: int | None
    sets: int | Literal["auto"] | None
    steps: int | Literal["auto"] | None
    seed: int | None
    shaping: bool | float | None
    window: Sequence[int] | Literal["full"] | None
    fit: Fit | None
    transfer: Transfer | None
    device: str | PathLike[str] | None
    backend: BackendWord | None


_KEYS = {
    "size": "device.size",
    "algorithm": "algorithm.name",
    **{name: f"algorithm.{name}" for name in ("subframes", "sets", "steps", "seed", "shaping")},
    **{name: f"image.{name}" for name in ("window", "fit", "transfer")},
    "device": "device.profile",
    "backend": "backend",
}


def with_keywords(session: Session | None, **keywords: Unpack[Keywords]) -> Session:
    for name in keywords.keys() - _KEYS:
        raise TypeError(f"There is no keyword {name!r}. Use one of {', '.join(_KEYS)}.")
    patch = {_KEYS[name]: value for name, value in keywords.items() if value is not None}
    session = session or Session()
    return session.patched(patch) if patch else session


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
        size: Sequence[int] | None = None,
        algorithm: AlgorithmWord | None = None,
        subframes: int | None = None,
        sets: int | Literal["auto"] | None = None,
        steps: int | Literal["auto"] | None = None,
        seed: int | None = None,
        shaping: bool | float | None = None,
        window: Sequence[int] | Literal["full"] | None = None,
        fit: Fit | None = None,
        transfer: Transfer | None = None,
        device: str | PathLike[str] | None = None,
        backend: BackendWord | None = None,
    ) -> None:
        if not isinstance(session, Session | None):
            raise InputError("An Engine takes a Session, such as Session.load(path), or keywords.")
        given = locals()
        session = with_keywords(session, **{name: given[name] for name in _KEYS})
        pipeline = Pipeline(OpticalSystem.of(session))
        self._session, self._backend = session, pipeline.backend.name
        self._open_pipeline: Pipeline | None = pipeline
        self._saved_with_frames = session

    def __repr__(self) -> str:
        if self._open_pipeline is None:
            return "<Engine, closed>"
        device, plan = self._pipeline.system.device, self._pipeline.plan
        size = "{}×{}".format(*device.size)
        return f"<Engine: {plan.describe()} for {device.name} at {size}, on {self._backend}>"

    @property
    def session(self) -> Session:
        """The settings in force."""
        return self._session

    @property
    def backend(self) -> str:
        """The back end in use: cuda, opencl, cpu or numpy."""
        return self._backend

    def set_target(self, image: Any) -> None:
        """Aim at a path, "pattern:NAME", a Pillow image, an array, `Spots` or a `Hologram`.

        A complex array gives the amplitude and phase over the window. Any other is a picture:
        (H, W) or (H, W, 3 or 4), of integers or of floats in 0..1. A picture may be a CuPy
        array or another DLPack tensor, which stays on the GPU under `cuda`. It is read now and not
        kept. After an error the old target stays.
        """
        self._pipeline.set_target(image)
        if self._saved_with_frames is self._session:  # Its source is not what they show.
            self._saved_with_frames = self._session.patched({"source": None})

    def frame(self, index: int = 0) -> Frame:
        """The packed frame with that number's random phases.

        With no target set, it shows the first picture of the session's source.
        """
        frame, solver = self._pipeline.frame(index), self._pipeline.solver
        frame.gain = solver.gain if isinstance(solver, FieldSolver) else None
        return made_under(frame, self._saved_with_frames)

    def field_frames(self, fields: Iterable[Any]) -> Iterator[Frame]:
        """A frame for each (h, w) complex field of a set, all at one gain.

        The gain is the highest that every field allows, unless `algorithm.field_gain` sets it.
        It is found at once, and each frame is made when it is asked for.
        """
        scenes = [ComplexField.of(field) for field in fields]
        solver = FieldSolver(self._pipeline.workspace)
        gain = self._session.algorithm.field_gain or min(
            map(solver.highest_gain, scenes), default=1
        )

        def frames() -> Iterator[Frame]:
            for index, scene in enumerate(scenes):
                self.set_target(replace(scene, gain=gain))
                yield self.frame(index)

        return frames()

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
