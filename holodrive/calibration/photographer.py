"""Getting a fresh picture of a pattern, at the exposure that it needs."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from holodrive.calibration.exposures import CameraPicture, ExposureLog
from holodrive.calibration.patterns import Patterns
from holodrive.calibration.pictures import Readout, Thumbnail, checked_picture, grain_differs
from holodrive.errors import HolodriveError
from holodrive.frame import Frame
from holodrive.system.channel import Channel
from holodrive.system.optical_system import OpticalSystem

Photograph = Callable[[Frame, float], Any]

STALE_PICTURES = 3
"""The most old pictures that a camera may return after the pattern has changed."""


def exposure_range(photograph: Photograph) -> tuple[float, float]:
    """The least and most exposure that `photograph` can give. A webcam has only one."""
    return getattr(photograph, "exposure_range", (0.0, math.inf))


class _Taken(NamedTuple):
    picture: np.ndarray
    small: Thumbnail
    levels: np.ndarray
    exposure: float


class Photographer:
    """Shows one laser's patterns, with the other lasers' sub-frames blank.

    Successive patterns must look different: a picture like the last is taken for a stale one.
    """

    def __init__(
        self,
        photograph: Photograph,
        system: OpticalSystem,
        channel: Channel,
        patterns: Patterns,
        log: ExposureLog,
        on_exposure: Callable[[], None],
    ) -> None:
        self._photograph, self._packing, self._patterns = photograph, system.packing, patterns
        self._log, self._on_exposure = log, on_exposure
        self.shortest, self.longest = exposure_range(photograph)
        own = np.isin(np.arange(system.subframes), channel.subframes)
        # An exposure may catch only some of the sub-frames, so all of them show the same.
        self._codes = np.bitwise_or.reduce(system.packing.codes[own])
        self._others = np.bitwise_or.reduce(system.packing.codes[~own])
        self._powers = tuple(1.0 for _ in system.channels)
        self._last: _Taken | None = None
        self._shape: tuple[int, ...] | None = None
        self.tries: list[int] = []
        """How many pictures each pattern took."""
        self._lags: list[int] = []
        """The same, for the patterns that were seen to arrive."""

    def shown(self, levels: np.ndarray, exposure: float) -> np.ndarray:
        """Where the camera's exposure cannot be short enough, the pattern is dimmed instead."""
        return self._patterns.dimmed(levels, exposure / max(exposure, self.shortest))

    def take(
        self,
        levels: np.ndarray,
        exposure: float,
        retakes: int = STALE_PICTURES,
        *,
        speckled: bool = False,
    ) -> CameraPicture:
        """A `speckled` picture may differ from the last in its grain alone."""
        levels = self.shown(levels, exposure)
        exposure = min(max(exposure, self.shortest), self.longest)
        rgb = self._packing.to_rgb(self._codes[levels] | self._others[self._patterns.blank])
        # If a camera that always lags were trusted too early once, it would stay a pattern behind.
        least = min(self._lags[-4:]) if len(self._lags) >= 4 else 1
        self.tries.append(0)
        for _ in range(1 + retakes):
            self.tries[-1] += 1
            self._on_exposure()
            frame = Frame(rgb, self._packing, len(self._log.exposures), self._powers)
            picture = checked_picture(self._photograph(frame, exposure))
            shot = self._log.add_picture(picture, exposure)
            if picture.shape != (self._shape or picture.shape):
                raise HolodriveError(
                    f"The camera's pictures changed shape from {self._shape} to {picture.shape}."
                    " Keep its settings the same throughout."
                )
            self._shape, grey = picture.shape, Readout().of(picture)
            taken = _Taken(grey, Thumbnail.of(grey), levels, exposure)
            if self.tries[-1] >= least and not self._is_stale(taken, speckled):
                self._lags.append(self.tries[-1])
                break
        self._last = taken
        return shot

    def _is_stale(self, taken: _Taken, speckled: bool) -> bool:
        """An old picture has the old pattern, at the old exposure or at the new."""
        if (last := self._last) is None:
            return False
        gains = {1.0, taken.exposure / last.exposure}
        if np.array_equal(taken.levels, last.levels):
            gains.remove(taken.exposure / last.exposure)
        return any(
            not taken.small.differs(last.small, gain)
            and not (speckled and grain_differs(taken.picture, last.picture))
            for gain in gains
        )
