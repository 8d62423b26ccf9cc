"""The calibration file: what a camera measured of one bench, for each of its lasers."""

import zipfile
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from holodrive.errors import InputError
from holodrive.files.arrays.archives import read_array, reading_archive, write_array, write_header
from holodrive.files.atomic import replacing
from holodrive.optics.geometry import Lattice

VERSION = 1
SAME_LASER_NM = 2.0
"""Wavelengths this close count as one."""

_ARRAYS = ("correction_waves", "beam", "camera_map")


@dataclass(frozen=True)
class DeviceRecord:
    """What a calibration remembers of its SLM."""

    name: str
    size: tuple[int, int]
    pitch_um: float
    diamond: bool
    flip_x: bool
    flip_y: bool

    @classmethod
    def of(cls, device: Any) -> Self:
        """From a Device."""
        return cls.parse(vars(device))

    @classmethod
    def parse(cls, values: Mapping[str, Any]) -> Self:
        width, height = map(int, values["size"])
        flags = (bool(values[name]) for name in ("diamond", "flip_x", "flip_y"))
        return cls(str(values["name"]), (width, height), float(values["pitch_um"]), *flags)

    @property
    def lattice(self) -> Lattice:
        return Lattice(self.size, self.pitch_um, self.diamond)


@dataclass(frozen=True, eq=False)
class LaserRecord:
    """One wavelength's measurements. The two maps are float32, on the lattice's grid."""

    wavelength_nm: float
    correction_waves: np.ndarray
    """The phase to add to a hologram: the negative of the aberration, unwrapped."""
    beam: np.ndarray
    """Amplitude, of unit mean power."""
    camera_map: np.ndarray
    """(2, 4, 4): the camera's column and row, as polynomials of the place in the replay field.

    Entry [axis, i, j] multiplies xⁱ·yʲ, with x and y in replay pixels from the zero order.
    """
    strehl: float
    """An estimate of the Strehl ratio with the correction."""


@dataclass(frozen=True, eq=False)
class CalibrationRecord:
    """All that a calibration file holds."""

    device: DeviceRecord
    lasers: tuple[LaserRecord, ...]
    name: str = "The calibration"
    """For messages: its path, if it came from a file."""

    def nearest(self, wavelength_nm: float) -> LaserRecord:
        return min(self.lasers, key=lambda laser: abs(laser.wavelength_nm - wavelength_nm))

    def correction_waves(self, wavelength_nm: float) -> np.ndarray:
        """In waves of this wavelength. One that was not measured gets the nearest one's path."""
        laser = self.nearest(wavelength_nm)
        return laser.correction_waves * np.float32(laser.wavelength_nm / wavelength_nm)

    def beam(self, wavelength_nm: float) -> np.ndarray:
        return self.nearest(wavelength_nm).beam

    def check(self, device: DeviceRecord, wavelengths_nm: tuple[float, ...]) -> list[str]:
        """Raise InputError if it cannot suit this SLM. Returns warnings, if it may not."""
        own, key, warnings = self.device, "optics.calibration", []
        if (own.size, own.diamond) != (device.size, device.diamond):
            raise InputError(
                f"{self.name} was measured on {_describe(own)}, but the session has"
                f" {_describe(device)}. Set the same device and size, or calibrate again.",
                key,
            )
        if (own.flip_x, own.flip_y) != (device.flip_x, device.flip_y):
            raise InputError(
                f"{self.name} was measured with device.flip_x {str(own.flip_x).lower()} and"
                f" device.flip_y {str(own.flip_y).lower()}, so it would be mirrored here."
                " Set the same flips, or calibrate again.",
                key,
            )
        if (own.name, own.pitch_um) != (device.name, device.pitch_um):
            warnings.append(
                f"{self.name} was measured on {_describe(own)}, but the session has"
                f" {_describe(device)}. It holds only if that is the same SLM on the same bench."
            )
        for wavelength_nm in wavelengths_nm:
            measured_nm = self.nearest(wavelength_nm).wavelength_nm
            if abs(measured_nm - wavelength_nm) > SAME_LASER_NM:
                warnings.append(
                    f"{self.name} was not measured at {wavelength_nm:g} nm. Its wavefront for"
                    f" {measured_nm:g} nm is scaled to suit, but another laser has its own beam"
                    " and focus. Calibrate again for the best picture."
                )
        return warnings


def _describe(device: DeviceRecord) -> str:
    width, height = device.size
    return f"the {device.name} device ({width}×{height} pixels of {device.pitch_um:g} µm)"


def save_calibration(path: Path, record: CalibrationRecord) -> None:
    """Write it whole, or leave `path` as it was."""
    lasers = [{"wavelength_nm": one.wavelength_nm, "strehl": one.strehl} for one in record.lasers]
    header = {"device": asdict(record.device), "lasers": lasers}
    with replacing(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        write_header(archive, "calibration", VERSION, header)
        for name in _ARRAYS:
            write_array(archive, name, np.stack([getattr(one, name) for one in record.lasers]))


def load_calibration(path: Path) -> CalibrationRecord:
    """Read a calibration file, or raise InputError. `check` says whether it suits a session."""
    with reading_archive(path, "calibration", VERSION) as (header, archive):
        device, count = DeviceRecord.parse(header["device"]), len(header["lasers"])
        waves, beams, maps = arrays = [read_array(archive, name) for name in _ARRAYS]
        shapes = device.lattice.shape, device.lattice.shape, (2, 4, 4)
        for name, array, shape in zip(_ARRAYS, arrays, shapes, strict=True):
            if array.shape != (count, *shape) or array.dtype.kind != "f":
                raise InputError(f"{path} is damaged: {name} has the wrong shape or type.")
            if not np.isfinite(array).all():
                raise InputError(f"{path} is damaged: {name} is not finite.")
        if not count or not all(beam.any() for beam in beams):
            raise InputError(f"{path} is damaged: it holds no beam.")
        lasers = tuple(
            LaserRecord(
                float(laser["wavelength_nm"]),
                waves[n].astype(np.float32, copy=False),
                beams[n].astype(np.float32, copy=False),
                maps[n],
                float(laser["strehl"]),
            )
            for n, laser in enumerate(header["lasers"])
        )
    return CalibrationRecord(device, lasers, str(path))
