"""Spots' waves in the form that the kernels take.

Under a smooth window, a spot's wave down a column is a few neighboring frequencies of a slightly
longer FFT: its taps. So the time of a pass over the pixels hardly grows with the number of spots.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy

from holodrive.algorithms.spots.foci import Foci, centered
from holodrive.kernels.simd.lanes import LANES
from holodrive.optics.wavefronts import phasors

_OVERSAMPLING = 1.25
_TAPS = 16
"""For a spot in the session's own focus. Defocus adds its blur."""
_KAISER_BETA = 18
"""With the two above, it makes each wave right to a few parts in 10,000."""
_BATCH_TAPS = 2**17


class Terms(NamedTuple):
    """Conjugate waves that are each a row times a column."""

    turns: np.ndarray
    """(T, 3) uint32: the phase along a row, as a polynomial in the column. A turn is 2³²."""
    factors: np.ndarray
    """(R, 16 · tiles) float32, which the terms take in turn. They are 0 past the last column."""
    first: np.ndarray
    """(T,): the frequency of each term's first tap, from the zero order."""
    taps: np.ndarray
    """(T, 2 · taps) float32: complex values."""
    unused: np.ndarray
    """(T,): how many taps at each end a term can do without, since it is less blurred."""
    unwindow: np.ndarray
    """(rows,) float32: one over the window."""


def terms_of(foci: Foci, rows: int, columns: int, pulse: Callable[[], None]) -> Terms:
    foci, factors = foci.separable(columns)
    length = padded(rows)
    blurs = abs(foci.blur_px[:, 1]) * (length / rows) ** 2
    counts = np.minimum(_TAPS + 2 * np.ceil(blurs / 2), length).astype(np.int64)
    count = int(counts.max(initial=_TAPS))
    nearest, steps = np.rint(foci.offsets[:, 1] * length / rows), np.arange(count) - count // 2
    # With the nearest frequency taken out, a few samples hold all of a windowed wave. If there
    # must be as many as the FFT has points, they lie on the pixels.
    half = (rows - 1) % 2 / 2
    samples = steps * length / count + half
    window = _window(samples / length).astype(np.float32)[:, None]
    slow = Foci(foci.offsets - np.outer(nearest, [0, rows / length]), foci.curvatures)
    taps, size = np.empty((len(nearest), count), np.complex64), _BATCH_TAPS // count
    for start in range(0, len(nearest), size):
        pulse()
        batch = slice(start, start + size)
        waves = slow.picked(batch).along(1, 2 * samples / rows) * window
        spectra = scipy.fft.fftshift(scipy.fft.ifft(scipy.fft.ifftshift(waves, 0), axis=0), 0).T
        turns = steps * half + (nearest[batch, None] + steps) * (rows - 1) / 2
        taps[batch] = spectra * phasors(turns / length)
    factors = np.pad(factors, ((0, 0), (0, -columns % LANES)))
    first = nearest.astype(np.int64) + steps[0]
    turns, unused = turns_of(foci, columns), (count - counts) // 2
    return Terms(turns, factors, first, taps.view(np.float32), unused, _unwindow(rows))


def moved_down(terms: Terms, rows: float, factors: np.ndarray) -> Terms:
    """The waves a fraction of a row farther down, with (T, taps) factors on their taps."""
    taps = terms.taps.view(np.complex64) * phasors(-rows * _cycles(terms)) * factors
    return terms._replace(taps=taps.view(np.float32), unwindow=_unwindow(len(terms.unwindow), rows))


def slopes(terms: Terms, foci: Foci, rows: int) -> np.ndarray:
    """(T, taps): the wave's cycles a row, in the part of the SLM that each tap comes from.

    The taps of a wave that is in focus are spread by the window alone, and share one slope.
    """
    middle, blur = foci.offsets[:, 1:] / rows, abs(foci.blur_px[:, 1:])
    return middle + (_cycles(terms) - middle) * blur / np.hypot(blur, _TAPS / 2)


def _cycles(terms: Terms) -> np.ndarray:
    frequencies = terms.first[:, None] + np.arange(terms.taps.shape[1] // 2)
    return frequencies / padded(len(terms.unwindow))


def turns_of(foci: Foci, columns: int) -> np.ndarray:
    start, step = 1 / columns - 1, 2 / columns
    tilt, curvature = foci.offsets[:, 0] / 2, foci.curvatures[:, 0]
    polynomial = [
        start * (start * curvature + tilt),
        step * (2 * start * curvature + tilt),
        step**2 * curvature,
    ]
    return np.rint(-np.column_stack(polynomial) % 1 * 2**32).astype(np.int64).astype(np.uint32)


@lru_cache(16)
def padded(rows: int) -> int:
    """A multiple of 16 has quick radices."""
    return 16 * int(scipy.fft.next_fast_len(math.ceil(_OVERSAMPLING * rows / 16), real=True))


@lru_cache(16)
def _unwindow(rows: int, shift: float = 0) -> np.ndarray:
    return (1 / _window((centered(rows) * rows / 2 + shift) / padded(rows))).astype(np.float32)


def _window(shares: np.ndarray) -> np.ndarray:
    """Kaiser's, from -1/2 to 1/2."""
    heights = np.sqrt(np.maximum(1 - 4 * shares**2, 0))
    return scipy.special.i0(_KAISER_BETA * heights) / scipy.special.i0(_KAISER_BETA)


def floats(values: np.ndarray) -> np.ndarray:
    return values.astype(np.complex64).ravel().view(np.float32)
