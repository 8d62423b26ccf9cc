"""The calibration file: what a camera measured of one bench, for each of its lasers."""

import zipfile
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from holodrive.errors import InputError
from holodrive.files.arrays.archives import read_array, reading_archive, write_array, write_header
from holodrive.files.atomic import replacing
from holodrive.files.calibration_parts import FieldRecord, PanelRecord
from holodrive.optics.geometry import Box, Lattice

VERSION = 2
SAME_LASER_NM = 2.0
"""Wavelengths this close count as one."""

_ARRAYS = ("correction_waves", "beam", "camera_map")
_MOST_CROSSTALK_PX, _MOST_SAMPLES = 4, 256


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
    panel: PanelRecord | None = None
    field: FieldRecord | None = None
    """These two are None where only the wavefront and the beam were measured, as in version 1."""
    prediction_error: float | None = None
    """The share of their speckle that the model misses in pictures that it was not fitted to."""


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

    def panel(self, wavelength_nm: float) -> PanelRecord | None:
        """Another wavelength gets the nearest one's optical paths."""
        laser = self.nearest(wavelength_nm)
        if laser.panel is None:
            return None
        return replace(laser.panel, phases=laser.panel.phases * laser.wavelength_nm / wavelength_nm)

    def field(self, wavelength_nm: float) -> FieldRecord | None:
        """Another wavelength gets the nearest one's maps, at the same angles."""
        laser = self.nearest(wavelength_nm)
        if laser.field is None:
            return None
        ratio, field = laser.wavelength_nm / wavelength_nm, laser.field
        area = field.area.scaled((ratio, ratio), (0, 0))
        return replace(field, area=area, zernike_waves=field.zernike_waves * ratio)

    def check_levels(self, count: int, mirrors: bool) -> None:
        """Raise InputError unless its panel is of the kind that the session's device is."""
        for panel in filter(None, (laser.panel for laser in self.lasers)):
            own = len(panel.phases), not panel.phases.any()
            if own != (count, mirrors):
                was, now = (
                    "a DMD" if dmd else f"an SLM with {levels} phase levels"
                    for levels, dmd in (own, (count, mirrors))
                )
                raise InputError(
                    f"{self.name} was measured on {was}, but the session has {now}. Set the same"
                    " device and modulation, or calibrate again.",
                    "optics.calibration",
                )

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
    lasers = [
        {name: getattr(one, name) for name in ("wavelength_nm", "strehl", "prediction_error")}
        for one in record.lasers
    ]
    header = {"device": asdict(record.device), "lasers": lasers}
    arrays = [arrays_of(one) for one in record.lasers]
    with replacing(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        write_header(archive, "calibration", VERSION, header)
        for name in arrays[0]:
            write_array(archive, name, np.stack([own[name] for own in arrays]))


def arrays_of(laser: LaserRecord) -> dict[str, Any]:
    """By their names in the file. All of a record's lasers have the same names."""
    arrays = {name: getattr(laser, name) for name in _ARRAYS}
    if panel := laser.panel:
        arrays |= vars(panel)
    if field := laser.field:
        arrays |= {"field_area": field.area, "field_zernike_waves": field.zernike_waves}
        arrays |= {"vignetting": field.vignetting, "fill_factor": float(field.fill_factor)}
    return arrays


def load_calibration(path: Path) -> CalibrationRecord:
    """Read a calibration file, or raise InputError. `check` says whether it suits a session."""
    with reading_archive(path, "calibration", VERSION) as (header, archive):
        device, count = DeviceRecord.parse(header["device"]), len(header["lasers"])
        arrays = _Arrays(path, archive, count)
        waves, beams = (arrays.read(name, device.lattice.shape) for name in _ARRAYS[:2])
        maps = arrays.read("camera_map", (2, 4, 4))
        arrays.require(count and all(beam.any() for beam in beams), "it holds no beam")
        panels = arrays.panels() if "phases.npy" in archive.namelist() else [None] * count
        fields = arrays.fields() if "vignetting.npy" in archive.namelist() else [None] * count
        lasers = tuple(
            LaserRecord(
                float(laser["wavelength_nm"]),
                waves[n].astype(np.float32, copy=False),
                beams[n].astype(np.float32, copy=False),
                maps[n],
                float(laser["strehl"]),
                panels[n],
                fields[n],
                None if (error := laser.get("prediction_error")) is None else float(error),
            )
            for n, laser in enumerate(header["lasers"])
        )
        arrays.require(all(0 < one.wavelength_nm < 1e6 for one in lasers), "a wavelength is wrong")
    return CalibrationRecord(device, lasers, str(path))


@dataclass(frozen=True)
class _Arrays:
    """A file's arrays, each of which has an entry for each of `count` lasers."""

    path: Path
    archive: zipfile.ZipFile
    count: int

    def require(self, condition: object, otherwise: str) -> None:
        if not condition:
            raise InputError(f"{self.path} is damaged: {otherwise}.")

    def read(self, name: str, shape: tuple[int | range, ...], kinds: str = "f") -> np.ndarray:
        array, lengths = read_array(self.archive, name), (self.count, *shape)
        fits = array.ndim == len(lengths) and all(
            length in np.atleast_1d(allowed)
            for length, allowed in zip(array.shape, lengths, strict=True)
        )
        self.require(fits and array.dtype.kind in kinds, f"{name} has the wrong shape or type")
        self.require(np.isfinite(array).all(), f"{name} is not finite")
        return array

    def panels(self) -> list[PanelRecord]:
        phases = self.read("phases", (range(2, 257),))
        amplitudes = self.read("amplitudes", phases.shape[1:])
        unmodulated, blurs = self.read("unmodulated", (), "fc"), self.read("crosstalk_px", (2,))
        self.require(0 <= blurs.min() <= blurs.max() <= _MOST_CROSSTALK_PX, "crosstalk_px is wrong")
        panels = [
            PanelRecord(phases[n], amplitudes[n], complex(unmodulated[n]), (float(x), float(y)))
            for n, (x, y) in enumerate(blurs)
        ]
        self.require(all(np.diff(one.levels).any() for one in panels), "all levels are alike")
        return panels

    def fields(self) -> list[FieldRecord]:
        vignetting = self.read("vignetting", (range(2, _MOST_SAMPLES + 1),) * 2)
        waves = self.read("field_zernike_waves", (3, *vignetting.shape[1:]))
        areas, fills = self.read("field_area", (4,)), self.read("fill_factor", ())
        self.require((areas[:, 2:] > areas[:, :2]).all(), "field_area is empty")
        self.require(vignetting.min() > 0, "vignetting is not above zero")
        self.require(0 <= fills.min() <= fills.max() <= 1, "fill_factor is wrong")
        return [
            FieldRecord(Box(*areas[n].tolist()), vignetting[n], float(fills[n]), waves[n])
            for n in range(self.count)
        ]
