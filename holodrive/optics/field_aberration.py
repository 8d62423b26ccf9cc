"""Focus and astigmatism that change across the replay field, as a stage of the light model.

Each place then has a pupil of its own. But all those pupils are mixtures of a few, so the field is
a weighted sum of a few transforms.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy

from holodrive.optics.geometry import Lattice
from holodrive.optics.light.arrays import Array, beside
from holodrive.optics.light.far_field import FarField
from holodrive.optics.wavefronts import zernike

FIELD_NOLL = (4, 5, 6)
"""The Zernike terms that change across the field: focus, and astigmatism at 45° and at 0°."""

_FIELD_NODES, _PUPIL_NODES, _MOST_TERMS = 11, 17, 16


def field_modes(lattice: Lattice, x_um: np.ndarray, y_um: np.ndarray) -> np.ndarray:
    """(3, rows, columns): the `FIELD_NOLL` terms, at positions as the lattice gives them."""
    radius_um = math.hypot(*lattice.extent_um) / 2
    return np.stack([zernike(index, x_um / radius_um, y_um / radius_um) for index in FIELD_NOLL])


def spline_weights(at: np.ndarray, low: float, high: float, count: int) -> np.ndarray:
    """(N, count): the weights of even samples in their cubic spline, which is held beyond them."""
    if low == high:
        return np.full((len(at), count), 1 / count)
    spline = scipy.interpolate.CubicSpline(np.linspace(low, high, count), np.eye(count))
    return spline(np.clip(at, low, high))


@dataclass(frozen=True, eq=False)
class AberratedFarField:
    """Takes the place of a `FarField`. It is linear, and costs one transform for each term."""

    far_field: FarField
    pupils: np.ndarray
    """(terms, rows, columns) complex64, on the SLM's grid."""
    weights: np.ndarray
    """(terms, h, w) complex64, on the far field's samples."""

    @classmethod
    def of(
        cls,
        far_field: FarField,
        corrections: Callable[[np.ndarray, np.ndarray], np.ndarray],
        beam: np.ndarray | None = None,
        tolerance: float = 0.01,
    ) -> Self | FarField:
        """The plain far field, if that is within `tolerance`: the RMS relative error of the field.

        `corrections(columns, rows)` gives the (3, rows, columns) waves that would cancel the
        aberration there. The `beam` says where on the SLM an error matters.
        """
        lattice = far_field.lattice
        places = lattice.frequencies(far_field.window, far_field.sampling)
        x_um, y_um = (line.ravel() for line in lattice.positions_um())
        nodes = [np.linspace(line[0], line[-1], _FIELD_NODES) for line in places]
        x, y = (np.linspace(line[0], line[-1], _PUPIL_NODES) for line in (x_um, y_um))
        modes = field_modes(lattice, x[None, :], y[:, None]).reshape(3, -1)
        power = np.ones(modes.shape[1])
        if beam is not None:
            picks = (np.linspace(0, n - 1, _PUPIL_NODES).astype(int) for n in beam.shape)
            power = beam[np.ix_(*picks)].ravel().astype(float) ** 2 + 1e-3
        power /= power.sum()
        pupils = np.exp(-2j * np.pi * corrections(*nodes).reshape(3, -1).T @ modes)
        # A phase that is the same all over the SLM changes no intensity.
        if np.mean(1 - abs(pupils @ power) ** 2) < tolerance**2:
            return far_field
        values, vectors = np.linalg.eigh((pupils * power) @ pupils.conj().T)
        count = min(int(np.sum(np.cumsum(values) > tolerance**2 * len(pupils))), _MOST_TERMS)
        weights = vectors[:, -count:]
        return cls(
            far_field,
            _enlarged(weights.conj().T @ pupils, *lattice.shape),
            _enlarged(weights.T, len(places[1]), len(places[0])),
        )

    def forward(self, aperture: Array) -> Array:
        return sum(
            self.far_field.forward(aperture * beside(aperture, pupil)) * beside(aperture, weight)
            for pupil, weight in zip(self.pupils, self.weights, strict=True)
        )

    def adjoint(self, field: Array, *_: Array) -> Array:
        return sum(
            self.far_field.adjoint(field * beside(field, weight.conj()))
            * beside(field, pupil.conj())
            for pupil, weight in zip(self.pupils, self.weights, strict=True)
        )


def _enlarged(squares: np.ndarray, rows: int, columns: int) -> np.ndarray:
    """(terms, n²) samples from edge to edge, to (terms, rows, columns)."""
    count = math.isqrt(squares.shape[1])
    down, across = (
        spline_weights(np.linspace(0, 1, n), 0, 1, count).astype(np.complex64)
        for n in (rows, columns)
    )
    return down @ squares.reshape(-1, count, count).astype(np.complex64) @ across.T
