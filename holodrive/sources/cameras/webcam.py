"""Webcams, and whatever else FFmpeg can open as `camera:`."""

import time

import numpy as np

from holodrive.errors import HolodriveError
from holodrive.optics.transfer import linear_light
from holodrive.sources import capture
from holodrive.sources.cameras.camera import FoundCamera
from holodrive.sources.live import Live

_SKIPPED, _AVERAGED = 3, 4


class Webcam:
    """Its exposure cannot be set from here. Its gamma is undone: sRGB's, unless one is given."""

    exposure_range_s: tuple[float, float] | None = None

    def __init__(self, device: capture.Capture, gamma: float | None = None) -> None:
        self._name, self._gamma = device.name, gamma
        self._live = Live(device, patient=False)

    def capture(self, exposure_s: float) -> np.ndarray:
        """The mean of a few frames, which makes up for having only 8 bits."""
        asked = time.perf_counter()
        fresh = (item.scene for item in self._live if item.time_s > asked)
        # The first frames to arrive were exposed earlier, and then waited in the driver.
        scenes = [scene for _, scene in zip(range(_SKIPPED + _AVERAGED), fresh, strict=False)]
        if len(scenes) < _SKIPPED + _AVERAGED:
            raise HolodriveError(f"{self._name} has been closed.")
        return np.mean([self._linear(scene.pixels) for scene in scenes[_SKIPPED:]], axis=0)  # type: ignore[union-attr]

    def close(self) -> None:
        self._live.close()

    def _linear(self, pixels: np.ndarray) -> np.ndarray:
        if self._gamma is None:
            return linear_light(pixels, "srgb")
        return linear_light(pixels, "linear") ** np.float32(self._gamma)


def find() -> list[FoundCamera]:
    return [FoundCamera(f"camera:{name}", about) for name, about in capture.cameras()]
