"""The pass along the SLM's columns, between the state and the lines.

The lines are words of [sub-frame, shift down, tile of 16 window rows, column, lane]. A pair of
real sub-frames a + ib is parted here: Z + twin* is 2A, and Z − twin* is 2iB. The way back is
the adjoint, so the factor i never has to be taken out.
"""

import numpy as np

from holodrive.backends.cpu.descent.axes import Axis
from holodrive.backends.cpu.descent.state import PAIRED, Move, Slm, advance, show
from holodrive.backends.cpu.descent.words import field_of, field_word
from holodrive.kernels.jit import kernel, part, routine
from holodrive.kernels.simd.fft import transform
from holodrive.kernels.simd.lanes import LANES, conjugate
from holodrive.kernels.simd.memory import at, load, prefetch, scratch, store, taken, transpose
from holodrive.kernels.simd.tiles import POINT, clear, get, put

_BLOCK = LANES * LANES

RUN = 8
"""A thread takes so many tiles in a row, so that it can fetch each while it works on the last."""


@kernel
def sweep_columns(
    counter: np.ndarray,
    state: np.ndarray,
    lines: np.ndarray,
    slm: Slm,
    down: Axis,
    move: Move,
    layer: int,
    hardness: float,
    shown: int,
) -> None:
    """End one step with `move`, unless its layer is −1. Then replay the first `shown` fields."""
    plain, shifted = scratch(down.plan.room * POINT), scratch(down.plan.room * POINT)
    block = scratch(2 * _BLOCK).view(np.uint32)
    tiles, fields = state.shape[1], 2 if slm.kind == PAIRED else 1
    skipped = False
    for task in range(len(lines) // fields * tiles):
        if task % RUN == 0:
            skipped = taken(counter, task)
        if skipped:
            continue
        plane, x_tile = task // tiles, task % tiles
        if move.layer >= 0:
            for shift in range(2):
                tile = shifted if shift else plain
                _gather(lines, plane * fields, fields, shift, x_tile, down, block, tile)
                transform(tile, down.plan)
            advance(state, plane, x_tile, slm, move, down, plain, shifted)
        if plane * fields < shown:
            show(state, plane, x_tile, slm, layer, hardness, down, plain, shifted)
            for shift in range(2):
                tile = shifted if shift else plain
                transform(tile, down.plan)
                _scatter(lines, plane * fields, fields, shift, x_tile, down, block, tile)


@part
def _block_at(lines: np.ndarray, field: int, shift: int, top: int, x_tile: int) -> int:
    row_tile = (2 * field + shift) * lines.shape[2] + top // LANES
    return (row_tile * lines.shape[3] + x_tile * LANES) * LANES


@routine
def _gather(
    lines: np.ndarray,
    first: int,
    fields: int,
    shift: int,
    x_tile: int,
    down: Axis,
    block: np.ndarray,
    tile: np.ndarray,
) -> None:
    """The spectrum of 16 columns of a plane. Samples add up where the window meets its twin."""
    count, table = down.pixels + shift, shift * down.places.shape[1]
    clear(tile, np.int64(0), down.plan.length)
    for top in range(0, count, LANES):
        for field in range(fields):
            ahead = _block_at(lines, first + field, shift, top + 2 * LANES, x_tile)
            for lane in range(LANES):
                prefetch(lines, ahead + lane * LANES)
            start = _block_at(lines, first + field, shift, top, x_tile)
            transpose(lines, start, LANES, block, field * _BLOCK, LANES)
        for lane in range(min(LANES, count - top)):
            place, a = at(down.places, table + top + lane), field_of(load(block, lane * LANES))
            if fields == 2:
                b = field_of(load(block, _BLOCK + lane * LANES))
                twin = at(down.twins, table + top + lane)
                put(tile, twin, get(tile, twin) + conjugate(a - b))
                a += b
            put(tile, place, get(tile, place) + a)


@routine
def _scatter(
    lines: np.ndarray,
    first: int,
    fields: int,
    shift: int,
    x_tile: int,
    down: Axis,
    block: np.ndarray,
    tile: np.ndarray,
) -> None:
    """The adjoint of `_gather`, from a transformed tile."""
    order, table = down.plan.order, shift * down.places.shape[1]
    for top in range(0, down.pixels + shift, LANES):
        for lane in range(LANES):
            own = get(tile, at(order, at(down.places, table + top + lane)))
            if fields == 2:
                twin = conjugate(get(tile, at(order, at(down.twins, table + top + lane))))
                store(block, _BLOCK + lane * LANES, field_word(own - twin))
                own += twin
            store(block, lane * LANES, field_word(own))
            for field in range(fields):
                prefetch(
                    lines, _block_at(lines, first + field, shift, top, x_tile + 1) + lane * LANES
                )
        for field in range(fields):
            start = _block_at(lines, first + field, shift, top, x_tile)
            transpose(block, field * _BLOCK, LANES, lines, start, LANES)
