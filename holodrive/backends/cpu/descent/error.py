"""From the window's intensity to the gain on its fields.

Window-sized arrays here are [column, row], since a tile of lines has a row in each lane. They have
a border of zeros, so that neighbors are plain loads.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from holodrive.kernels.jit import kernel, part
from holodrive.kernels.simd.angles import horner
from holodrive.kernels.simd.lanes import (
    LANES,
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
from holodrive.kernels.simd.memory import aligned, load, store, taken
from holodrive.kernels.simd.tiles import tiles_of

_LOG2, _EXP2 = (
    tuple(map(float, Chebyshev.interpolate(f, degree, span).convert(kind=Polynomial).coef[::-1]))
    for f, degree, span in ((np.log2, 5, (1, 2)), (np.exp2, 4, (0, 1)))
)
_ONE, _FRACTION = 0x3F800000, 0x007FFFFF
_COLUMNS = 64
"""In one task."""


class Judgment(NamedTuple):
    """As in `Step`, but with `dark` as an intensity."""

    scale: float
    """From the sum of both grids' powers to the intensity."""
    white: float
    dark: float
    emphasis: float
    floor: float
    ceiling: float
    black_ceiling: float
    retention: float
    learning: float


def bordered(count: int, shape: tuple[int, int]) -> np.ndarray:
    """`count` arrays of zeros, for a window of that (h, w)."""
    return aligned(count, shape[1] + 3, (tiles_of(shape[0] + 1) + 1) * LANES)


def inside(arrays: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """A (count, h, w) view of `bordered` arrays."""
    return arrays[:, 1 : shape[1] + 1, LANES : LANES + shape[0]].swapaxes(1, 2)


def tasks_for(width: int) -> int:
    return math.ceil(width / _COLUMNS)


@part
def pixel_at(x: int, y: int, pitch: int) -> int:
    return (x + 1) * pitch + LANES + y


@part
def averaged(values: np.ndarray, place: int, across: int, down: int) -> Any:
    """The mean of four corners, which may coincide."""
    near = load(values, place) + load(values, place + down)
    return (near + load(values, place + across) + load(values, place + across + down)) * 0.25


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
    rule: Judgment,
    bias: np.ndarray,
    error: np.ndarray,
) -> None:
    """By what share each pixel's amplitude should fall. `bias` learns from it."""
    width, pitch = len(goal) - 3, goal.shape[1]
    for left in range(0, width, _COLUMNS):
        if taken(counter, left):
            continue
        for x in range(left, min(left + _COLUMNS, width)):
            for top in range(0, height, LANES):
                place = pixel_at(x, top, pitch)
                level = averaged(powers, place, (1 - pair) * pitch, 0)
                level += averaged(powers, goal.size + place, pair * pitch, 1)
                share = 1.0 / (level * rule.scale + rule.dark)
                wanted, old = load(goal, place) + rule.dark, load(bias, place)
                weight = _power(share * (rule.white + rule.dark), rule.emphasis)
                ceiling = (rule.black_ceiling - rule.ceiling) * rule.dark / wanted + rule.ceiling
                value = (1.0 - root(wanted * share)) * weight + old
                value = lesser(greater(value, rule.floor), ceiling)
                value = where(signed(counting(top)) < height, value, 0.0)
                store(bias, place, old * rule.retention + value * rule.learning)
                store(error, place, value)


@part
def _sharpened(values: np.ndarray, place: int, amount: float) -> Any:
    sides = load(values, place - 1) + load(values, place + 1)
    return load(values, place) * (1 + 2 * amount) - sides * amount


@kernel
def sharpen(
    counter: np.ndarray, error: np.ndarray, height: int, amount: float, gain: np.ndarray
) -> None:
    width, pitch = len(error) - 3, error.shape[1]
    for left in range(0, width, _COLUMNS):
        if taken(counter, left):
            continue
        for x in range(left, min(left + _COLUMNS, width)):
            for top in range(0, height, LANES):
                place = pixel_at(x, top, pitch)
                sides = _sharpened(error, place - pitch, amount)
                sides += _sharpened(error, place + pitch, amount)
                value = _sharpened(error, place, amount) * (1 + 2 * amount) - sides * amount
                store(gain, place, where(signed(counting(top)) < height, value, 0.0))
