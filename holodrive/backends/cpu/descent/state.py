"""The SLM's side of a descent: how the state begins, what it shows and how it moves.

The state is words of [part, tile of 16 columns, row, lane]. A part is a binary sub-frame, or the
real or the imaginary half of a multi-level one. A *plane* is the parts that share a transform.
"""

from typing import Any, NamedTuple

import numpy as np

from holodrive.backends.cpu.descent.axes import Axis
from holodrive.backends.cpu.descent.words import clipped, pixel_word, state_of, velocity_of
from holodrive.backends.cpu.synthesis import Batch, hologram_columns
from holodrive.kernels.jit import kernel, part, routine
from holodrive.kernels.simd.angles import sector
from holodrive.kernels.simd.lanes import (
    LANES,
    absolute,
    as_reals,
    conjugate,
    dot,
    greater,
    imag,
    join,
    real,
    root,
    where,
)
from holodrive.kernels.simd.memory import at, load, look_up, prefetch, scratch, store, taken
from holodrive.kernels.simd.tiles import POINT, complex_at, get, put

SINGLE, PAIRED, MULTILEVEL = range(3)
"""A plane holds one binary sub-frame, two of them, or one complex one."""


class Slm(NamedTuple):
    kind: int
    offset: tuple[float, float]
    """Its real and imaginary parts."""
    strengths: np.ndarray
    """Of each part."""
    nearest: np.ndarray
    """(2, sectors): the real and imaginary parts of the level nearest to each angle."""
    beam: np.ndarray
    """[tile, row] points of beam + i·mobility, or none."""
    wavefronts: np.ndarray
    """[layer, tile, row] points, or none."""


class Move(NamedTuple):
    """As in `Step`, with the transforms' scale in the rate."""

    layer: int
    momentum: float
    push: float
    rate: float
    keep: float
    stride: float
    slide: float


@part
def first_part(kind: int, plane: int) -> int:
    return plane if kind == SINGLE else 2 * plane


@part
def _into_disk(value: Any) -> Any:
    return value * (1.0 / root(greater(dot(value, value), 1.0)))


@kernel
def start_planes(
    counter: np.ndarray, batch: Batch, kind: int, first: int, scale: float, state: np.ndarray
) -> None:
    """The batch's holograms become the planes from `first` on, at rest."""
    tiles, rows = state.shape[1:3]
    tile, total = scratch(batch.down.plan.room * POINT), scratch(rows * POINT)
    corrected, picks, rest = len(batch.wavefronts) > 0, batch.down.picks, as_reals(0.0)
    for task in range((len(batch.firsts) - 1) * tiles):
        if taken(counter, task):
            continue
        index, x_tile = task // tiles, task % tiles
        hologram_columns(batch, index, x_tile, tile, total)
        # A pair's hologram has each field and its twin, and so twice its real part.
        doubled = kind == PAIRED and at(batch.firsts, index + 1) - at(batch.firsts, index) > 1
        factor = scale / 2 if doubled else scale
        start = (first_part(kind, first + index) * tiles + x_tile) * rows
        for row in range(rows):
            value = (get(total, row) if corrected else get(tile, at(picks, row))) * factor
            if kind == MULTILEVEL:
                value = _into_disk(value)
            store(state, (start + row) * LANES, pixel_word(clipped(real(value), 1.0), rest))
            if kind != SINGLE:
                word = pixel_word(clipped(imag(value), 1.0), rest)
                store(state, (start + tiles * rows + row) * LANES, word)


@part
def _blended(word: Any, soft: float, low: float, high: float) -> Any:
    value = state_of(word)
    return value * soft + where(value < 0.0, as_reals(low), high)


@routine
def show(
    state: np.ndarray,
    plane: int,
    x_tile: int,
    slm: Slm,
    layer: int,
    hardness: float,
    down: Axis,
    plain: np.ndarray,
    shifted: np.ndarray,
) -> None:
    """The light that leaves 16 columns of a plane, for each of the two grids."""
    tiles, rows = state.shape[1:3]
    first, sectors = first_part(slm.kind, plane), slm.nearest.shape[1]
    start, gap = (first * tiles + x_tile) * rows * LANES, tiles * rows * LANES
    a = at(slm.strengths, first)
    b = at(slm.strengths, first + 1) if slm.kind == PAIRED else a
    soft, low, high = 1 - hardness, slm.offset[0] - hardness, slm.offset[0] + hardness
    offset = join(a * slm.offset[0], a * slm.offset[1])
    for row in range(rows):
        place = start + row * LANES
        prefetch(state, place + rows * LANES)
        if slm.kind != SINGLE:
            prefetch(state, place + rows * LANES + gap)
        if slm.kind == MULTILEVEL:
            value = join(state_of(load(state, place)), state_of(load(state, place + gap)))
            angle = sector(value, sectors)
            level = join(look_up(slm.nearest, 0, angle), look_up(slm.nearest, sectors, angle))
            value = value * (a * soft) + level * (a * hardness) + offset
        else:
            other = imag(offset)
            if slm.kind == PAIRED:
                other = _blended(load(state, place + gap), b * soft, b * low, b * high)
            value = join(_blended(load(state, place), a * soft, a * low, a * high), other)
        if len(slm.beam):
            value *= real(get(slm.beam, x_tile * rows + row))
        if len(slm.wavefronts):
            value *= conjugate(get(slm.wavefronts, (layer * tiles + x_tile) * rows + row))
        put(plain, row, value)
        put(shifted, row, value * complex_at(down.ramp, row))


@part
def _velocity(word: Any, gradient: Any, move: Move) -> Any:
    return velocity_of(word) * move.momentum + state_of(word) * move.push - gradient * move.rate


@part
def _moved(word: Any, gradient: Any, move: Move) -> Any:
    velocity = _velocity(word, gradient, move)
    value = velocity * move.stride + state_of(word) * move.keep
    velocity = where(1.0 < absolute(value), velocity * move.slide, velocity)  # noqa: SIM300
    return pixel_word(clipped(value, 1.0), velocity)


@routine
def advance(
    state: np.ndarray,
    plane: int,
    x_tile: int,
    slm: Slm,
    move: Move,
    down: Axis,
    plain: np.ndarray,
    shifted: np.ndarray,
) -> None:
    """Move 16 columns of a plane, by the light that has come back from the two grids."""
    tiles, rows = state.shape[1:3]
    start = (first_part(slm.kind, plane) * tiles + x_tile) * rows * LANES
    gap = tiles * rows * LANES
    for row in range(rows):
        place, pick = start + row * LANES, at(down.returns, row)
        gradient = get(plain, pick) + get(shifted, pick) * conjugate(complex_at(down.ramp, row))
        if len(slm.beam):
            gradient *= imag(get(slm.beam, x_tile * rows + row))
        if len(slm.wavefronts):
            gradient *= get(slm.wavefronts, (move.layer * tiles + x_tile) * rows + row)
        if slm.kind == MULTILEVEL:
            a, b = load(state, place), load(state, place + gap)
            speed = join(_velocity(a, real(gradient), move), _velocity(b, imag(gradient), move))
            value = join(state_of(a), state_of(b)) * move.keep + speed * move.stride
            speed *= where(1.0 < dot(value, value), as_reals(move.slide), 1.0)  # noqa: SIM300
            value = _into_disk(value)
            store(state, place, pixel_word(real(value), real(speed)))
            store(state, place + gap, pixel_word(imag(value), imag(speed)))
        else:
            store(state, place, _moved(load(state, place), real(gradient), move))
            if slm.kind == PAIRED:
                store(state, place + gap, _moved(load(state, place + gap), imag(gradient), move))
