"""The `predict_intensity` primitive: the speckle between a window's samples, one axis at a time.

Along each axis the field goes to the reduced aperture and comes back shifted by half a pixel.
The whole pixels are known already, unless a beam changes them too.
"""

from typing import NamedTuple

import numpy as np

from holodrive.backends.cpu.buffers import Buffers
from holodrive.backends.cpu.synthesis import Phases, draw_row_tile
from holodrive.kernels.jit import kernel, routine
from holodrive.kernels.pool import KernelPool
from holodrive.kernels.simd import sweeps
from holodrive.kernels.simd.fft import transform
from holodrive.kernels.simd.lanes import LANES
from holodrive.kernels.simd.memory import at, scratch, taken
from holodrive.kernels.simd.sweeps import Sweep, begin, bin_across, emit, expose
from holodrive.kernels.simd.tiles import POINT, complex_at, get, put, tiles_of
from holodrive.optics.reduced import ReducedAperture, beam_profiles


class _Axis(NamedTuple):
    """It works in three tiles end to end: the aperture, the half pixels and the whole pixels."""

    to_aperture: Sweep
    shift: np.ndarray
    beam: np.ndarray
    picks: np.ndarray
    """The half pixels in and around the window."""


def _axis(length: int, first: int, count: int, beam: np.ndarray | None) -> _Axis:
    index = np.arange(length)
    sweep = sweeps.inverse(length, first + np.arange(count), index)
    light = (np.ones(length) if beam is None else beam) / length
    shift = (light * np.exp(-1j * np.pi * index / length)).astype(np.complex64).view(np.float32)
    pixel, between = np.divmod(np.arange(2 * first - 1, 2 * (first + count)), 2)
    place, room = sweep.plan.forward(pixel), sweep.plan.room
    picks = np.where(between, room + place, 2 * room + (pixel if beam is None else place))
    lit = np.empty(0, np.float32) if beam is None else light.astype(np.float32)
    return _Axis(sweep, shift, lit, picks.astype(np.int32))


class Forecast:
    def __init__(self, pool: KernelPool, buffers: Buffers, reduced: ReducedAperture) -> None:
        self._pool, self._buffers, self._inner = pool, buffers, (inner := reduced.inner)
        down, across = (None, None) if reduced.beam is None else beam_profiles(reduced.beam)
        self._across = _axis(reduced.shape[1], inner.x, inner.width, across)
        self._down = _axis(reduced.shape[0], inner.y, inner.height, down)
        self._tilt = tuple(round(-turns * 2**32) for turns in reduced.ramp_turns[::-1])

    def __call__(self, phases: Phases) -> np.ndarray:
        tiles, rows = tiles_of(len(self._across.picks)), tiles_of(self._inner.height) * LANES
        lines = self._buffers.points("small lines", len(phases.draws), tiles, rows)
        self._pool.run(_rows, rows, phases._replace(tilt=self._tilt), self._across, lines)
        half_columns = self._buffers.floats("half columns", tiles * LANES, rows)
        self._pool.run(_columns, tiles, lines, self._down, half_columns)
        seen = np.empty(self._inner.shape[::-1], np.float32)
        sweeps.bin_down(half_columns, len(half_columns), 0, 1.0, seen)
        return np.ascontiguousarray(seen.T)


@routine
def _interpolate(work: np.ndarray, axis: _Axis) -> None:
    """From the field in the first tile to the `picks`."""
    plan, picks = axis.to_aperture.plan, axis.to_aperture.picks
    between, whole = work[plan.room * POINT :], work[2 * plan.room * POINT :]
    for point in range(plan.length):
        put(whole, point, get(work, point))
    transform(work, plan)
    for point in range(plan.length):
        value = get(work, at(picks, point))
        put(between, point, value * complex_at(axis.shift, point))
        if len(axis.beam):
            put(whole, point, value * at(axis.beam, point))
    transform(between, plan)
    if len(axis.beam):
        transform(whole, plan)


@kernel
def _rows(counter: np.ndarray, phases: Phases, axis: _Axis, lines: np.ndarray) -> None:
    sweep, row_tiles = axis.to_aperture, phases.amplitude.shape[1]
    work, block = scratch(3 * sweep.plan.room * POINT), scratch(LANES * POINT)
    for task in range(len(lines) * row_tiles):
        if taken(counter, task):
            continue
        begin(work, sweep)
        draw_row_tile(phases, task, sweep.places, work)
        _interpolate(work, axis)
        emit(work, axis.picks, block, lines[task // row_tiles], task % row_tiles)


@kernel
def _columns(counter: np.ndarray, lines: np.ndarray, axis: _Axis, out: np.ndarray) -> None:
    """The fields' intensities summed, and binned down the columns, as the rows of `out`."""
    sweep, (tiles, stride) = axis.to_aperture, lines.shape[1:3]
    work, sums = scratch(3 * sweep.plan.room * POINT), scratch(len(axis.picks) * LANES)
    block = scratch(LANES * LANES)
    for task in range(tiles):
        if taken(counter, task):
            continue
        for field in range(len(lines)):
            begin(work, sweep)
            for row, place in enumerate(sweep.places):
                put(work, place, get(lines, (field * tiles + task) * stride + row))
            _interpolate(work, axis)
            expose(work, axis.picks, sums, field > 0)
        bin_across(sums, len(axis.picks) // 2, block, out, task)
