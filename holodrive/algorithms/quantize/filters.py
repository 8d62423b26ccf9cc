"""Error-diffusion weights, fitted to a window."""

import math
from typing import NamedTuple

import numpy as np

from holodrive.system.channel import Channel


class Filter(NamedTuple):
    """A pixel takes `weights` of the errors made `up` rows above and `left` columns before it."""

    up: np.ndarray
    left: np.ndarray
    weights: np.ndarray


def fitted_filter(channel: Channel, ridge: float) -> Filter:
    """The causal filter that best cancels noise over the window, by regularized least squares.

    Noise reaches frequency f times 1 − Σ weight·exp(−2πi f·offset). Its mean square over the
    window is a quadratic in the weights. `ridge` keeps them small, so that errors stay bounded.
    """
    lattice = channel.lattice
    up, left = (grid.ravel() for grid in np.mgrid[:3, -3:4])
    usable = (up > 0) | (left > 0)
    if lattice.diamond:
        usable &= (up + left) % 2 == 0
    up, left = up[usable], left[usable]
    columns, lines = lattice.frequencies(channel.window)
    spread_x, spread_y = _spread(channel)

    def correlation(down: np.ndarray, across: np.ndarray) -> np.ndarray:
        """The mean of exp(2πi f·offset) over the window."""
        y = _band(lines, lattice.shape[0], spread_y, down)
        mean = y * _band(columns, lattice.shape[1], spread_x, across)
        # Real weights treat the window and its twin alike, as a binary SLM does.
        return mean.real if channel.device.binary else mean

    normal = correlation(up[:, None] - up, left[:, None] - left) + ridge * np.eye(len(up))
    return Filter(up, left, np.linalg.solve(normal, correlation(up, left)).astype(np.complex64))


def _band(frequencies: np.ndarray, length: int, spread: float, offsets: np.ndarray) -> np.ndarray:
    width = min(len(frequencies) / length + spread, 1)
    return np.exp(2j * np.pi * frequencies.mean() / length * offsets) * np.sinc(width * offsets)


def _spread(channel: Channel) -> tuple[float, ...]:
    """How much wider, in cycles a pixel, a wavefront makes the window: across, then down."""
    waves = channel.waves(channel.pupil.optics.distance_mm)
    if waves is None:
        return 0.0, 0.0
    return tuple(math.sqrt(12) * float(np.diff(waves, axis=axis).std()) for axis in (1, 0))
