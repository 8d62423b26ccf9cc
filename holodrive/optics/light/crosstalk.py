"""Neighboring pixels pull on each other's phase.

It is the phase that is blurred, not the field, so the light is worked out on three points a pixel
each way. `CentralOrder` then brings it back to one value a pixel, so that no later stage needs to
know.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from holodrive.optics.light.arrays import Array, along, beside, dft, dft_adjoint, namespace

POINTS = 3


@dataclass(frozen=True)
class Crosstalk:
    """Real (H, W) values to (3H, 3W), blurred by a Gaussian. The edge pixels go on outward."""

    sigma_px: tuple[float, float]
    """Along x, then y."""

    def forward(self, values: Array) -> Array:
        for sigma_px in self.sigma_px:
            values = _spread_rows(values.mT, _weights(sigma_px))
        return values

    def adjoint(self, gradient: Array, *_: Array) -> Array:
        for sigma_px in self.sigma_px[::-1]:
            gradient = _spread_rows_adjoint(gradient, _weights(sigma_px)).mT
        return gradient


@dataclass(frozen=True)
class CentralOrder:
    """A (3H, 3W) field to the (H, W) flat pixels that give the same replay field.

    Their moduli are under 1, by the light that the blur sends to the higher orders.
    """

    workers: int = 1

    def forward(self, field: Array) -> Array:
        xp = namespace(field)
        for axis in -1, -2:
            count = field.shape[axis] // POINTS
            spectrum = dft(field, POINTS * count, axis, self.workers)
            field = xp.concat([spectrum[half] for half in _halves(count, axis)], axis=axis)
            field *= beside(field, _per_pixel(count, axis))
        return dft_adjoint(dft_adjoint(field, -1, self.workers), -2, self.workers)

    def adjoint(self, gradient: Array, *_: Array) -> Array:
        xp = namespace(gradient)
        for axis in -2, -1:
            count, shape = gradient.shape[axis], list(gradient.shape)
            central = dft(gradient, count, axis, self.workers)
            central *= beside(central, _per_pixel(count, axis).conj())
            shape[axis] *= POINTS
            spectrum = xp.zeros(tuple(shape), dtype=central.dtype)
            for half in _halves(count, axis):
                spectrum[half] = central[half]
            gradient = dft_adjoint(spectrum, axis, self.workers)
        return gradient


def _weights(sigma_px: float) -> np.ndarray:
    """(3, T) float32: how much each point of a pixel takes from the T pixels around it."""
    reach = math.floor(4 * POINTS * sigma_px + 0.5)
    neighbors = math.ceil(reach / POINTS)
    places = np.arange(POINTS * (2 * neighbors + 1)) - POINTS * neighbors
    distances = places - np.arange(POINTS)[:, None]
    weights = np.exp(-0.5 * (distances / max(POINTS * sigma_px, 1e-3)) ** 2)
    weights = (weights * (abs(distances) <= reach)).reshape(POINTS, -1, POINTS).sum(axis=-1)
    return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)


def _spread_rows(values: Array, weights: np.ndarray) -> Array:
    xp, (*batch, rows, columns), taps = namespace(values), values.shape, weights.shape[1]
    around = np.clip(np.arange(rows)[:, None] + np.arange(taps) - taps // 2, 0, rows - 1)
    neighbors = xp.take(values, beside(values, around.ravel()), axis=-2)
    spread = beside(values, weights) @ xp.reshape(neighbors, (*batch, rows, taps, columns))
    return xp.reshape(spread, (*batch, POINTS * rows, columns))


def _spread_rows_adjoint(gradient: Array, weights: np.ndarray) -> Array:
    xp, (*batch, points, columns), taps = namespace(gradient), gradient.shape, weights.shape[1]
    rows, reach = points // POINTS, taps // 2
    shares = beside(gradient, weights.T) @ xp.reshape(gradient, (*batch, rows, POINTS, columns))
    padded = xp.zeros((*batch, rows + 2 * reach, columns), dtype=shares.dtype)
    for tap in range(taps):
        padded[..., tap : tap + rows, :] += shares[..., tap, :]
    padded[..., reach, :] += xp.sum(padded[..., :reach, :], axis=-2)
    padded[..., reach + rows - 1, :] += xp.sum(padded[..., reach + rows :, :], axis=-2)
    return padded[..., reach : reach + rows, :]


def _halves(count: int, axis: int) -> list[tuple[object, ...]]:
    """The replay field's frequencies in a spectrum of any length: 0 and up, then the negative."""
    return [along(axis, None, (count + 1) // 2), along(axis, -(count // 2), None)]


@cache
def _per_pixel(count: int, axis: int) -> np.ndarray:
    """Divides out the spectrum of one flat pixel's points, and scales the inverse transform."""
    turns = np.outer(np.fft.fftfreq(count), np.arange(POINTS) / POINTS)
    factors = (1 / (count * np.exp(-2j * np.pi * turns).sum(axis=1))).astype(np.complex64)
    return factors if axis == -1 else factors[:, None]
