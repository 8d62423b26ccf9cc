"""Kernels that pass over the SLM, sixteen columns at a time, in a tile that stays in cache.

Each takes the tiles from `start` up to `stop`. A tiled array that is empty stands for all ones.
"""

from typing import Any, NamedTuple

import numpy as np

from holodrive.algorithms.spots.illumination import DITHER
from holodrive.algorithms.spots.taps import Terms
from holodrive.kernels.jit import kernel, part, routine
from holodrive.kernels.simd.angles import phasor, sector
from holodrive.kernels.simd.fft import FftPlan, transform
from holodrive.kernels.simd.lanes import (
    LANES,
    as_reals,
    conjugate,
    counting,
    imag,
    join,
    signed,
    truncated,
)
from holodrive.kernels.simd.memory import assign, at, load, look_up, scratch, store, taken
from holodrive.kernels.simd.tiles import POINT, clear, complex_at, get, put

_NOISE = DITHER * 6**0.5 / 2**32


class Blur(NamedTuple):
    """One point of each pixel: the float32 weights of its neighbors along x and y."""

    across: np.ndarray
    down: np.ndarray


@part
def _across(turns: np.ndarray, term: int, tile: int) -> Any:
    x = counting(tile * LANES)
    square, slope, start = at(turns, 3 * term + 2), at(turns, 3 * term + 1), at(turns, 3 * term)
    return phasor((x * square + slope) * x + start)


@part
def _factor(terms: Terms, term: int, tile: int) -> Any:
    count, columns = terms.factors.shape
    return load(terms.factors, term % count * columns + tile * LANES)


@part
def _noise(pixel: int, seed: int) -> Any:
    word = (counting(pixel) + seed) * 0x9E3779B1
    word = (word ^ word >> 15) * 0x85EBCA6B
    word ^= word >> 13
    return join(signed(word), signed(word << 16)) * _NOISE


@routine
def _sum_waves(
    points: np.ndarray, tile: int, plan: FftPlan, terms: Terms, weights: np.ndarray
) -> None:
    """The conjugate waves under the weights and the window, in the order of `plan.order`.

    `weights` has a row for each tile, or one for all.
    """
    taps, own = terms.taps.shape[1] // 2, tile % len(weights) * len(terms.first)
    clear(points, 0, plan.length)
    for term in range(len(terms.first)):
        wave = _across(terms.turns, term, tile) * _factor(terms, term, tile)
        wave, unused = wave * complex_at(weights, own + term), at(terms.unused, term)
        place = (at(terms.first, term) + unused) % plan.length
        for tap in range(term * taps + unused, (term + 1) * taps - unused):
            put(points, place, get(points, place) + wave * complex_at(terms.taps, tap))
            place = place + 1 if place + 1 < plan.length else 0
    transform(points, plan)


@routine
def _gather(
    points: np.ndarray, tile: int, plan: FftPlan, terms: Terms, lanes: np.ndarray, sums: np.ndarray
) -> None:
    """A tile's share of each term's field, from its light over the window."""
    taps = terms.taps.shape[1] // 2
    clear(points, len(terms.unwindow), plan.length)
    transform(points, plan)
    for term in range(len(terms.first)):
        total, unused = join(0.0, 0.0), at(terms.unused, term)
        place = (at(terms.first, term) + unused) % plan.length
        for tap in range(term * taps + unused, (term + 1) * taps - unused):
            total += get(points, at(plan.order, place)) * complex_at(terms.taps, tap)
            place = place + 1 if place + 1 < plan.length else 0
        put(lanes, 0, total * _across(terms.turns, term, tile) * _factor(terms, term, tile))
        real = imaginary = np.float32(0)
        for lane in range(LANES):
            real, imaginary = real + at(lanes, lane), imaginary + at(lanes, LANES + lane)
        sums[tile, 2 * term], sums[tile, 2 * term + 1] = real, imaginary


@routine
def _blur(values: np.ndarray, tile: int, blur: Blur, out: np.ndarray) -> None:
    """A tile's rows, from values that have a border as wide as the blur reaches."""
    rows, width = values.shape
    for row in range(rows):
        total = as_reals(0.0)
        for tap in range(len(blur.across)):
            total += load(values, row * width + tile * LANES + tap) * at(blur.across, tap)
        store(out, row * LANES, total)
    for row in range(rows + 1 - len(blur.down)):
        total = as_reals(0.0)
        for tap in range(len(blur.down)):
            total += load(out, (row + tap) * LANES) * at(blur.down, tap)
        store(out, row * LANES, total)


