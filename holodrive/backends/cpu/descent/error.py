"""From the window's intensity to the gain on its fields.

Window-sized arrays here are [column, row], since a tile of lines has a row in each lane. They have
a border of zeros, so that neighbors are plain loads. Powers, errors and gains have one such array
for each of the four grids of `descent/viewer.py`.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from holodrive.kernels.jit import kernel, part
from holodrive.kernels.simd.angles import horner
from holodrive.kernels.simd.lanes import (
    LANES,
    as_reals,
    bits_of,
    counting,
    from_bits,
    greater,
    lesser,
    root,
    signed,
    truncated,
    where,
)
from holodrive.kernels.simd.memory import aligned, at, load, store, taken
from holodrive.kernels.simd.tiles import tiles_of

_LOG2, _EXP2 = (
    tuple(map(float, Chebyshev.interpolate(f, degree, span).convert(kind=Polynomial).coef[::-1]))
    for f, degree, span in ((np.log2, 5, (1, 2)), (np.exp2, 4, (0, 1)))
)
_ONE, _FRACTION = 0x3F800000, 0x007FFFFF
_COLUMNS = 64
"""In one task."""
_BORDER = 2


class Judgment(NamedTuple):
    """As in `Step`, but with `dark` as an intensity."""

    scale: float
    """From a grid's summed power to the intensity."""
    white: float
    dark: float
    emphasis: float
    floor: float
    ceiling: float
    black_ceiling: float


def bordered(count: int, shape: tuple[int, int]) -> np.ndarray:
    """`count` arrays of zeros, with room for any grid of a window of that (h, w)."""
    return aligned(count, shape[1] + 1 + 2 * _BORDER, (tiles_of(shape[0] + 1) + 2) * LANES)


def inside(arrays: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """A (count, h, w) view of `bordered` arrays."""
    return arrays[:, _BORDER : shape[1] + _BORDER, LANES : LANES + shape[0]].swapaxes(1, 2)


def tasks_for(width: int) -> int:
    return math.ceil((width + 1) / _COLUMNS)


@part
def sample_at(x: int, y: int, pitch: int) -> int:
    return (x + _BORDER) * pitch + LANES + y


@part
def grid_at(grids: np.ndarray, down: int, across: int) -> int:
    return (2 * down + across) * grids.shape[1] * grids.shape[2]


@part
def inside_rows(values: Any, top: int, rows: int) -> Any:
    return where(signed(counting(top)) < rows, values, 0.0)


@part
def _filtered(values: Any, corner: int, pitch: int, taps: Any, down: int, across: int) -> Any:
    """Four by four samples from `corner` on, by the taps that begin at `down` and `across`."""
    total = as_reals(0.0)
    for i in range(4):
        column = load(values, corner + i * pitch) * at(taps, down)
        for k in range(1, 4):
            column += load(values, corner + i * pitch + k) * at(taps, down + k)
        total += column * at(taps, across + i)
    return total


@part
def _blurred(grids: Any, corner: int, pair: int, down: int, across: int, taps: Any) -> Any:
    total, pitch = as_reals(0.0), grids.shape[2]
    for below in range(2):
        beside = below if pair else 1 - below
        start = grid_at(grids, below, beside) + corner
        total += _filtered(grids, start, pitch, taps, 8 * down + 4 * below, 8 * across + 4 * beside)
    return total


@part
def _power(base: Any, exponent: float) -> Any:
    """To 10⁻⁴, for a positive base."""
    bits = bits_of(base)
    log = signed(bits >> 23) - 127.0 + horner(_LOG2, from_bits(bits & _FRACTION | _ONE))
    biased = lesser(greater(log * exponent + 127.0, 1.0), 254.0)
    whole = truncated(biased)
    return from_bits(whole << 23) * horner(_EXP2, biased - signed(whole))


@kernel
def judge(
    counter: np.ndarray,
    powers: np.ndarray,
    pair: int,
    goal: np.ndarray,
    height: int,
    blur: np.ndarray,
    squares: np.ndarray,
    rule: Judgment,
    errors: np.ndarray,
) -> None:
    """By what share the amplitude should fall, on both grids of a pair."""
    width, pitch = len(goal) - 1 - 2 * _BORDER, goal.shape[1]
    for left in range(0, width + 1, _COLUMNS):
        if taken(counter, left):
            continue
        for down in range(2):
            across = down if pair else 1 - down
            for x in range(left, min(left + _COLUMNS, width + across)):
                for top in range(0, height + down, LANES):
                    corner = sample_at(x - 1 - across, top - 1 - down, pitch)
                    seen = _blurred(powers, corner, pair, down, across, blur) * rule.scale
                    wanted = _filtered(goal, corner, pitch, squares, 4 * down, 4 * across)
                    share, wanted = 1.0 / (seen + rule.dark), wanted + rule.dark
                    weight = _power(share * (rule.white + rule.dark), rule.emphasis)
                    ceiling = (rule.black_ceiling - rule.ceiling) * rule.dark / wanted
                    value = (1.0 - root(wanted * share)) * weight
                    value = lesser(greater(value, rule.floor), ceiling + rule.ceiling)
                    place = grid_at(errors, down, across) + sample_at(x, top, pitch)
                    store(errors, place, inside_rows(value, top, height + down))


@kernel
def sharpen(
    counter: np.ndarray,
    errors: np.ndarray,
    pair: int,
    height: int,
    blur: np.ndarray,
    amount: float,
    gains: np.ndarray,
) -> None:
    width, pitch = errors.shape[1] - 1 - 2 * _BORDER, errors.shape[2]
    for left in range(0, width + 1, _COLUMNS):
        if taken(counter, left):
            continue
        for down in range(2):
            across = down if pair else 1 - down
            for x in range(left, min(left + _COLUMNS, width + across)):
                for top in range(0, height + down, LANES):
                    corner = sample_at(x - 1 - across, top - 1 - down, pitch)
                    place = grid_at(errors, down, across) + sample_at(x, top, pitch)
                    soft = _blurred(errors, corner, pair, down, across, blur)
                    value = load(errors, place) * (1 + amount) - soft * amount
                    store(gains, place, inside_rows(value, top, height + down))
