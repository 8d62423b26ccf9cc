"""From the state to the video frame."""

import numpy as np

from holodrive.backends.cpu.descent.words import state_of
from holodrive.backends.cpu.video import Screen, deliver
from holodrive.kernels.jit import kernel
from holodrive.kernels.simd.angles import sector
from holodrive.kernels.simd.lanes import LANES, as_words, join
from holodrive.kernels.simd.memory import at, load, look_up, scratch, store, taken


@kernel
def pack_state(
    counter: np.ndarray,
    state: np.ndarray,
    levels: np.ndarray,
    codes: np.ndarray,
    screen: Screen,
    video: np.ndarray,
    merge: bool,
) -> None:
    """Pack the nearest levels by their (cell, sub-frame, level) codes.

    `levels` gives the level of each sector of angle. Without any, the sign decides.
    """
    (cells, count, depth), (tiles, rows) = codes.shape, state.shape[1:3]
    length, gap = rows * LANES, tiles * rows * LANES
    strip = scratch(cells * screen.group * length).view(np.uint32)
    for first in range(0, tiles, screen.group):
        if taken(counter, first):
            continue
        for place in range(0, len(strip), LANES):
            store(strip, place, as_words(0))
        for x_tile in range(first, min(first + screen.group, tiles)):
            for plane in range(cells * count):
                cell, subframe = plane // count, plane % count
                low, high = at(codes, plane * depth), at(codes, plane * depth + 1)
                source = x_tile * length + subframe * (2 * gap if len(levels) else gap)
                result = (cell * screen.group + x_tile - first) * length
                for place in range(0, length, LANES):
                    pixel = load(state, source + place)
                    if len(levels):
                        value = join(state_of(pixel), state_of(load(state, source + gap + place)))
                        level = look_up(levels, 0, sector(value, len(levels)))
                        word = look_up(codes, plane * depth, level)
                    else:
                        word = (pixel >> 31) * (low ^ high) ^ low
                    store(strip, result + place, load(strip, result + place) | word)
        deliver(strip, first * LANES, screen, video, merge)
