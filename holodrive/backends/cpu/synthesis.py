"""From amplitude to packed bits in two passes, each of which keeps its tile in cache.

The first pass draws random phases and transforms along x, for the lit rows only. The second
transforms along y, then rotates, quantizes and packs. Between them lie the `lines`:
[part, tile of 16 columns, lit row] points, where a part is one layer or half of a pair.
"""

from typing import Any, NamedTuple

import numpy as np

from holodrive.backends.cpu.quantizing import RUN, pack
from holodrive.backends.cpu.video import Screen, deliver
from holodrive.backends.randomness import MULTIPLIERS
from holodrive.kernels.jit import kernel, part, routine
from holodrive.kernels.simd.angles import phasor
from holodrive.kernels.simd.fft import transform
from holodrive.kernels.simd.lanes import (
    LANES,
    conjugate,
    counting,
    imag,
    real,
    root,
    times_i,
)
from holodrive.kernels.simd.memory import at, load, load_some, scratch, store, taken, transpose
from holodrive.kernels.simd.sweeps import Sweep, begin, emit
from holodrive.kernels.simd.tiles import POINT, get, put

_FIRST, _SECOND, _THIRD = MULTIPLIERS


class Phases(NamedTuple):
    """Fields that are yet to be drawn."""

    amplitude: np.ndarray
    """[layer, tile of 16 rows, column, lane]."""
    draws: np.ndarray
    """The layer and key of each part."""
    corner: int
    """The first pixel's number: row·65536 + column."""
    tilt: tuple[int, ...] = (0, 0)
    """2⁻³² turns to add for each column, and for each row."""


class Batch(NamedTuple):
    """Sets whose lines are ready."""

    lines: np.ndarray
    firsts: np.ndarray
    """Set n has the parts firsts[n] to firsts[n + 1]: one for each layer, or a pair."""
    wavefronts: np.ndarray
    """[layer, tile, row] points, or none at all for one plain layer."""
    down: Sweep


@kernel
def tile_roots(counter: np.ndarray, intensity: np.ndarray, amplitude: np.ndarray) -> None:
    """(h, w) intensity to amplitude as [tile of 16 rows, column padded to 16, lane]."""
    height, width = intensity.shape
    block, spare = scratch(LANES * LANES), scratch(LANES)
    for tile in range(len(amplitude)):
        if taken(counter, tile):
            continue
        block[:] = 0
        for x in range(0, width, LANES):
            for lane in range(min(LANES, height - tile * LANES)):
                light = load_some(intensity, (tile * LANES + lane) * width + x, width - x, spare)
                store(block, lane * LANES, root(light))
            transpose(block, 0, LANES, amplitude, (tile * amplitude.shape[1] + x) * LANES, LANES)


@part
def _random_word(pixels: Any, key_0: int, key_1: int) -> Any:
    """`randomness.random_words`, for pixels numbered row·65536 + column."""
    word = pixels * _THIRD + key_0
    word = (word ^ word >> 16) * _FIRST ^ key_1
    word = (word ^ word >> 15) * _SECOND
    return word ^ word >> 16


@routine
def draw_row_tile(phases: Phases, task: int, places: np.ndarray, tile: np.ndarray) -> None:
    """Put 16 rows of a part's field at `places`. Tasks count row tiles, one part after another."""
    amplitude, draws, corner, (tilt_x, tilt_y) = phases
    row_tiles, stride = amplitude.shape[1:3]
    index, row_tile = divmod(task, row_tiles)
    layer, key_0, key_1 = draws[index, 0], draws[index, 1], draws[index, 2]
    rows = counting(row_tile * LANES)
    pixels, slope = (rows << 16) + corner, rows * tilt_y
    source = (layer * row_tiles + row_tile) * stride
    for x in range(len(places)):
        word = _random_word(pixels + x, key_0, key_1) + (slope + x * tilt_x)
        put(tile, at(places, x), phasor(word) * load(amplitude, (source + x) * LANES))


