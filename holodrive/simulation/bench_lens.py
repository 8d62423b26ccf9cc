"""The simulated bench's lens, whose focus, astigmatism and brightness change across the field.

Places are x and y in replay pixels from the zero order.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
import scipy

from holodrive.optics import wavefronts
from holodrive.simulation.bench_faults import Faults
from holodrive.system.optical_system import OpticalSystem

Polynomial = dict[tuple[int, int], Any]
"""The coefficient of uⁱ·vʲ, where u and v are places on the SLM, with its corners at 1."""


class BenchLens:
    """Its axis points somewhere between the zero order and the window's middle."""

    def __init__(self, system: OpticalSystem, faults: Faults, random: np.random.Generator) -> None:
        self._system, lattice = system, system.lattice
        self._shortest_nm = min(system.session.optics.wavelengths_nm)
        x, y = lattice.frequencies(system.window)
        self._middle = x.mean(), y.mean()
        self._axis = np.array(self._middle) * random.random() + random.uniform(-0.1, 0.1, 2) * [
            len(x),
            len(y),
        ]
        radius = math.hypot(*lattice.shape) / 2
        self._v, self._u = (
            ((np.arange(n) - (n - 1) / 2) / radius).astype(np.float32) for n in lattice.shape
        )
        corners = x[[0, -1]], y[[0, -1]]
        self._last: dict[float, tuple[bytes, Polynomial]] = {}
        self._lost = -math.log(1 - faults.vignetting) / self._squared_angles(*corners).max()
        self._curvature = random.choice([-1, 1]) * np.array([1, random.uniform(-0.8, 0.8)])
        worst = max(self._rms(self._terms(*corners)), 1e-30)
        self._curvature = self._curvature * faults.field_waves / worst

    def intensity(
        self, apertures: Iterable[np.ndarray], wavelength_nm: float, x: np.ndarray, y: np.ndarray
    ) -> np.ndarray:
        """(len(y), len(x)): the summed far fields of apertures on the grid.

        A flat field of unit amplitude has a mean of 1, before the falloff.
        """
        places, total = x.tobytes() + b"by" + y.tobytes(), np.zeros((len(y), len(x)), np.float32)
        if (
            self._last.get(wavelength_nm, [None])[0] != places
        ):  # The camera asks for the same again.
            self._last[wavelength_nm] = places, self._series(x, y, wavelength_nm)
        series = self._last[wavelength_nm][1]
        for aperture in apertures:
            field: Any = 0
            for j in {j for _, j in series}:
                rows = _transformed((aperture * self._v[:, None] ** j).T, y).T
                for i in (i for i, own in series if own == j):
                    field += series[i, j] * _transformed(rows * self._u**i, x)
            total += field.real**2 + field.imag**2
        return total * self.falloff(wavelength_nm, x, y) / math.prod(self._system.lattice.size)

    def falloff(self, wavelength_nm: float, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """float32: the pixels' envelope times the vignetting."""
        system, spread = self._system, wavelength_nm / self._shortest_nm
        envelope = wavefronts.pixel_envelope(system.lattice, system.device.fill_factor or 0, x, y)
        vignetting = np.exp(-self._lost * self._squared_angles(x * spread, y * spread))
        return (envelope * vignetting).astype(np.float32)

    def curvatures(self, wavelength_nm: float, places: np.ndarray) -> np.ndarray:
        """(N, 3): the waves that cancel the aberration, as `Foci.curvatures` has them."""
        spread, (rows, columns) = wavelength_nm / self._shortest_nm, self._system.lattice.shape
        x, y = places.T * spread
        terms = self._terms(x, y[None])  # With y as one row, each x meets only its own y.
        waves = np.column_stack([terms[key].ravel() for key in ((2, 0), (0, 2), (1, 1))])
        return -waves * [columns**2, rows**2, rows * columns] / (columns**2 + rows**2) / spread

    def _angles(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rows, columns = self._system.lattice.shape
        return (x[None, :] - self._axis[0]) / columns, (y[:, None] - self._axis[1]) / rows

    def _squared_angles(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        across, down = self._angles(x, y)
        return across**2 + down**2

    def _terms(self, x: np.ndarray, y: np.ndarray) -> Polynomial:
        """Seidel's field curvature and astigmatism, in waves, less those of the window's middle."""
        curvature, astigmatism = self._curvature

        def seidel(p: np.ndarray, q: np.ndarray) -> list[np.ndarray]:
            focus = curvature * (p * p + q * q)
            return [
                focus + astigmatism * p * p,
                2 * astigmatism * p * q,
                focus + astigmatism * q * q,
            ]

        here = seidel(*self._angles(x, y))
        middle = seidel(*self._angles(*np.array(self._middle)[:, None]))
        uu, uv, vv = (one - other for one, other in zip(here, middle, strict=True))
        piston = uu * np.mean(self._u**2) + vv * np.mean(self._v**2)
        return {(2, 0): uu, (1, 1): uv, (0, 2): vv, (0, 0): -piston}

    def _rms(self, terms: Polynomial) -> float:
        """Over the SLM, at the worst place."""
        uu, vv = self._u**2, self._v**2
        variance = terms[2, 0] ** 2 * uu.var() + terms[0, 2] ** 2 * vv.var()
        return math.sqrt((variance + terms[1, 1] ** 2 * uu.mean() * vv.mean()).max())

    def _series(self, x: np.ndarray, y: np.ndarray, wavelength_nm: float) -> Polynomial:
        """The Taylor series of the aberration's phasor, until the next term is under 2%."""
        if not self._curvature.any():
            return {(0, 0): 1}
        spread = wavelength_nm / self._shortest_nm
        waves = self._terms(x * spread, y * spread)
        exponent = {key: (2j * np.pi / spread * a).astype(np.complex64) for key, a in waves.items()}
        # Beyond the window, where a camera sees a margin, the series need not be as good.
        lattice, window = self._system.lattice, self._system.window
        corners = (k[[0, -1]] for k in lattice.frequencies(window))
        radians = 2 * np.pi * self._rms(self._terms(*corners)) / spread
        term: Polynomial = {(0, 0): np.complex64(1)}
        series: Polynomial = defaultdict(int, term)
        for order in range(1, 13):
            if radians**order / math.factorial(order) < 0.02:
                break
            last, term = term, defaultdict(int)
            for (i, j), a in last.items():
                for (k, n), b in exponent.items():
                    term[i + k, j + n] = term[i + k, j + n] + a * b / order
            for key, a in term.items():
                series[key] = series[key] + a
        return dict(series)


def _transformed(rows: np.ndarray, at: np.ndarray) -> np.ndarray:
    """The DFT of each row, at any frequencies."""
    length = rows.shape[1]
    for sampling in range(1, 5) if len(at) > 64 else ():
        if abs(at * sampling - (indices := np.rint(at * sampling))).max() < 1e-6:
            spectra = scipy.fft.fft(rows.astype(np.complex64, copy=False), sampling * length)
            return spectra.take(indices.astype(int), axis=1, mode="wrap")
    return rows @ wavefronts.phasors(-np.outer(np.arange(length), at) / length)
