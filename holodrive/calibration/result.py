"""What a calibration found."""

import logging
import math
import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from holodrive.calibration.analysis import GOOD_STREHL, LaserResult
from holodrive.files.calibration import CalibrationRecord, DeviceRecord, save_calibration
from holodrive.optics.geometry import Lattice

log = logging.getLogger(__name__)


class Calibration:
    """What `calibrate` returns. `str()` gives a summary in a few lines."""

    def __init__(self, device: DeviceRecord, lasers: Sequence[LaserResult], exposures: int) -> None:
        self._device, self._lasers = device, tuple(lasers)
        self.exposure_count = exposures
        """How many pictures it took, for all lasers together."""
        if self.strehl < GOOD_STREHL:
            log.warning(
                f"The calibration helps, but misses a Strehl ratio of {GOOD_STREHL}: it reaches"
                f" about {self.strehl:.2f}. Darken the room, steady the bench, check the camera's"
                " focus and linearity, and calibrate again."
            )

    @property
    def strehl(self) -> float:
        """An estimate of the Strehl ratio with the correction, for the worst laser."""
        return min(laser.record.strehl for laser in self._lasers)

    @property
    def spot_gain(self) -> float:
        """A photographed spot's peak with the correction over that without, for the worst laser."""
        return min(laser.gain for laser in self._lasers)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the file that a session names as `optics.calibration`."""
        records = tuple(laser.record for laser in self._lasers)
        save_calibration(Path(path), CalibrationRecord(self._device, records))

    def report(self) -> bytes:
        """A PNG picture: the wavefront, the beam, the main Zernike terms, and the test spot."""
        from holodrive.calibration.report import draw_report  # It loads Matplotlib.

        titles = [_summary(laser, self._device.lattice) for laser in self._lasers]
        return draw_report(self._device.lattice, self._lasers, titles)

    def __str__(self) -> str:
        lines = [_summary(laser, self._device.lattice) for laser in self._lasers]
        return "\n".join([*lines, f"It took {self.exposure_count} exposures."])


def _summary(laser: LaserResult, lattice: Lattice) -> str:
    record = laser.record
    waves_rms = math.sqrt(np.average(record.correction_waves**2, weights=record.beam**2))
    steps = laser.jacobian / [lattice.replay_aspect, 1]
    mirrored = np.linalg.det(steps) < 0
    turn = round(math.degrees(math.atan2(-steps[0, 1], steps[1, 1]))) % 360
    return (
        f"{record.wavelength_nm:g} nm: the wavefront is {waves_rms:.2f} waves RMS from flat."
        f" Corrected, the spot is {laser.gain:.1f} times as bright, with a Strehl ratio of about"
        f" {record.strehl:.2f}.\nThe camera sees the window {'mirrored and ' * int(mirrored)}turned"
        f" {turn}° clockwise, with {math.sqrt(abs(np.linalg.det(laser.jacobian))):.2f} of its"
        " pixels to a replay pixel."
    )
