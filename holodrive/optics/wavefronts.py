"""Phase terms and beam profiles on the SLM's grid."""

import math
from collections.abc import Mapping

import numpy as np
import scipy

from holodrive.optics.geometry import Lattice


def noll_orders(index: int) -> tuple[int, int]:
    """The radial order n and signed azimuthal order m of a Noll index; m < 0 is a sine."""
    n = (math.isqrt(8 * index - 7) - 1) // 2
    place = index - n * (n + 1) // 2
    m = place - (place + n) % 2
    return n, -m if index % 2 else m


def zernike(index: int, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """A Zernike term with unit RMS over the unit circle."""
    n, m = noll_orders(index)
    radial = scipy.special.eval_jacobi((n - abs(m)) // 2, 0, abs(m), 2 * (x * x + y * y) - 1)
    if m == 0:
        return math.sqrt(n + 1) * radial
    around = (x + 1j * y) ** abs(m)
    return math.sqrt(2 * n + 2) * radial * (around.real if m > 0 else around.imag)


def zernike_waves(terms: Mapping[int, float], lattice: Lattice) -> np.ndarray:
    """The sum of Noll terms, on a unit circle through the SLM's corners."""
    radius_um = math.hypot(*lattice.extent_um) / 2
    x, y = (position / radius_um for position in lattice.positions_um())
    total = np.zeros(lattice.shape)
    for index, waves in terms.items():
        if waves:
            total += waves * zernike(index, x, y)
    return total


def lens_waves(lattice: Lattice, wavelength_nm: float, distance_mm: float) -> np.ndarray:
    """The Fresnel lens that brings the far field to focus at that distance."""
    x, y = lattice.positions_um()
    return -(x * x + y * y) / (2 * wavelength_nm * distance_mm)  # nm·mm is µm².


def nearest_focus_mm(lattice: Lattice, wavelength_nm: float) -> float:
    """Any nearer, the lens turns by over half a wave a pixel at the SLM's edge, and aliases."""
    width, height = lattice.extent_um
    reach_um = (width + height) / math.sqrt(2) if lattice.diamond else max(width, height)
    return reach_um * lattice.pitch_um / wavelength_nm


def phasors(waves: np.ndarray) -> np.ndarray:
    """exp(2πi·waves) as complex64. Whole waves go first, so that no precision is lost."""
    angle = (2 * np.pi * (waves - np.rint(waves))).astype(np.float32)
    return np.stack([np.cos(angle), np.sin(angle)], axis=-1).view(np.complex64)[..., 0]


def gaussian_beam(lattice: Lattice, diameter_mm: float) -> np.ndarray:
    """The amplitude of a centered beam whose intensity falls to 1/e² at that diameter."""
    x, y = lattice.positions_um()
    exponent = (x * x + y * y) / (500 * diameter_mm) ** 2
    return np.exp(exponent.min() - exponent)


def pixel_envelope(
    lattice: Lattice, fill_factor: float, columns: np.ndarray, rows: np.ndarray
) -> np.ndarray:
    """The far-field intensity of one square pixel at signed DFT indices, 1 at the zero order."""
    if not fill_factor:
        return np.ones((len(rows), len(columns)))
    side_um = math.sqrt(fill_factor) * lattice.pitch_um
    u = columns[None, :] * side_um / lattice.extent_um[0]
    v = rows[:, None] * side_um / lattice.extent_um[1]
    if lattice.diamond:
        u, v = (u + v) / math.sqrt(2), (u - v) / math.sqrt(2)
    return (np.sinc(u) * np.sinc(v)) ** 2
