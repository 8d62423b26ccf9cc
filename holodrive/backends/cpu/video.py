"""Strips of packed words, and their way into the video frame.

A strip is uint32 [cell, tile, row, lane], for a few neighboring tiles of 16 grid columns.
"""

from typing import Any, NamedTuple

import numpy as np

from holodrive.devices.packing import Packing
from holodrive.kernels.jit import kernel, part, routine
from holodrive.kernels.simd.colors import store_rgb
from holodrive.kernels.simd.lanes import LANES, as_words, picker
from holodrive.kernels.simd.memory import (
    at,
    load,
    load_some,
    look_up,
    prefetch,
    scratch,
    store,
    taken,
)
from holodrive.system.optical_system import OpticalSystem

_first_interleaved, _last_interleaved = (
    picker(start + k // 2 + k % 2 * LANES for k in range(LANES)) for start in (0, LANES // 2)
)
_even, _odd = picker(range(0, 2 * LANES, 2)), picker(range(1, 2 * LANES, 2))
_reversed = picker(reversed(range(LANES)))


class Screen(NamedTuple):
    """How the grid maps to the video frame."""

    rows: int
    columns: int
    cell_rows: int
    cell_columns: int
    diamond: bool
    flip_x: bool
    flip_y: bool
    group: int
    """Tiles in a strip. Four fill whole cache lines of RGB, so that threads share none."""


def screen_of(system: OpticalSystem, threads: int) -> Screen:
    device, (rows, columns) = system.device, system.lattice.shape
    cell_rows, cell_columns = device.slots.shape[2:]
    group = min(max(columns // (4 * LANES * threads), 1), 4)
    return Screen(
        rows, columns, cell_rows, cell_columns, device.diamond, device.flip_x, device.flip_y, group
    )


def codes_of(packing: Packing, subframes: range) -> np.ndarray:
    """uint32 [cell, sub-frame, level]."""
    codes = packing.codes[subframes]
    return np.ascontiguousarray(codes.reshape(*codes.shape[:2], -1).transpose(2, 0, 1))


@part
def _video_words(strip: np.ndarray, screen: Screen, row: int, cell_row: int, run: int) -> Any:
    """The strip's `run`-th 16 pixels of one video row, for cells up to two pixels wide."""
    tile_words = screen.rows * LANES
    start = cell_row * screen.cell_columns * screen.group * tile_words + row * LANES
    if screen.diamond:
        start += 2 * run * tile_words
        a, b = load(strip, start), load(strip, start + tile_words)
        return _odd(a, b) if row & 1 else _even(a, b)
    if screen.cell_columns == 2:
        start += (run >> 1) * tile_words
        a, b = load(strip, start), load(strip, start + screen.group * tile_words)
        return _last_interleaved(a, b) if run & 1 else _first_interleaved(a, b)
    return load(strip, start + run * tile_words)


@routine
def deliver(strip: np.ndarray, first: int, screen: Screen, video: np.ndarray, merge: bool) -> None:
    """Write the strip that starts at grid column `first`; with `merge`, add to what is there."""
    height, width = video.shape[:2]
    count, step = min(screen.group * LANES, screen.columns - first), 2 if screen.diamond else 1
    whole = count - count % (step * LANES) if step * screen.cell_columns <= 2 else 0
    runs, left = whole * screen.cell_columns // (step * LANES), first * screen.cell_columns // step
    left, onward = (width - LANES - left, -LANES) if screen.flip_x else (left, LANES)
    ahead = -12 if screen.flip_y else 12  # The processor does not predict jumps of a whole row.
    for row in range(screen.rows):
        for cell_row in range(screen.cell_rows):
            y = row * screen.cell_rows + cell_row
            y = height - 1 - y if screen.flip_y else y
            prefetch(video, ((y + ahead) * width + left + runs * onward) * 3)
            for run in range(runs):
                place = y * width + left + run * onward
                words = _video_words(strip, screen, row, cell_row, run)
                prefetch(video, (place + ahead * width) * 3)
                words = _reversed(words, words) if screen.flip_x else words
                store_rgb(video, place * 3, words, merge)
            start = whole + (row & 1 if screen.diamond else 0)
            if start >= count:
                continue
            for cell_column in range(screen.cell_columns):
                cell = cell_row * screen.cell_columns + cell_column
                for offset in range(start, count, step):
                    tile = cell * screen.group + (offset >> 4)
                    word = at(strip, (tile * screen.rows + row) * LANES + (offset & 15))
                    x = ((first + offset) >> (step - 1)) * screen.cell_columns + cell_column
                    x = width - 1 - x if screen.flip_x else x
                    for channel in range(3):
                        old = at(video, (y * width + x) * 3 + channel) if merge else 0
                        video[y, x, channel] = old | word >> 8 * channel


@kernel
def paint(
    counter: np.ndarray,
    levels: np.ndarray,
    codes: np.ndarray,
    screen: Screen,
    video: np.ndarray,
    merge: bool,
) -> None:
    """Pack (n, rows, columns) levels by their (cell, n, level) codes."""
    cells, count, depth = codes.shape
    strip = scratch(cells * screen.group * screen.rows * LANES).view(np.uint32)
    spare = np.empty(LANES, np.uint8)
    for first in range(0, screen.columns, screen.group * LANES):
        if taken(counter, first):
            continue
        strip[:] = 0
        stop = min(first + screen.group * LANES, screen.columns)
        for plane in range(cells * count):
            cell, subframe = divmod(plane, count)
            low, change = at(codes, plane * depth), at(codes, plane * depth + 1)
            for row in range(screen.rows):
                for x in range(first, stop, LANES):
                    source = (subframe * screen.rows + row) * screen.columns + x
                    level = load_some(levels, source, stop - x, spare)
                    if depth == 2:
                        word = level * (low ^ change) ^ as_words(low)
                    else:
                        word = look_up(codes, plane * depth, level)
                    tile = cell * screen.group + (x - first) // LANES
                    place = (tile * screen.rows + row) * LANES
                    store(strip, place, load(strip, place) | word)
        deliver(strip, first, screen, video, merge)
