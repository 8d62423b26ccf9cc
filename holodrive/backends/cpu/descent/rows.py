"""The passes along the window's rows. Each rewrites the lines where they lie.

Of a step's two grids one is shifted down, and one across: the same one if `pair` is 1.
Window-sized arrays are as `error` describes them.
"""

import numpy as np

from holodrive.backends.cpu.descent.axes import Axis
from holodrive.backends.cpu.descent.error import grid_at, inside_rows, sample_at
from holodrive.backends.cpu.descent.words import field_of, field_word
from holodrive.kernels.jit import kernel
from holodrive.kernels.simd.fft import transform
from holodrive.kernels.simd.lanes import LANES, as_reals, conjugate, dot
from holodrive.kernels.simd.memory import at, load, scratch, store, taken
from holodrive.kernels.simd.tiles import POINT, clear, complex_at, get, put


@kernel
def detect_rows(
    counter: np.ndarray,
    lines: np.ndarray,
    count: int,
    height: int,
    across: Axis,
    pair: int,
    powers: np.ndarray,
) -> None:
    """Lines become the window's fields. Their intensity is summed into their grid of `powers`."""
    row_tiles, stride = lines.shape[2:4]
    plan, pitch = across.plan, powers.shape[2]
    tile, sums = scratch(plan.room * POINT), scratch(stride * LANES)
    for task in range(2 * row_tiles):
        down, top = task // row_tiles, task % row_tiles * LANES
        if top >= height + down or taken(counter, task):
            continue
        shift = down if pair else 1 - down
        samples, table = across.pixels + shift, shift * across.places.shape[1]
        for x in range(samples):
            store(sums, x * LANES, as_reals(0.0))
        for field in range(count):
            start = (2 * field * row_tiles + task) * stride
            for x in range(plan.length):
                value = field_of(load(lines, (start + x) * LANES))
                put(tile, x, value * complex_at(across.ramp, x) if shift else value)
            transform(tile, plan)
            for x in range(samples):
                value = get(tile, at(plan.order, at(across.places, table + x)))
                store(sums, x * LANES, load(sums, x * LANES) + dot(value, value))
                store(lines, (start + x) * LANES, field_word(value))
        for x in range(samples):
            place = grid_at(powers, down, shift) + sample_at(x, top, pitch)
            store(powers, place, inside_rows(load(sums, x * LANES), top, height + down))


@kernel
def return_rows(
    counter: np.ndarray,
    lines: np.ndarray,
    count: int,
    height: int,
    across: Axis,
    pair: int,
    gain: np.ndarray,
) -> None:
    """The window's fields, times the gain on their grid, become lines again."""
    row_tiles, stride = lines.shape[2:4]
    plan, pitch = across.plan, gain.shape[2]
    tile, gains = scratch(plan.room * POINT), scratch(stride * LANES)
    for task in range(2 * row_tiles):
        down, top = task // row_tiles, task % row_tiles * LANES
        if top >= height + down or taken(counter, task):
            continue
        shift = down if pair else 1 - down
        samples, first = across.pixels + shift, across.places[shift, 0]
        for x in range(samples):
            place = grid_at(gain, down, shift) + sample_at(x, top, pitch)
            store(gains, x * LANES, load(gain, place))
        for field in range(count):
            start = (2 * field * row_tiles + task) * stride
            clear(tile, max(first + samples - plan.length, 0), first)
            clear(tile, first + samples, plan.length)
            for x in range(samples):
                value = field_of(load(lines, (start + x) * LANES)) * load(gains, x * LANES)
                place = at(across.places, shift * across.places.shape[1] + x)
                # Where the window spans the periodic field, its first and last edges are one.
                put(tile, place, value + get(tile, place) if x == plan.length else value)
            transform(tile, plan)
            for x in range(plan.length):
                value = get(tile, at(across.returns, x))
                if shift:
                    value *= conjugate(complex_at(across.ramp, x))
                store(lines, (start + x) * LANES, field_word(value))
