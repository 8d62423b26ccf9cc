"""The text that names a camera, such as `pylon:40012345` or `camera:0,gamma=2.2`."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from holodrive.errors import InputError, suggest
from holodrive.sources import capture
from holodrive.sources.cameras import micromanager, pylon, slmsuite, webcam
from holodrive.sources.cameras.camera import Camera, FoundCamera

KINDS = ("simulated", "camera", "pylon", "micromanager", "slmsuite")
_OPTIONS = {"gamma": (0.2, 5.0), "settle_ms": (0.0, 10_000.0)}


@dataclass(frozen=True)
class CameraSpec:
    """`KIND[:NAME][,OPTION=VALUE]...`"""

    kind: str
    name: str = ""
    gamma: float | None = None
    """A webcam's, in place of sRGB's curve."""
    settle_ms: float = 150.0
    """The wait between showing a pattern and photographing it."""

    @classmethod
    def parse(cls, text: str) -> Self:
        """Check the text, and open nothing."""
        options = {}
        while found := re.search(r",\s*(\w+)\s*=([^,]*)$", text):
            text, key = text[: found.start()], found[1].lower()
            options[key] = _option(key, found[2])
        kind, _, name = (part.strip() for part in text.partition(":"))
        if (kind := kind.lower()) not in KINDS:
            raise InputError(
                f"There is no camera {text[:200]!r}. {suggest(kind, KINDS)}"
                " `holodrive cameras` lists them."
            )
        if kind == "simulated" and not re.fullmatch(r"[0-9]{0,18}", name):
            raise InputError(
                f"A simulated bench's name is a number, as in simulated:7, not {name!r}."
            )
        if kind == "micromanager" and not name:
            raise InputError("Name Micro-Manager's configuration, as in micromanager:camera.cfg.")
        if kind == "slmsuite":
            slmsuite.parse_name(name)
        if "gamma" in options and kind != "camera":
            raise InputError("Only a webcam (camera:) takes a gamma. Set this camera to be linear.")
        return cls(kind, name, **options)

    def open(self) -> Camera:
        """A real camera."""
        if self.kind == "pylon":
            return pylon.PylonCamera(self.name)
        if self.kind == "micromanager":
            return micromanager.MicroManagerCamera(Path(self.name).expanduser())
        if self.kind == "slmsuite":
            return slmsuite.NamedCamera(self.name)
        return webcam.Webcam(capture.camera(self.name, None), self.gamma)


def _option(key: str, text: str) -> float:
    if key not in _OPTIONS:
        raise InputError(f"A camera has no option {key!r}. {suggest(key, _OPTIONS)}")
    low, high = _OPTIONS[key]
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not low <= value <= high:
        raise InputError(f"A camera's {key} is a number from {low:g} to {high:g}, not {text!r}.")
    return value


def find_cameras() -> tuple[list[FoundCamera], list[str]]:
    """The cameras that can be opened, and why any kind could not be looked for."""
    found, notes = [FoundCamera("simulated", "A simulated bench, which needs no hardware")], []
    kinds = {
        "Webcams": webcam,
        "Basler": pylon,
        "Micro-Manager": micromanager,
        "slmsuite": slmsuite,
    }
    for name, kind in kinds.items():
        try:
            found += kind.find()
        except InputError as error:
            notes.append(f"{name}: {error}")
    return found, notes
