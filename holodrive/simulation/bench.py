"""A simulated optical bench, with faults that are drawn from a seed and told to nobody."""

import math
from collections.abc import Iterable, Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np
import scipy

from holodrive.frame import Frame
from holodrive.optics import wavefronts
from holodrive.optics.geometry import Lattice, Window
from holodrive.session import Session
from holodrive.simulation.bench_camera import BenchCamera
from holodrive.simulation.bench_faults import ALL_FAULTS, NO_FAULTS, Faults
from holodrive.simulation.bench_lens import BenchLens
from holodrive.simulation.bench_slm import BenchSlm
from holodrive.system.channel import Channel
from holodrive.system.optical_system import OpticalSystem

__all__ = ["ALL_FAULTS", "NO_FAULTS", "Faults", "SimulatedBench"]

_LAST_NOLL = 28
_RIPPLES = 6
_RIPPLE_WAVES_RMS = 0.04


class SimulatedBench:
    """The session's SLM and lasers, on an imperfect bench with a camera.

    The wavefront is `waves_rms` from flat at the shortest wavelength, and the beam is an
    off-center Gaussian. Neither follows the session's corrections, so a wrong one looks wrong.
    The camera stands at the session's `optics.distance_mm`. Unless `faults` says otherwise, the
    bench has `ALL_FAULTS`.
    """

    def __init__(
        self,
        session: Session,
        seed: int = 0,
        *,
        waves_rms: float = 1.0,
        faults: Faults | None = None,
    ) -> None:
        self._system = OpticalSystem.of(session)
        self._seed, self._waves_rms, self._faults = seed, waves_rms, faults or ALL_FAULTS
        self._noise = np.random.default_rng([seed, 0])
        self._last: np.ndarray | None = None
        self.slm = BenchSlm(self._system.device, self._faults, np.random.default_rng([seed, 4]))
        self.lens = BenchLens(self._system, self._faults, np.random.default_rng([seed, 5]))

    def __repr__(self) -> str:
        width, height = self._system.lattice.size
        return f"<SimulatedBench {self._seed}: {width}×{height}, {self._waves_rms:g} waves RMS>"

    def photograph(self, frame: Frame, exposure: float = 1.0) -> np.ndarray:
        """The camera's picture of a frame: 12 bits, in a uint16 array."""
        if self._last is not None and self._noise.random() < self._faults.stale:
            return self._last.copy()
        light: Any = sum(
            self.camera.light(partial(self.intensity, frame, channel), channel.wavelength_nm)
            for channel in self._system.channels
        )
        power = 1 + self._faults.flicker * self._noise.standard_normal()
        self._last = self.camera.read(light * power, exposure, self._noise)
        return self._last.copy()

    def intensity(self, frame: Frame, channel: Channel, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """(len(y), len(x)): one laser's true light in the camera's plane, averaged over time.

        x and y are in that laser's replay pixels from the zero order.
        """
        aperture = self._at_camera[channel.wavelength_nm]
        x, y = np.asarray(x, float), np.asarray(y, float)
        fields = self._fields(frame, channel, aperture)
        return self.lens.intensity(fields, channel.wavelength_nm, x, y)

    def aperture(self, channel: Channel) -> np.ndarray:
        """complex64 on the grid: the beam, times the aberration at that laser's wavelength."""
        return self.beam * wavefronts.phasors(self.waves(channel.wavelength_nm))

    def light(self, channel: Channel, levels: np.ndarray) -> np.ndarray:
        """The field that leaves the pixels."""
        return self.slm.light(levels)

    def falloff(self, channel: Channel, window: Window, sampling: int) -> np.ndarray:
        """The pixels' envelope times the vignetting."""
        places = channel.lattice.frequencies(window, sampling)
        return self.lens.falloff(channel.wavelength_nm, *places)

    def curvatures(self, channel: Channel, offsets: np.ndarray) -> np.ndarray:
        """What a spot at each of those places needs, to be in focus."""
        return self.lens.curvatures(channel.wavelength_nm, offsets)

    def aberrated(
        self, channel: Channel, apertures: Iterable[np.ndarray], window: Window, sampling: int
    ) -> np.ndarray | None:
        """A window's light, if the aberration changes across it."""
        if not self._faults.field_waves:
            return None
        places = channel.lattice.frequencies(window, sampling)
        light = self.lens.intensity(apertures, channel.wavelength_nm, *places)
        return light / 2 if channel.lattice.diamond else light

    def transmissions(self, channel: Channel) -> np.ndarray:
        """(L,) complex64: what each level really does to the light."""
        return self.slm.transmissions

    def strehl(self, correction_waves: np.ndarray | float, wavelength_nm: float) -> float:
        """The true Strehl ratio under a correction on the grid. Tilt only moves the spot."""
        pupil = self.beam * wavefronts.phasors(self.waves(wavelength_nm) + correction_waves)
        rows, columns = pupil.shape
        field = abs(scipy.fft.fft2(pupil))
        y, x = np.unravel_index(field.argmax(), field.shape)
        near = np.linspace(-1, 1, 81)[:, None]
        down = np.exp(-2j * np.pi * (y + near) * np.arange(rows) / rows)
        across = np.exp(-2j * np.pi * (x + near) * np.arange(columns) / columns)
        return float((abs(down @ pupil @ across.T).max() / self.beam.sum(dtype=float)) ** 2)

    def waves(self, wavelength_nm: float) -> np.ndarray:
        """The aberration on the grid, in waves of that wavelength."""
        shortest = min(self._system.session.optics.wavelengths_nm)
        return self._waves * np.float32(shortest / wavelength_nm)

    @cached_property
    def beam(self) -> np.ndarray:
        """float32 amplitude on the grid, of unit mean power."""
        random = np.random.default_rng([self._seed, 1])
        x, y = _unit_positions(self._system.lattice)
        (x0, y0), (wide, tall) = random.uniform(-0.15, 0.15, 2), random.uniform(0.85, 1.3, 2)
        beam = np.exp(-(((x - x0) / wide) ** 2) - ((y - y0) / tall) ** 2)
        beam *= 1 + 0.03 * _ripple(x, y, random)
        if self._faults.iris:
            radius, (x1, y1) = self._faults.iris * x.max(), random.uniform(-0.06, 0.06, 2)
            beam *= np.hypot(x - x1, y - y1) < radius
        return (beam / np.sqrt(np.mean(beam**2))).astype(np.float32)

    @cached_property
    def camera(self) -> BenchCamera:
        random = np.random.default_rng([self._seed, 2])
        return BenchCamera(self._system, self._faults, random)

    @cached_property
    def _waves(self) -> np.ndarray:
        random = np.random.default_rng([self._seed, 3])
        x, y = _unit_positions(self._system.lattice)
        across, up = np.linspace(x.min(), x.max(), 48), np.linspace(y.min(), y.max(), 48)
        coarse = sum(
            random.standard_normal()
            * wavefronts.zernike(index, across[None, :], up[:, None])
            / wavefronts.noll_orders(index)[0] ** 2
            for index in range(4, _LAST_NOLL + 1)
        )
        smooth = scipy.interpolate.RectBivariateSpline(up, across, coarse)(y[::-1, 0], x[0])[::-1]
        smooth = self._level(smooth)
        ripple = min(_RIPPLE_WAVES_RMS / max(self._waves_rms, 1e-9), 0.5) * _ripple(x, y, random)
        waves = self._level(smooth / smooth.std() + ripple)
        return (waves * (self._waves_rms / waves.std())).astype(np.float32)

    def _level(self, waves: np.ndarray) -> np.ndarray:
        """A tilt only moves the whole replay field, which is the same as moving the wall."""
        x, y = _unit_positions(self._system.lattice)
        terms = np.stack(np.broadcast_arrays(1.0, x, y)).reshape(3, -1)
        weighted = terms * self.beam.ravel() ** 2
        plane = np.linalg.solve(weighted @ terms.T, weighted @ waves.ravel()) @ terms
        return waves - plane.reshape(waves.shape)

    @cached_property
    def _at_camera(self) -> dict[float, np.ndarray]:
        """Each laser's aperture, with the defocus of a camera that is not in the far field."""
        lattice, distance_mm = self._system.lattice, self._system.session.optics.distance_mm
        apertures = {one.wavelength_nm: self.aperture(one) for one in self._system.channels}
        if distance_mm is not None:
            for wavelength_nm, aperture in apertures.items():
                lens = wavefronts.lens_waves(lattice, wavelength_nm, distance_mm)
                aperture *= wavefronts.phasors(-lens)
        return apertures

    def _fields(self, frame: Frame, channel: Channel, aperture: np.ndarray) -> Iterator[np.ndarray]:
        """The light that leaves the SLM in each run of equal sub-frames, scaled by its duration."""
        levels, run = frame.subframes[channel.subframes.start : channel.subframes.stop], 0.0
        for n, plane in enumerate(levels):
            run += channel.repeats[n] / channel.repeats.sum()
            if n + 1 == len(levels) or not np.array_equal(plane, levels[n + 1]):
                light = self.slm.light(plane) * math.sqrt(run)
                yield self._system.lattice.grid_of(light) * aperture
                run = 0.0


def _unit_positions(lattice: Lattice) -> tuple[np.ndarray, np.ndarray]:
    """On a unit circle through the SLM's corners."""
    x, y = lattice.positions_um()
    radius_um = math.hypot(*lattice.extent_um) / 2
    return x / radius_um, y / radius_um


def _ripple(x: np.ndarray, y: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Plane waves of 3 to 9 periods along the diagonal, with unit RMS in all."""
    radians = np.pi * random.uniform(3, 9, _RIPPLES) * np.exp(2j * np.pi * random.random(_RIPPLES))
    down = np.exp(1j * (y * radians.imag + 2 * np.pi * random.random(_RIPPLES)))
    return (down @ np.exp(1j * radians.real[:, None] * x)).real * math.sqrt(2 / _RIPPLES)
