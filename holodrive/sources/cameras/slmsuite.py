"""slmsuite's camera drivers."""

import logging
import warnings
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from holodrive.errors import HolodriveError, InputError, suggest
from holodrive.files.paths import require_file
from holodrive.sources.cameras.camera import USUAL_EXPOSURES_S, FoundCamera, driver

log = logging.getLogger(__name__)

CLASSES = {
    "AlliedVision": "alliedvision",
    "Basler": "basler",
    "Cheetah640": "xenics",
    "FLIR": "flir",
    "ImagingSource": "imagingsource",
    "Instrumental": "instrumental",
    "MindVision": "mindvision",
    "MMCore": "mmcore",
    "ThorCam": "thorlabs",
    "Webcam": "webcam",
}
"""Each class's module. Nothing else is ever imported or called by a name that a user gives."""
_NEED_OBJECTS = ("pylablib", "remotecamera", "simulatedcamera")


class SlmsuiteCamera(Protocol):
    """What is used of slmsuite's camera classes, beside `exposure_bounds_s` if it is there."""

    def get_exposure(self) -> float: ...

    def set_exposure(self, exposure_s: float, /) -> object: ...

    def flush(self) -> object: ...

    def get_image(self) -> Any: ...


def stated_exposures_s(camera: SlmsuiteCamera) -> tuple[float, float] | None:
    bounds = getattr(camera, "exposure_bounds_s", None)
    return None if bounds is None else (float(min(bounds)), float(max(bounds)))


def take_picture(camera: SlmsuiteCamera, exposure_s: float) -> np.ndarray:
    """From an exposure that begins after the call. A driver may use its buffer again."""
    camera.set_exposure(exposure_s)
    camera.flush()
    return np.array(camera.get_image())


def parse_name(text: str) -> tuple[str, str]:
    """CLASS[:WHICH], as the class's true name and what picks one of its cameras."""
    asked, _, which = (part.strip() for part in text.partition(":"))
    names = {known.lower(): known for known in CLASSES}
    if asked.lower() in _NEED_OBJECTS:
        raise InputError(
            f"slmsuite's {asked} cannot be opened by its name. Make it in Python, and call"
            " holodrive.calibrate(session, slm=..., camera=...). To try the command without"
            " hardware, use --camera simulated."
        )
    if not (name := names.get(asked.lower())):
        raise InputError(
            f"slmsuite has no camera class {asked[:80]!r}. {suggest(asked[:80], CLASSES)}"
        )
    if name == "MMCore" and not which:
        raise InputError("Name Micro-Manager's configuration, as in slmsuite:MMCore:camera.cfg.")
    if name == "Webcam" and which and not (which.isdecimal() and len(which) < 5):
        raise InputError("A webcam goes by its number here, as in slmsuite:Webcam:1.")
    if name in ("Cheetah640", "Instrumental") and which:
        raise InputError(f"slmsuite:{name} opens the first camera, and takes no serial number.")
    return name, which


class NamedCamera:
    """One of `CLASSES`, with its driver's own settings. Closing it puts its exposure back."""

    def __init__(self, text: str) -> None:
        self._name, which = parse_name(text)
        arguments = _arguments(self._name, which)
        self._camera: Any = None
        self._exposure_s: float | None = None
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="slmsuite")  # Of what it can do without.
            driver("slmsuite", "slmsuite")
            try:
                module = driver(f"slmsuite.hardware.cameras.{CLASSES[self._name]}", "slmsuite")
                self._camera = getattr(module, self._name)(*arguments)
                self._exposure_s = self._camera.get_exposure()
            except Exception as error:  # Each driver raises what it likes.
                self.close()
                raise InputError(
                    f"slmsuite cannot open its {self._name}: {str(error).strip().rstrip('.')}."
                    " It needs the maker's own driver, and a camera that no other program uses."
                ) from error
        self.exposure_range_s: tuple[float, float] | None = (
            stated_exposures_s(self._camera) or USUAL_EXPOSURES_S
        )

    def capture(self, exposure_s: float) -> np.ndarray:
        try:
            return take_picture(self._camera, exposure_s)
        except Exception as error:
            raise HolodriveError(f"slmsuite's {self._name} failed: {error}") from error

    def close(self) -> None:
        camera, self._camera = self._camera, None
        if camera is None:
            return
        try:
            try:
                if self._exposure_s:
                    camera.set_exposure(self._exposure_s)
            finally:
                camera.close()
        except Exception as error:  # It may have been unplugged.
            log.debug("slmsuite's %s did not close: %s", self._name, error)


def _arguments(name: str, which: str) -> list[str | int]:
    if name == "MMCore":
        require_file(configuration := Path(which).expanduser())
        return [str(configuration.absolute())]
    return [int(which) if name == "Webcam" else which] if which else []


def find() -> list[FoundCamera]:
    """Looking would start every maker's driver, so this only says what can be named."""
    if find_spec("slmsuite") is None:
        driver("slmsuite", "slmsuite")
    raise InputError(f"Not searched. Give slmsuite:CLASS, with one of {', '.join(CLASSES)}.")
