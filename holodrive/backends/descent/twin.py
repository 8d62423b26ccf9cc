"""Where a binary hologram's twin and zero order land, when a wavefront blurs them."""

import numpy as np

from holodrive.optics.geometry import Lattice, Window
from holodrive.system.pupil import Wavefront


def twin_overlap(lattice: Lattice, window: Window, wavefront: Wavefront | None) -> np.ndarray:
    """float32 on the grid: how much of the window is covered by the twin from each point.

    The twin gets the correction the wrong way round, so each point's twin is moved by twice the
    wavefront's slope there.
    """
    flat = np.ones(lattice.shape, np.complex64)
    phasors = flat if wavefront is None else wavefront.phasors
    down, across = (_slope(phasors, axis) for axis in (0, 1))
    columns, rows = lattice.frequencies(window)

    def covered(turned: float) -> np.ndarray:
        """With the twin's copy that lies that share of the grid's spectrum away."""
        return _covered(rows, down + turned, 0) * _covered(columns, across + turned, 1)

    return covered(0) + covered(0.5) if lattice.diamond else covered(0)


def zero_order_inside(lattice: Lattice, window: Window, wavefront: Wavefront | None) -> np.ndarray:
    """bool on the grid: whether the light that a point leaves unmodulated lands in the window."""
    inside = np.full(lattice.shape, wavefront is not None)
    if wavefront is not None:
        for axis, frequencies in enumerate(lattice.frequencies(window)[::-1]):
            place = _slope(wavefront.phasors, axis) * (-lattice.shape[axis] / 2)
            inside &= (frequencies[0] < place) & (place < frequencies[-1])
    return inside


def _slope(phasors: np.ndarray, axis: int) -> np.ndarray:
    """Twice the turns from each point to the next."""
    return np.angle(np.roll(phasors, -1, axis) * phasors.conj()) / np.float32(np.pi)


def _covered(frequencies: np.ndarray, turns: np.ndarray, axis: int) -> np.ndarray:
    """Along one axis, around the periodic field."""
    length = turns.shape[axis]
    apart = turns + np.float32((frequencies[0] + frequencies[-1]) / length)
    apart = abs(apart - np.rint(apart))
    width = len(frequencies) / length
    return (np.maximum(width - apart, 0) + np.maximum(width - 1 + apart, 0)) / width
