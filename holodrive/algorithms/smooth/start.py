"""The lens that would carry the beam onto a picture if light were rays.

A hologram sends each ray to the replay pixel that is the slope of its phase. Optimal transport
finds the slopes that deliver the right amount of light everywhere without any rays crossing, so the
picture's phase is smooth. A random start has vortices instead, and no descent removes them.
"""

import numpy as np

from holodrive.optics.fitting import resized
from holodrive.optics.geometry import Lattice, Window

_CELLS = 96
"""Along each axis, of the beam and of the picture."""
_SOFTNESS = 0.0015
"""The entropy of the transport, in waves for each pixel of the picture's longer side."""
_SHARPEST_WAVES = 0.12
"""Diffraction blurs the rays by this much in any case."""
_ROUNDS = 300


def transport_waves(
    lattice: Lattice, beam: np.ndarray | None, intensity: np.ndarray, window: Window
) -> np.ndarray:
    """float64 waves on the grid, not wrapped, and with no correction for the wavefront.

    `beam` is the amplitude on the grid. `intensity` is the window's, and is not all black.
    """
    lit = intensity > 1e-4 * intensity.max()
    rows, columns = (np.flatnonzero(lit.any(axis)) for axis in (1, 0))
    intensity = intensity[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
    across, down = lattice.frequencies(window)
    middles = (down[rows[0]] + down[rows[-1]]) / 2, (across[columns[0]] + across[columns[-1]]) / 2
    side = max(intensity.shape)
    softness = max(_SOFTNESS, _SHARPEST_WAVES / side)

    supply = _cells(np.ones((_CELLS, _CELLS)) if beam is None else beam**2)
    demand = _cells(intensity)
    # Places on the SLM run over ±½, and so do those on the picture's longer side.
    ends = [
        _centers(n) * size / side for n, size in zip(demand.shape, intensity.shape, strict=True)
    ]
    down, across = (
        np.exp(-((_centers(n)[:, None] - end) ** 2) / (2 * softness))
        for n, end in zip(supply.shape, ends, strict=True)
    )
    pull = np.ones_like(demand)
    for _ in range(_ROUNDS):  # Sinkhorn's iteration. Its kernel is a row times a column.
        pull = demand / (down.T @ (supply / (down @ pull @ across.T)) @ across)
        pull = np.maximum(pull / pull.max(), 1e-120)

    v, u = (_centers(length)[:, None] for length in lattice.shape)
    down, across = (
        np.exp((at - end / 2) * end / softness) for at, end in zip((v, u), ends, strict=True)
    )
    return softness * side * np.log(down @ pull @ across.T) + middles[0] * v + middles[1] * u.T


def _cells(light: np.ndarray) -> np.ndarray:
    rows, columns = (min(length, _CELLS) for length in light.shape)
    cells = resized(light, (rows, columns)).astype(float)
    return cells / cells.sum() + 1e-14


def _centers(count: int) -> np.ndarray:
    return (np.arange(count) + 0.5) / count - 0.5
