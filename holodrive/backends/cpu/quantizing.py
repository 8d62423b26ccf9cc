"""Rotation, quantization and packing at once: a pixel's angle decides all of a set's bits.

`table` holds a set's words by sector, as `levels.sector_words` defines them.
"""

import numpy as np

from holodrive.kernels.jit import part, routine
from holodrive.kernels.simd.angles import sector
from holodrive.kernels.simd.lanes import LANES, as_words, imag, negative, real, where
from holodrive.kernels.simd.memory import assign, at, load, store
from holodrive.kernels.simd.tiles import get

RUN = 64
"""Rows at a time. Several short loops overlap better in the processor than one long one."""

_FEW_SECTORS = 16
"""Up to here, testing each threshold is quicker than finding the angle."""

_LINES = np.pi * np.arange(_FEW_SECTORS) / np.arange(_FEW_SECTORS).clip(1)[:, None]
_COTANGENTS = (1 / np.tan(_LINES.clip(1e-12))).astype(np.float32)
"""[N, n]: sub-frame n of N changes where real·cot(πn/N) passes −imaginary."""


@routine
def pack(
    tile: np.ndarray,
    order: np.ndarray,
    table: np.ndarray,
    spare: np.ndarray,
    out: np.ndarray,
    merge: bool,
) -> None:
    """The words of the tile's points, taken in `order`. `spare` has room for a run of them."""
    for top in range(0, len(order), RUN):
        rows = order[top : top + RUN]
        if len(table) <= 4:
            _by_signs(tile, rows, table, spare)
        elif len(table) <= _FEW_SECTORS:
            _by_thresholds(tile, rows, table, spare)
        else:
            _by_angle(tile, rows, table, spare)
        for row in range(len(rows)):
            place, word = (top + row) * LANES, load(spare, row * LANES)
            store(out, place, word | load(out, place) if merge else word)


@part
def _by_angle(tile: np.ndarray, rows: np.ndarray, table: np.ndarray, out: np.ndarray) -> None:
    for row in range(0, len(rows), 2):
        a, b = get(tile, at(rows, row)), get(tile, at(rows, min(row + 1, len(rows) - 1)))
        one, other = sector(a, len(table)), sector(b, len(table))
        store(out, row * LANES, one)
        store(out, (row + 1) * LANES, other)
    for pixel in range(len(rows) * LANES):
        assign(out, pixel, at(table, at(out, pixel)))


@part
def _by_thresholds(tile: np.ndarray, rows: np.ndarray, table: np.ndarray, out: np.ndarray) -> None:
    """Each binary sub-frame cuts the plane in half, and its bits flip across that line."""
    count, last = len(table) // 2, len(rows) - 1
    for row in range(0, len(rows), 2):
        a, b = get(tile, at(rows, row)), get(tile, at(rows, min(row + 1, last)))
        before = table[-1]
        one = other = as_words(before)
        for line in range(count):
            slope, flip = at(_COTANGENTS, count * _FEW_SECTORS + line), before ^ at(table, line)
            before = at(table, line)
            one = where(real(a) * slope < negative(imag(a)), one ^ flip, one)
            other = where(real(b) * slope < negative(imag(b)), other ^ flip, other)
        store(out, row * LANES, one)
        store(out, (row + 1) * LANES, other)


@part
def _by_signs(tile: np.ndarray, rows: np.ndarray, table: np.ndarray, out: np.ndarray) -> None:
    """One or two binary sub-frames need nothing more."""
    count = len(table)
    for row in range(len(rows)):
        value = get(tile, at(rows, row))
        below = imag(value) < 0.0
        left = where(below, as_words(at(table, count // 4)), at(table, 0))
        right = where(below, as_words(at(table, count // 2)), at(table, count - 1))
        store(out, row * LANES, where(real(value) < 0.0, left, right))
