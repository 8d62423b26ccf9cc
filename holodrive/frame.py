"""One video frame of holograms."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from holodrive.devices.packing import Packing

LaserPowers = tuple[float, ...] | Callable[[], tuple[float, ...]]
"""A share of full power for each laser, or a way to get them that may have to wait."""


class DeviceVideo(Protocol):
    """A video frame that a GPU holds, and may still be making. Any thread may read it."""

    size: tuple[int, int]

    def wait(self) -> None: ...

    def rgb(self) -> np.ndarray: ...


class Frame:
    """What `Engine.frame` returns. No later frame overwrites it.

    On the `cuda` back end, the first use of `rgb` or `subframes` waits for the GPU and copies.
    """

    def __init__(
        self,
        video: np.ndarray | DeviceVideo,
        packing: Packing,
        index: int,
        laser_powers: LaserPowers,
    ) -> None:
        self._video = video
        self._packing = packing
        # A frame on the host settles them now, so that it keeps no optical system alive.
        on_host = isinstance(video, np.ndarray)
        self._laser_powers = laser_powers() if on_host and callable(laser_powers) else laser_powers
        self.index = index
        """The number that chose its random phases."""

    @property
    def rgb(self) -> np.ndarray:
        """(H, W, 3) uint8: the video frame, packed as the device wants it."""
        return self._video if isinstance(self._video, np.ndarray) else self._video.rgb()

    @property
    def laser_powers(self) -> tuple[float, ...]:
        """For each wavelength, the share of full power that gives the right brightness."""
        powers = self._laser_powers
        return powers() if callable(powers) else powers

    @property
    def laser_power(self) -> float:
        """The highest of `laser_powers`: with one laser, its own."""
        return max(self.laser_powers)

    @cached_property
    def subframes(self) -> np.ndarray:
        """(N, H, W) uint8 levels. On a binary phase SLM, 0 is phase 0 and 1 is phase π."""
        return self._packing.unpack(self.rgb)

    @cached_property
    def phases(self) -> np.ndarray:
        """(N, H, W) float32 radians: the phase that each pixel's level stands for.

        slmsuite's `set_phase` takes one sub-frame's. A binary SLM of either kind has 0 and π.
        A calibration's phase curve chooses the levels, but does not change what they stand for.
        """
        return self._packing.device.nominal_phases.astype(np.float32)[self.subframes]

    def __reduce__(self) -> tuple[Any, ...]:
        return Frame, (self.rgb, self._packing, self.index, self.laser_powers)


def device_video(frame: object) -> DeviceVideo | None:
    """The GPU's side of a frame, if it has one."""
    if isinstance(frame, Frame) and not isinstance(frame._video, np.ndarray):
        return frame._video
    return None


def completed(frame: Frame) -> Frame:
    """The frame, once it has been made: a GPU works on after `Engine.frame` has returned."""
    if video := device_video(frame):
        video.wait()
    return frame
