"""What the optics do to the light at the SLM: the beam, the aberration and the focus."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from functools import cached_property, reduce
from pathlib import Path
from typing import Self

import numpy as np

from holodrive.files.calibration import CalibrationRecord, load_calibration
from holodrive.files.calibration_parts import FieldRecord, PanelRecord
from holodrive.limits import LAYERS
from holodrive.optics import wavefronts
from holodrive.optics.geometry import Lattice
from holodrive.session.origins import blaming
from holodrive.session.settings import MapSettings, OpticsSettings, as_map
from holodrive.system import maps
from holodrive.system.memo import Memo
from holodrive.system.sharing import file_version, shared


@dataclass(frozen=True, eq=False)
class Wavefront:
    """complex64 unit phasors on the grid, which multiply a hologram before it is quantized."""

    phasors: np.ndarray


@dataclass(frozen=True, eq=False)
class Pupil:
    """One laser's. Its arrays lie on the grid; each is made on first use, and never changes."""

    optics: OpticsSettings
    lattice: Lattice
    wavelength_nm: float
    calibration: CalibrationRecord | None
    _wavefronts: Memo[Wavefront | None] = field(default_factory=lambda: Memo(LAYERS + 1))

    @classmethod
    def of(cls, optics: OpticsSettings, lattice: Lattice, wavelength_nm: float) -> Self:
        calibration = None
        if path := optics.calibration:
            with blaming("optics.calibration"):
                calibration = shared((path, file_version(path)), lambda: load_calibration(path))
        parts = optics, lattice, wavelength_nm, calibration
        versions = tuple(_version(one) for one in (optics.wavefront, optics.beam_map) if one)
        return shared(("pupil", parts, versions), lambda: cls(*parts))

    @cached_property
    def beam(self) -> np.ndarray | None:
        """float32 amplitude of unit mean power; None if uniform."""
        if self.calibration:
            return self.calibration.beam(self.wavelength_nm)
        if self._measured_beam is not None:
            beam = self._measured_beam
        elif self.optics.beam_diameter_mm:
            beam = wavefronts.gaussian_beam(self.lattice, self.optics.beam_diameter_mm)
        else:
            return None
        return (beam / np.sqrt(np.mean(beam**2))).astype(np.float32)

    @cached_property
    def measured_panel(self) -> PanelRecord | None:
        return self.calibration.panel(self.wavelength_nm) if self.calibration else None

    @cached_property
    def measured_field(self) -> FieldRecord | None:
        return self.calibration.field(self.wavelength_nm) if self.calibration else None

    @cached_property
    def aliased_share(self) -> float:
        """How much of the correction turns by over half a wave from one pixel to the next."""
        if (waves := self.waves(None)) is None:
            return 0.0
        waves, step = self.lattice.pixels_of(waves), self.lattice.size[1] // 64 + 1
        across, down = np.diff(waves[:-1:step], axis=1), waves[1::step] - waves[:-1:step]
        steep = np.maximum(abs(across), abs(down[:, 1:])) > 0.5
        if self.calibration and self.beam is not None:  # It cannot know the phase in the dark.
            steep &= self.lattice.pixels_of(self.beam)[:-1:step, 1:] > 0.1
        return float(steep.mean())

    def waves(self, distance_mm: float | None) -> np.ndarray | None:
        """All the phase added to the hologram of a picture at that distance, if any."""
        given, terms = _sum([self._zernike_waves, self._measured_waves]), []
        if given is not None:
            terms.append(given * (min(self.optics.wavelengths_nm) / self.wavelength_nm))
        if self.calibration:
            terms.append(self.calibration.correction_waves(self.wavelength_nm))
        if distance_mm is not None:
            terms.append(wavefronts.lens_waves(self.lattice, self.wavelength_nm, distance_mm))
        return _sum(terms)

    def wavefront(self, distance_mm: float | None) -> Wavefront | None:
        """`waves` as phasors. Back ends know a wavefront again by its identity."""

        def make() -> Wavefront | None:
            waves = self.waves(distance_mm)
            return None if waves is None else Wavefront(wavefronts.phasors(waves))

        return self._wavefronts.get(distance_mm, make)

    def aperture(self, wavefront: Wavefront | None) -> np.ndarray:
        """What the optics do to the light of each grid point, as float32 or complex64.

        That is the beam, times the aberration or defocus that `wavefront` is there to cancel.
        """
        light = self.lattice.grid_of(np.ones(self.lattice.size[::-1], np.float32))
        if self.beam is not None:
            light = light * self.beam
        return light if wavefront is None else light * wavefront.phasors.conj()

    # These two are in waves of the shortest wavelength, so all lasers share them.

    @cached_property
    def _zernike_waves(self) -> np.ndarray | None:
        terms, lattice = self.optics.zernike, self.lattice
        if not any(terms.values()):
            return None
        return shared((*terms.items(), lattice), lambda: wavefronts.zernike_waves(terms, lattice))

    @cached_property
    def _measured_waves(self) -> np.ndarray | None:
        return self._read(maps.wavefront_waves, self.optics.wavefront)

    @cached_property
    def _measured_beam(self) -> np.ndarray | None:
        return self._read(maps.beam_amplitude, self.optics.beam_map)

    def _read(
        self,
        reader: Callable[[MapSettings, Lattice, float], np.ndarray],
        setting: Path | MapSettings | None,
    ) -> np.ndarray | None:
        if setting is None:
            return None
        arguments = as_map(setting), self.lattice, min(self.optics.wavelengths_nm)
        return shared((reader, arguments, _version(setting)), lambda: reader(*arguments))


def _version(setting: Path | MapSettings) -> Hashable:
    return file_version(as_map(setting).file)


def _sum(terms: Iterable[np.ndarray | None]) -> np.ndarray | None:
    given = [term for term in terms if term is not None]
    return reduce(np.add, given) if given else None
