"""One axis of a 2-D transform, with padding, cropping and transposition folded in.

Arrays here are [field, tile, point] of complex lanes. A sweep transforms along the points and
leaves its result transposed, so that the next sweep takes the other axis.
"""

from typing import Any, NamedTuple

import numpy as np

from holodrive.kernels.jit import kernel, part, routine
from holodrive.kernels.simd.fft import FftPlan, plan_for, transform
from holodrive.kernels.simd.lanes import LANES, conjugate, dot, join, signed, times_i
from holodrive.kernels.simd.memory import (
    at,
    load,
    load_some,
    look_up,
    scratch,
    store,
    taken,
    transpose,
    transpose_picked,
)
from holodrive.kernels.simd.tiles import POINT, clear, get, put, put_transposed


class Sweep(NamedTuple):
    plan: FftPlan
    places: np.ndarray
    """The point that each input goes to: a run, which may wrap around."""
    picks: np.ndarray
    """The point that each output comes from."""


def forward(length: int, inputs: np.ndarray, outputs: np.ndarray) -> Sweep:
    """An unnormalized DFT, from values at the `inputs` to those at the `outputs`."""
    plan = plan_for(length)
    return Sweep(plan, (inputs % length).astype(np.int32), plan.forward(outputs))


def inverse(length: int, inputs: np.ndarray, outputs: np.ndarray) -> Sweep:
    return forward(length, inputs, -outputs)


@routine
def begin(tile: np.ndarray, sweep: Sweep) -> None:
    """Zero the points that no input goes to."""
    length, first = sweep.plan.length, sweep.places[0]
    stop = first + len(sweep.places)
    clear(tile, max(stop - length, 0), first)
    clear(tile, stop, length)


@routine
def emit(
    tile: np.ndarray, picks: np.ndarray, block: np.ndarray, out: np.ndarray, line: int
) -> None:
    """The picked points become the lanes of out[:, 16·line:], and the lanes its points."""
    whole = min(len(picks) // LANES, len(out))
    for out_tile in range(whole):
        place = (out_tile * out.shape[1] + line * LANES) * POINT
        for half in range(0, POINT, LANES):
            transpose_picked(tile, half, picks, out_tile * LANES, POINT, out, place + half)
    for out_tile in range(whole, len(out)):
        for lane in range(LANES):
            index = out_tile * LANES + lane
            put(block, lane, get(tile, at(picks, index)) if index < len(picks) else join(0.0, 0.0))
        put_transposed(block, out, out_tile * out.shape[1] + line * LANES)


@routine
def swept(source: np.ndarray, start: int, sweep: Sweep, tile: np.ndarray) -> None:
    """Transform source[start:] in the tile."""
    begin(tile, sweep)
    for point in range(len(sweep.places)):
        put(tile, at(sweep.places, point), get(source, start + point))
    transform(tile, sweep.plan)


@kernel
def sweep_levels(
    counter: np.ndarray,
    levels: np.ndarray,
    transmissions: np.ndarray,
    light: np.ndarray,
    sweep: Sweep,
    twins: np.ndarray,
    out: np.ndarray,
) -> None:
    """A sweep down the columns of (rows, columns) levels, under `light` in [tile, row] points.

    `transmissions` is (2, L), real parts first. Where the aperture is real, `twins` holds the
    picks of the opposite frequencies, and two tiles share each transform; `out` then has room for
    an even number of tiles. Without any `light`, all is lit evenly.
    """
    rows, columns = levels.shape
    tiles, together, depth = -(-columns // LANES), 2 if len(twins) else 1, transmissions.shape[1]
    tile, spare = scratch(sweep.plan.room * POINT), np.empty(LANES, np.uint8)
    block, other = scratch(LANES * POINT), scratch(LANES * POINT)
    low, rise = transmissions[0, 0], transmissions[0, 1] - transmissions[0, 0]
    for first in range(0, tiles, together):
        if taken(counter, first):
            continue
        x, second = first * LANES, min(first + 1, tiles - 1)
        begin(tile, sweep)
        for row in range(rows):
            level = load_some(levels, row * columns + x, columns - x, spare)
            if len(twins):
                after = load_some(levels, row * columns + x + LANES, columns - x - LANES, spare)
                a, b = signed(level) * rise + low, signed(after) * rise + low
                if len(light):
                    a *= load(light, (first * rows + row) * POINT)
                    b *= load(light, (second * rows + row) * POINT)
                value = join(a, b)
            else:
                value = join(look_up(transmissions, 0, level), look_up(transmissions, depth, level))
                if len(light):
                    value *= get(light, first * rows + row)
            put(tile, row, value)
        transform(tile, sweep.plan)
        if not len(twins):
            emit(tile, sweep.picks, block, out, first)
            continue
        for out_tile in range(len(out)):
            for lane in range(LANES):
                index = min(out_tile * LANES + lane, len(twins) - 1)
                own, twin = get(tile, sweep.picks[index]), conjugate(get(tile, twins[index]))
                put(block, lane, (own + twin) * 0.5)
                put(other, lane, times_i(twin - own) * 0.5)
            put_transposed(block, out, out_tile * out.shape[1] + x)
            put_transposed(other, out, out_tile * out.shape[1] + x + LANES)


@kernel
def detect(counter: np.ndarray, source: np.ndarray, sweep: Sweep, out: np.ndarray) -> None:
    """A last sweep of one field, to 2w + 1 half pixels, whose intensity is binned to w."""
    tile, sums = scratch(sweep.plan.room * POINT), scratch(len(sweep.picks) * LANES)
    block = scratch(LANES * LANES)
    for task in range(len(source)):
        if taken(counter, task):
            continue
        swept(source, task * source.shape[1], sweep, tile)
        expose(tile, sweep.picks, sums, False)
        bin_across(sums, len(sweep.picks) // 2, block, out, task)


@part
def expose(tile: np.ndarray, picks: np.ndarray, sums: np.ndarray, add: bool) -> None:
    """The intensity of the picked points, stored in `sums` or added to them."""
    for point in range(len(picks)):
        value = get(tile, at(picks, point))
        light = dot(value, value)
        store(sums, point * LANES, light + load(sums, point * LANES) if add else light)


@routine
def bin_across(sums: np.ndarray, width: int, block: np.ndarray, out: np.ndarray, tile: int) -> None:
    """2·width + 1 real lanes, binned by ¼, ½, ¼, become 16 rows of a plain 2-D array."""
    for x in range(0, width, LANES):
        for lane in range(LANES):
            store(block, lane * LANES, _binned(sums, 2 * min(x + lane, width - 1) * LANES))
        transpose(block, 0, LANES, out, tile * LANES * out.shape[1] + x, out.shape[1])


@part
def _binned(sums: np.ndarray, start: int) -> Any:
    sides = load(sums, start) + load(sums, start + 2 * LANES)
    return sides * 0.25 + load(sums, start + LANES) * 0.5


@kernel
def bin_down(half_rows: np.ndarray, period: int, first: int, scale: float, out: np.ndarray) -> None:
    """Bin rows `first`, `first` + 1, ... by ¼, ½, ¼ into `out`, wrapping around at `period`."""
    quarter = np.float32(scale / 4)
    for row in range(len(out)):
        above, middle = half_rows[(first + 2 * row) % period], half_rows[first + 2 * row + 1]
        below, result = half_rows[(first + 2 * row + 2) % period], out[row]
        for x in range(len(result)):
            result[x] = (above[x] + below[x] + middle[x] + middle[x]) * quarter
