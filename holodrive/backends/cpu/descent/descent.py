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
from holodrive.backends.descent.goals import Goals, start_scale
from holodrive.backends.descent.optics import DescentOptics
from holodrive.backends.descent.protocol import Start, Step, View
from holodrive.backends.descent.viewer import BLUR_TAPS, PIXEL_TAPS, SHIFTS, grid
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

_NO_MOVE = Move(-1, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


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
        self._optics, self._channel = optics, (channel := optics.channel)
        self._pool, self._batches, self._screen = pool, batches, screen
        self._codes = codes_of(packing, channel.subframes)
        self._goals = Goals(optics)
        (length, width), count = channel.lattice.shape, len(channel.subframes)
        across, down = channel.lattice.frequencies(channel.window)
        self._down, self._across = axis_of(length, down), axis_of(width, across)

        kind = PAIRED if optics.paired else SINGLE if channel.device.binary else MULTILEVEL
        fields = count + count % 2 if kind == PAIRED else count
        strengths = np.pad(optics.strengths, (0, fields - count)).repeat(1 + (kind == MULTILEVEL))
        levels = sector_levels(channel.device) if kind == MULTILEVEL else np.empty(0)
        self._levels = levels.astype(np.uint32)
        nearest = channel.panel.transmissions[self._levels] - np.complex64(optics.offset)
        beam = aligned(0, 0, 2, LANES)
        if optics.mobility is not None:
            lit = 1 if optics.beam is None else optics.beam
            beam = tiled(lit + np.complex64(1j) * optics.mobility)
        nearest = np.array([nearest.real, nearest.imag])
        offset = optics.offset.real, optics.offset.imag
        self._slm = Slm(kind, offset, strengths, nearest, beam, wavefronts)

        shape, layers = channel.window.shape, len(optics.wavefronts)
        self._state = aligned(len(strengths), tiles_of(width), length, LANES, dtype=np.uint32)
        lines = tiles_of(shape[0] + 1), tiles_of(width + 1) * LANES, LANES
        self._lines = aligned(fields, 2, *lines, dtype=np.uint32)
        self._wanted = error.bordered(layers, shape)
        self._powers, self._errors = error.bordered(4, shape), error.bordered(4, shape)
        # The transforms are unnormalized, and a pair's fields are doubled.
        self._scale = 1 / (length * width * (4 if kind == PAIRED else 1))
        self._move = _NO_MOVE
        """The end of the last step, which waits in the lines for the next pass."""

    def aim(self, fitted: HostFitted, light: float, least: float = 0.0) -> float:
        change = self._goals.aim(fitted, light, least)
        error.inside(self._wanted, self._channel.window.shape)[:] = self._goals.intensities
        return change

    def start(self, fitted: HostFitted, start: Start) -> None:
        points = math.prod(self._channel.lattice.shape)
        scale = start_scale(fitted, start.spread) / math.sqrt(points)
        kind, subframes = self._slm.kind, self._channel.subframes
        size = 2 if kind == PAIRED else 1
        runs = [subframes[n : n + size] for n in range(0, len(subframes), size)]
        planes = [_Plane(run, len(run) == 2, start.seed, start.frame) for run in runs]
        self._move, first = _NO_MOVE, 0
        for sets, batch in self._batches(fitted, planes):
            tasks = len(sets) * self._state.shape[1]
            self._pool.run(state.start_planes, tasks, batch, kind, first, scale, self._state)
            first += len(sets)

    def step(self, step: Step) -> None:
        (height, width), count = self._channel.window.shape, len(self._channel.subframes)
        self._replay(step.layer, step.hardness, step.pair, count)

        run, tasks, white = self._pool.run, error.tasks_for(width), self._goals.white
        shaping = step.dark * white, step.emphasis, step.floor, step.ceiling, step.black_ceiling
        rule = error.Judgment(*map(float, (self._scale / count, white, *shaping)))
        goal, errors = (self._wanted[step.layer], height), self._errors
        run(error.judge, tasks, self._powers, step.pair, *goal, BLUR_TAPS, PIXEL_TAPS, rule, errors)
        gains = self._powers  # Those have served.
        run(error.sharpen, tasks, errors, step.pair, height, BLUR_TAPS, float(step.sharpen), gains)
        self._along_rows(rows.return_rows, step.pair, count, gains)

        # The gradient is the mean of two grids'. A real sub-frame moves its twin too.
        rate = step.rate * self._scale / 2 * (1 + self._channel.device.binary)
        keep, slide = (step.keep, step.slide) if step.stride else (1, 1)
        moves = step.momentum, step.push, rate, keep, step.stride, slide
        self._move = Move(step.layer, *map(float, moves))

    def pack(self, canvas: Any) -> None:
        if self._move is not _NO_MOVE:
            self._sweep(0, 1.0, 0)
        frame = self._codes, self._screen, canvas.rgb, canvas.started
        self._pool.run(pack_state, self._state.shape[1], self._state, self._levels, *frame)
        canvas.started = True

    def light(self) -> float:
        count = self._optics.sampled
        self._replay(0, 1.0, 1, count)
        weight = float(np.sum(self._optics.strengths[:count] ** 2))
        power = float(self._powers[0].sum()) * self._scale / weight
        return power / math.prod(self._channel.lattice.size)

    def view(self, layer: int) -> View:
        (height, width), count = self._channel.window.shape, len(self._channel.subframes)
        seen = np.empty((2 * height + 1, 2 * width + 1), np.float32)
        for pair, shifts in enumerate(SHIFTS):
            self._replay(layer, 1.0, pair, count)
            for down, across in shifts:
                powers = error.inside(self._powers, (height + down, width + across))
                seen[grid((down, across))] = powers[2 * down + across]
        return View(seen[1:-1, 1:-1] * (self._scale / count), self._goals.intensities[layer])

    def _replay(self, layer: int, hardness: float, pair: int, count: int) -> None:
        """The first `count` sub-frames' fields go to the lines, and their sum to the powers."""
        self._sweep(layer, hardness, count)
        self._along_rows(rows.detect_rows, pair, count, self._powers)

    def _along_rows(self, kernel: Any, pair: int, count: int, grids: np.ndarray) -> None:
        height, tasks = self._channel.window.height, 2 * self._lines.shape[2]
        self._pool.run(kernel, tasks, self._lines, count, height, self._across, pair, grids)

    def _sweep(self, layer: int, hardness: float, shown: int) -> None:
        arrays = self._state, self._lines, self._slm, self._down
        tasks = len(self._state) * self._state.shape[1]
        self._pool.run(sweep_columns, tasks, *arrays, self._move, layer, float(hardness), shown)
        self._move = _NO_MOVE