@kernel
def synthesize(
    counter: np.ndarray,
    start: int,
    stop: int,
    plan: FftPlan,
    terms: Terms,
    weights: np.ndarray,
    spare: float,
    spare_turns: np.ndarray,
    spare_down: np.ndarray,
    correction: np.ndarray,
    seed: int,
    sectors: int,
    levels: np.ndarray,
    pattern: np.ndarray,
) -> None:
    """`Waves.pattern`, from the weights' conjugates. With no `levels` it gives the sectors."""
    rows, points = len(terms.unwindow), scratch(plan.room * POINT)
    found = scratch(rows * LANES).view(np.uint32)
    for tile in range(start, stop):
        if taken(counter, tile):
            continue
        _sum_waves(points, tile, plan, terms, weights)
        spare_across = _across(spare_turns, 0, tile) * spare
        for row in range(rows):
            value = get(points, at(plan.order, row)) * at(terms.unwindow, row)
            if spare:
                value += spare_across * complex_at(spare_down, row)
            value = conjugate(value)
            if len(correction):
                value = value * get(correction, tile * rows + row)
            put(points, at(plan.order, row), value + _noise((tile * rows + row) * LANES, seed))
        for row in range(rows):
            store(found, row * LANES, sector(get(points, at(plan.order, row)), sectors))
        if len(levels):
            for pixel in range(rows * LANES):
                assign(pattern, tile * rows * LANES + pixel, at(levels, at(found, pixel)))
        else:
            for row in range(rows):
                store(pattern, (tile * rows + row) * LANES, load(found, row * LANES))


@kernel
def measure(
    counter: np.ndarray,
    start: int,
    stop: int,
    plan: FftPlan,
    terms: Terms,
    pattern: np.ndarray,
    table: np.ndarray,
    light: np.ndarray,
    sums: np.ndarray,
) -> None:
    """`Waves.fields`, for each tile. `table` holds the real parts, and then the imaginary."""
    points, lanes, rows = scratch(plan.room * POINT), scratch(POINT), len(terms.unwindow)
    for tile in range(start, stop):
        if taken(counter, tile):
            continue
        for row in range(rows):
            labels = load(pattern, (tile * rows + row) * LANES)
            value = join(look_up(table, 0, labels), look_up(table, table.shape[1], labels))
            if len(light):
                value = value * get(light, tile * rows + row)
            put(points, row, value * at(terms.unwindow, row))
        _gather(points, tile, plan, terms, lanes, sums)


@part
def _modulated(turns: Any) -> Any:
    """Good for 128 turns either way."""
    return phasor(truncated(turns * 2.0**24) << 8)


@kernel
def measure_blurred(
    counter: np.ndarray,
    start: int,
    stop: int,
    plan: FftPlan,
    terms: Terms,
    turns: np.ndarray,
    blur: Blur,
    amplitude: np.ndarray,
    light: np.ndarray,
    sums: np.ndarray,
) -> None:
    """The same for one point of each pixel, from the pixels' phases in turns.

    `amplitude` is its value at 0 turns, and its slope.
    """
    points, lanes, rows = scratch(plan.room * POINT), scratch(POINT), len(terms.unwindow)
    blurred = scratch(len(turns) * LANES)
    for tile in range(start, stop):
        if taken(counter, tile):
            continue
        _blur(turns, tile, blur, blurred)
        for row in range(rows):
            phase = load(blurred, row * LANES)
            size = (phase * at(amplitude, 1) + at(amplitude, 0)) * at(terms.unwindow, row)
            value = _modulated(phase) * size
            put(points, row, value * get(light, tile * rows + row) if len(light) else value)
        _gather(points, tile, plan, terms, lanes, sums)


@kernel
def pull(
    counter: np.ndarray,
    start: int,
    stop: int,
    plan: FftPlan,
    terms: Terms,
    weights: np.ndarray,
    turns: np.ndarray,
    blur: Blur,
    light: np.ndarray,
    losses: np.ndarray,
) -> None:
    """How much each point's phase lowers the real part of the weighted sum of the fields.

    `losses` has the same border as `turns`.
    """
    points, blurred = scratch(plan.room * POINT), scratch(len(turns) * LANES)
    rows, width = len(terms.unwindow), turns.shape[1]
    corner = len(blur.down) // 2 * width + len(blur.across) // 2
    for tile in range(start, stop):
        if taken(counter, tile):
            continue
        _sum_waves(points, tile, plan, terms, weights)
        _blur(turns, tile, blur, blurred)
        for row in range(rows):
            value = get(points, at(plan.order, row)) * _modulated(load(blurred, row * LANES))
            if len(light):
                value = value * get(light, tile * rows + row)
            store(
                losses, corner + row * width + tile * LANES, imag(value) * at(terms.unwindow, row)
            )


@kernel
def subtract_blurred(
    counter: np.ndarray, start: int, stop: int, values: np.ndarray, blur: Blur, total: np.ndarray
) -> None:
    rows, width = total.shape
    blurred = scratch(len(values) * LANES)
    for tile in range(start, stop):
        if taken(counter, tile):
            continue
        _blur(values, tile, blur, blurred)
        for row in range(rows):
            place = row * width + tile * LANES
            store(total, place, load(total, place) - load(blurred, row * LANES))
