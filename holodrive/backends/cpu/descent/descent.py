"""The `Descent` protocol: the arrays, the scales, and the order of the passes."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from holodrive.backends.cpu.descent import error, rows, state
from holodrive.backends.cpu.descent.axes import axis_of
from holodrive.backends.cpu.descent.columns import sweep_columns
from holodrive.backends.cpu.descent.packing import pack_state
from holodrive.backends.cpu.descent.state import MULTILEVEL, PAIRED, SINGLE, Move, Slm
from holodrive.backends.cpu.synthesis import Batch
from holodrive.backends.cpu.video import Screen, codes_of
from holodrive.backends.descent.goals import Goals
from holodrive.backends.descent.optics import DescentOptics
from holodrive.backends.descent.protocol import Start, Step
from holodrive.backends.host import HostFitted
from holodrive.backends.levels import sector_levels
from holodrive.backends.protocol import SubframeGroup
from holodrive.backends.randomness import Key, phase_key
from holodrive.devices.packing import Packing
from holodrive.kernels.pool import KernelPool
from holodrive.kernels.simd.lanes import LANES
from holodrive.kernels.simd.memory import aligned
from holodrive.kernels.simd.tiles import tiled, tiles_of

Batches = Callable[[Any, Sequence[SubframeGroup]], Iterator[tuple[Sequence[SubframeGroup], Batch]]]

_NO_MOVE = Move(-1, 0.0, 0.0, 0.0, 0.0, 0.0)


@dataclass(frozen=True)
class _Plane(SubframeGroup):
    """Its sub-frames have the random phases that they would have alone."""

    def key(self, draw: int) -> Key:
        if self.paired:
            return phase_key(self.seed, self.frame, self.subframes[draw], 0)
        return super().key(draw)


class CpuDescent:
    """`wavefronts` is [layer, tile, row] points. `batches` is the back end's first pass of OSPR."""

    def __init__(
        self,
        optics: DescentOptics,
        pool: KernelPool,
        wavefronts: np.ndarray,
        batches: Batches,
        screen: Screen,
        packing: Packing,
    ) -> None:
        self._channel = channel = optics.channel
        self._pool, self._batches, self._screen = pool, batches, screen
        self._codes = codes_of(packing, channel.subframes)
        self._goals: Goals[HostFitted] = Goals(optics)
        (length, width), count = channel.lattice.shape, len(channel.subframes)
        across, down = channel.lattice.frequencies(channel.window)
        self._down, self._across = axis_of(length, down), axis_of(width, across)

        kind = PAIRED if optics.paired else SINGLE if channel.device.binary else MULTILEVEL
        fields = count + count % 2 if kind == PAIRED else count
        strengths = np.pad(optics.strengths, (0, fields - count)).repeat(1 + (kind == MULTILEVEL))
        levels = sector_levels(channel.device) if kind == MULTILEVEL else np.empty(0)
        self._levels = levels.astype(np.uint32)
        nearest = channel.device.transmissions[self._levels]
        beam = aligned(0, 0, 2, LANES)
        if optics.beam is not None and optics.mobility is not None:
            beam = tiled(optics.beam + np.complex64(1j) * optics.mobility)
        nearest = np.array([nearest.real, nearest.imag])
        self._slm = Slm(kind, optics.offset, strengths, nearest, beam, wavefronts)

        shape, layers = channel.window.shape, len(optics.wavefronts)
        self._state = aligned(len(strengths), tiles_of(width), length, LANES, dtype=np.uint32)
        lines = tiles_of(shape[0] + 1), tiles_of(width + 1) * LANES, LANES
        self._lines = aligned(fields, 2, *lines, dtype=np.uint32)
        self._wanted, self._bias = error.bordered(layers, shape), error.bordered(layers, shape)
        self._powers, self._errors = error.bordered(2, shape), error.bordered(2, shape)
        self._move = _NO_MOVE
        """The end of the last step, which waits in the lines for the next pass."""

    def aim(self, fitted: HostFitted, light: float, least: float = 0.0) -> None:
        self._goals.aim(fitted, light, least)
        error.inside(self._wanted, self._channel.window.shape)[:] = self._goals.intensities

    def start(self, start: Start) -> None:
        if self._goals.keeps_state(start):
            return
        fitted, scale = self._goals.first_fitted(start)
        scale /= math.sqrt(math.prod(self._channel.lattice.shape))
        kind, subframes = self._slm.kind, self._channel.subframes
        size = 2 if kind == PAIRED else 1
        runs = [subframes[n : n + size] for n in range(0, len(subframes), size)]
        planes = [_Plane(run, len(run) == 2, start.seed, start.frame) for run in runs]
        self._move, self._bias[:], first = _NO_MOVE, 0, 0
        for sets, batch in self._batches(fitted, planes):
            tasks = len(sets) * self._state.shape[1]
            self._pool.run(state.start_planes, tasks, batch, kind, first, scale, self._state)
            first += len(sets)

    def step(self, step: Step) -> None:
        self._sweep(step.layer, step.hardness)
        (height, width), count = self._channel.window.shape, len(self._channel.subframes)
        kind, points = self._slm.kind, math.prod(self._channel.lattice.shape)
        lines, tiles = (self._lines, count, height, self._across, step.pair), self._lines.shape[2]
        self._pool.run(rows.detect_rows, 2 * tiles, *lines, self._powers)

        # The transforms are unnormalized, there are two grids, and a pair's fields are doubled.
        scale, white = 1 / (points * 2 * count * (4 if kind == PAIRED else 1)), self._goals.white
        limits = step.floor, step.ceiling, step.black_ceiling, step.retention, step.learning
        rule = error.Judgment(
            *map(float, (scale, white, step.dark * white, step.emphasis, *limits))
        )
        tasks, (errors, gain) = error.tasks_for(width), self._errors
        wanted, bias = self._wanted[step.layer], self._bias[step.layer]
        self._pool.run(
            error.judge, tasks, self._powers, step.pair, wanted, height, rule, bias, errors
        )
        self._pool.run(error.sharpen, tasks, errors, height, float(step.sharpen), gain)
        self._pool.run(rows.return_rows, 2 * tiles, *lines, gain)

        rate = step.rate / (2 * points) * {PAIRED: 0.5, SINGLE: 2, MULTILEVEL: 1}[kind]
        slide = step.slide if step.stride else 1
        self._move = Move(
            step.layer, *map(float, (step.momentum, step.push, rate, step.stride, slide))
        )

    def pack(self, canvas: Any) -> None:
        if self._move is not _NO_MOVE:
            self._sweep(-1, 0)
        frame = self._codes, self._screen, canvas.rgb, canvas.started
        self._pool.run(pack_state, self._state.shape[1], self._state, self._levels, *frame)
        canvas.started = True

    def _sweep(self, layer: int, hardness: float) -> None:
        arrays = self._state, self._lines, self._slm, self._down
        tasks = len(self._state) * self._state.shape[1]
        self._pool.run(sweep_columns, tasks, *arrays, self._move, layer, float(hardness))
        self._move = _NO_MOVE
