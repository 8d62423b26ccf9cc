"""One video frame of holograms."""

from collections.abc import Callable
from functools import cached_property
from os import PathLike, fspath
from typing import Any, Protocol

import numpy as np

from holodrive.devices.packing import Packing
from holodrive.session import Session

LaserPowers = tuple[float, ...] | Callable[[], tuple[float, ...]]
"""A share of full power for each laser, or a way to get them that may have to wait."""


class DeviceVideo(Protocol):
    """A video frame that a GPU holds, and may still be making. Any thread may read it."""

    size: tuple[int, int]

    @property
    def reaches_opengl(self) -> bool:
        """It can be copied to a texture without coming down to the host."""

    def wait(self) -> None: ...

    def rgb(self) -> np.ndarray: ...


class Frame:
    """What `Engine.frame` returns. No later frame overwrites it.

    On a GPU, the first use of `rgb` or `subframes` waits for it and copies.
    """

    gain: float | None = None
    """For a complex field: the window holds this times the field, if the laser's power is 1."""
    _session: Session | None = None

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

    def save(self, path: str | PathLike[str]) -> None:
        """Write it bit for bit, as `holodrive render` would: to .png, .bmp, .npy or .mkv.

        A name that ends in / gives a folder of 1-bit planes.
        """
        from holodrive.rendered.destination import Destination
        from holodrive.rendered.header import Header

        device = self._packing.device
        session = self._session or Session(device={"size": device.video_size})
        header = Header(session, device.refresh_hz, 1, np.array([self.laser_powers]))
        Destination(fspath(path), self._packing).write([self.rgb], header)

    def __repr__(self) -> str:
        (width, height), count = self._packing.device.size, len(self._packing.codes)
        return f"<Frame {self.index}: {count} sub-frame{'s' * (count > 1)} of {width}×{height}>"

    def _repr_png_(self) -> bytes:
        """The first sub-frame, from black for the lowest level to white for the highest."""
        from holodrive.files.pictures.notebook import png_bytes

        return png_bytes(
            self.subframes[0] * np.uint8(255 // (len(self._packing.device.phases) - 1))
        )

    def __reduce__(self) -> tuple[Any, ...]:
        known = {"gain": self.gain, "_session": self._session}
        return Frame, (self.rgb, self._packing, self.index, self.laser_powers), known


def made_under(frame: Frame, session: Session) -> Frame:
    """The frame, which now saves these settings with itself."""
    frame._session = session
    return frame


def session_of(frame: object) -> Session | None:
    return frame._session if isinstance(frame, Frame) else None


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
