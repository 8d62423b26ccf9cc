"""What a calibration found."""

import hashlib
import logging
import os
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

import numpy as np

from holodrive.calibration.analysis import LaserResult
from holodrive.calibration.summary import summary, warnings_of
from holodrive.files.atomic import writing
from holodrive.files.calibration import CalibrationRecord, DeviceRecord, arrays_of, save_calibration
from holodrive.session import Session

log = logging.getLogger(__name__)


class Calibration:
    """What `calibrate` returns. `str()` gives a summary in a few lines.

    Its arrays are those of its file: read-only, with an entry for each laser along the first axis.
    It can stand wherever the path of that file can, as in `optics.calibration`.
    """

    def __init__(self, device: DeviceRecord, lasers: Sequence[LaserResult], exposures: int) -> None:
        self._device, self._lasers = device, tuple(lasers)
        self.exposure_count = exposures
        """How many pictures it took, for all lasers together."""
        for warning in dict.fromkeys(w for laser in lasers for w in warnings_of(laser)):
            log.warning("%s", warning)

    @property
    def strehl(self) -> float:
        """An estimate of the Strehl ratio with the correction, for the worst laser."""
        return min(laser.record.strehl for laser in self._lasers)

    @property
    def spot_gain(self) -> float:
        """A photographed spot's peak with the correction over that without, for the worst laser."""
        return min(laser.gain for laser in self._lasers)

    @property
    def prediction_error(self) -> float:
        """For the worst laser, in pictures that were kept from the fit.

        It is the RMS error beyond the camera's noise, as a share of the speckle's own contrast.
        """
        return max(laser.verdict.error for laser in self._lasers)

    @property
    def correction_waves(self) -> np.ndarray:
        """(lasers, H, W): the phase to add to a hologram."""
        return self._array("correction_waves")

    @property
    def beam(self) -> np.ndarray:
        """(lasers, H, W): the beam's amplitude, with a mean power of 1."""
        return self._array("beam")

    @property
    def phases(self) -> np.ndarray:
        """(lasers, levels): the phase curve, in radians from level 0, and not wrapped."""
        return self._array("phases")

    @property
    def levels(self) -> np.ndarray:
        """(lasers, levels) complex: what each level does to the light, `unmodulated` included."""
        return self._array("amplitudes") * np.exp(1j * self.phases) + self.unmodulated[:, None]

    @property
    def unmodulated(self) -> np.ndarray:
        """(lasers,) complex: the field that every pixel adds, whatever it shows."""
        return self._array("unmodulated")

    @property
    def crosstalk_px(self) -> np.ndarray:
        """(lasers, 2): the standard deviations along x and y of the phase's blur."""
        return self._array("crosstalk_px")

    @property
    def vignetting(self) -> np.ndarray:
        """(lasers, h, w): the brightness from edge to edge of the window, but for the envelope."""
        return self._array("vignetting")

    @property
    def field_zernike_waves(self) -> np.ndarray:
        """(lasers, 3, h, w): Noll's terms 4, 5 and 6 to add to the correction, over the window."""
        return self._array("field_zernike_waves")

    def applied_to(self, session: Session) -> Session:
        """A copy of the session that uses this calibration, in place of its other corrections."""
        return session.patched(
            {"optics": {"calibration": self, "zernike": None, "wavefront": None}}
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the file that a session names as `optics.calibration`."""
        records = tuple(laser.record for laser in self._lasers)
        save_calibration(Path(path), CalibrationRecord(self._device, records))

    def report(self) -> bytes:
        """A PNG picture of all that was measured, and of how well it predicts the camera."""
        from holodrive.calibration.report import draw_report  # It loads Matplotlib.

        titles = [summary(laser, self._device.lattice) for laser in self._lasers]
        return draw_report(self._device.lattice, self._lasers, titles)

    def __fspath__(self) -> str:
        """A copy in the user's data folder, which outlives this program as a saved session may."""
        if not self._kept.exists():
            with writing(self._kept):
                self._kept.parent.mkdir(parents=True, exist_ok=True)
            self.save(self._kept)
        return str(self._kept)

    def __str__(self) -> str:
        lines = [summary(laser, self._device.lattice) for laser in self._lasers]
        return "\n".join([*lines, f"It took {self.exposure_count} exposures."])

    def __repr__(self) -> str:
        width, height = self._device.size
        lasers = ", ".join(f"{laser.record.wavelength_nm:g}" for laser in self._lasers)
        return (
            f"<Calibration {width}×{height} at {lasers} nm: Strehl ratio {self.strehl:.3f},"
            f" prediction error {self.prediction_error:.0%}>"
        )

    def _repr_png_(self) -> bytes:
        return self.report()

    def _array(self, name: str) -> np.ndarray:
        arrays = [arrays_of(laser.record) for laser in self._lasers]
        if name not in arrays[0]:
            raise AttributeError(f"Exposures of version 1 cannot give {name}. Calibrate again.")
        stacked = np.stack([own[name] for own in arrays])
        stacked.flags.writeable = False
        return stacked

    @cached_property
    def _kept(self) -> Path:
        digest = hashlib.sha256(repr(self._device).encode())
        for laser in self._lasers:
            for array in laser.record.wavelength_nm, *arrays_of(laser.record).values():
                digest.update(np.asarray(array).tobytes())
        return kept_folder() / f"{digest.hexdigest()[:16]}.npz"


def kept_folder() -> Path:
    """For calibrations that a session uses before anyone has saved them."""
    from numba.misc.appdirs import AppDirs  # Numba is slow to load.

    return Path(AppDirs("holodrive", appauthor=False).user_data_dir, "calibrations")