@kernel
def random_rows(counter: np.ndarray, phases: Phases, across: Sweep, lines: np.ndarray) -> None:
    """The first pass."""
    row_tiles = phases.amplitude.shape[1]
    tile, block = scratch(across.plan.room * POINT), scratch(LANES * POINT)
    for task in range(len(lines) * row_tiles):
        if taken(counter, task):
            continue
        begin(tile, across)
        draw_row_tile(phases, task, across.places, tile)
        transform(tile, across.plan)
        emit(tile, across.picks, block, lines[task // row_tiles], task % row_tiles)


@routine
def hologram_columns(
    batch: Batch, index: int, x_tile: int, tile: np.ndarray, total: np.ndarray
) -> None:
    """16 columns of a set's hologram: in `tile`, out of order, or with wavefronts in `total`."""
    lines, down, rows = batch.lines, batch.down, batch.down.plan.length
    layers, tiles, stride = max(len(batch.wavefronts), 1), lines.shape[1], lines.shape[2]
    first = batch.firsts[index]
    for layer in range(layers):
        source = ((first + layer) * tiles + x_tile) * stride
        begin(tile, down)
        if batch.firsts[index + 1] - first > layers:
            # The twin's rows, transformed along x, are the conjugates of the field's own.
            for row in range(len(down.places)):
                a, b = get(lines, source + row), get(lines, source + tiles * stride + row)
                put(tile, down.places[row], a + times_i(b))
            for row in range(len(down.places)):
                a, b = get(lines, source + row), get(lines, source + tiles * stride + row)
                twin = rows - down.places[row] if down.places[row] else 0
                put(tile, twin, get(tile, twin) + conjugate(a - times_i(b)))
        else:
            for row in range(len(down.places)):
                put(tile, down.places[row], get(lines, source + row))
        transform(tile, down.plan)
        if len(batch.wavefronts):
            source = (layer * tiles + x_tile) * rows
            for row in range(rows):
                value = get(tile, down.picks[row]) * get(batch.wavefronts, source + row)
                put(total, row, value + get(total, row) if layer else value)


@kernel
def pack_columns(
    counter: np.ndarray,
    batch: Batch,
    words: np.ndarray,
    edges: np.ndarray,
    screen: Screen,
    video: np.ndarray,
    merge: bool,
) -> None:
    """The second pass. words[cell, edges[n]:edges[n + 1]] are the sector words of set n."""
    rows, tiles, sets = screen.rows, batch.lines.shape[1], len(batch.firsts) - 1
    tile, total = scratch(batch.down.plan.room * POINT), scratch(rows * POINT)
    result, order = tile, batch.down.picks
    if len(batch.wavefronts):
        result, order = total, np.arange(rows, dtype=np.int32)
    strip = scratch(len(words) * screen.group * rows * LANES).view(np.uint32)
    spare = scratch(RUN * LANES).view(np.uint32)
    for first in range(0, tiles, screen.group):
        if taken(counter, first):
            continue
        for x_tile in range(first, min(first + screen.group, tiles)):
            for index in range(sets):
                hologram_columns(batch, index, x_tile, tile, total)
                for cell in range(len(words)):
                    table = words[cell, edges[index] : edges[index + 1]]
                    place = (cell * screen.group + x_tile - first) * rows * LANES
                    pack(result, order, table, spare, strip[place:], index > 0)
        deliver(strip, first * LANES, screen, video, merge)


@kernel
def store_columns(counter: np.ndarray, batch: Batch, planes: np.ndarray) -> None:
    """The second pass without packing: a real and maybe an imaginary plane, of whole tiles."""
    rows, stride = planes.shape[1:]
    tile, total = scratch(batch.down.plan.room * POINT), scratch(rows * POINT)
    corrected, picks = len(batch.wavefronts) > 0, batch.down.picks
    for x_tile in range(batch.lines.shape[1]):
        if taken(counter, x_tile):
            continue
        hologram_columns(batch, np.int64(0), x_tile, tile, total)
        for row in range(rows):
            value = get(total, row) if corrected else get(tile, picks[row])
            store(planes, row * stride + x_tile * LANES, real(value))
            if len(planes) == 2:
                store(planes, (rows + row) * stride + x_tile * LANES, imag(value))
