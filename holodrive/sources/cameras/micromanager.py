"""Micro-Manager's camera drivers, through pymmcore-plus."""

import re
from pathlib import Path

import numpy as np

from holodrive.errors import HolodriveError, InputError
from holodrive.files.paths import require_file
from holodrive.sources.cameras.camera import USUAL_EXPOSURES_S, FoundCamera, driver

_DRIVER_FAULT = re.compile(r"(?i)failed to load device adapter|device interface version")


class MicroManagerCamera:
    """The camera of a configuration file, with the settings that the file gives it."""

    def __init__(self, configuration: Path) -> None:
        require_file(configuration)
        # Only the second core runs cameras that are written in Python.
        if b"#py " in configuration.read_bytes():
            self._core = driver("pymmcore_plus.experimental.unicore", "micromanager").UniMMCore()
        else:
            self._core = driver("pymmcore_plus", "micromanager").CMMCorePlus()
        try:
            self._core.loadSystemConfiguration(str(configuration.absolute()))
            if not (label := self._core.getCameraDevice()):
                raise ValueError("it names no camera")
            self.exposure_range_s: tuple[float, float] | None = self._limits(label)
        except Exception as error:  # Each driver raises what it likes.
            self.close()
            raise InputError(
                f"Cannot open the camera of {configuration}: {str(error).strip().rstrip('.')}."
                f" {self._remedy(error)}"
            ) from error

    def capture(self, exposure_s: float) -> np.ndarray:
        try:
            self._core.setExposure(1000 * exposure_s)
            self._core.snapImage()
            return np.array(self._core.getImage())
        except Exception as error:
            raise HolodriveError(f"The Micro-Manager camera failed: {error}") from error

    def close(self) -> None:
        self._core.unloadAllDevices()

    def _remedy(self, error: Exception) -> str:
        """pymmcore-plus passes over an installation whose drivers are of another version."""
        if not _DRIVER_FAULT.search(str(error)):
            return "Check that the file works in Micro-Manager, and close Micro-Manager itself."
        return (
            "Micro-Manager's drivers are missing, or do not match this pymmcore"
            f" ({self._core.getAPIVersionInfo()}), even if the file works in Micro-Manager itself."
            " Run `mmcore install` for drivers that match. The camera's maker's own software must"
            " be installed too."
        )

    def _limits(self, label: str) -> tuple[float, float]:
        core = self._core
        if not (core.hasProperty(label, "Exposure") and core.hasPropertyLimits(label, "Exposure")):
            return USUAL_EXPOSURES_S
        shortest_s = core.getPropertyLowerLimit(label, "Exposure") / 1000
        longest_s = core.getPropertyUpperLimit(label, "Exposure") / 1000
        return shortest_s or USUAL_EXPOSURES_S[0], longest_s


def find() -> list[FoundCamera]:
    """Micro-Manager cannot look for cameras, so these are the configuration files here."""
    driver("pymmcore_plus", "micromanager")
    return [
        FoundCamera(f"micromanager:{path}", "A Micro-Manager configuration")
        for path in sorted(Path().glob("*.[cC][fF][gG]"))
        if path.is_file() and b"Property,Core,Camera," in path.read_bytes()
    ]
