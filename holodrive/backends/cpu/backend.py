"""The protocol, on the tuned kernels."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, lru_cache, partial

import numpy as np

from holodrive.backends.cpu import synthesis, video
from holodrive.backends.cpu.buffers import Buffers
from holodrive.backends.cpu.descent.descent import CpuDescent
from holodrive.backends.cpu.fitting import fit_picture
from holodrive.backends.cpu.forecast import Forecast
from holodrive.backends.cpu.replay import CpuReplay
from holodrive.backends.cpu.residual import CpuResidual
from holodrive.backends.cpu.synthesis import Phases
from holodrive.backends.descent.optics import DescentOptics
from holodrive.backends.host import HostBackend, HostFitted
from holodrive.backends.levels import sector_words
from holodrive.backends.protocol import SubframeGroup
from holodrive.devices.packing import Packing
from holodrive.kernels.pool import KernelPool
from holodrive.kernels.simd import sweeps
from holodrive.kernels.simd.lanes import LANES
from holodrive.kernels.simd.memory import aligned
from holodrive.kernels.simd.sweeps import Sweep
from holodrive.kernels.simd.tiles import tiled, tiles_of
from holodrive.optics.geometry import Lattice, Window
from holodrive.optics.reduced import ReducedAperture
from holodrive.system.budget import Budget
from holodrive.system.channel import Layer
from holodrive.system.optical_system import OpticalSystem
from holodrive.system.pupil import Wavefront

_BATCH_BYTES = 16 * 2**20
"""Sets share their passes while their lines fit in about this much cache."""


@dataclass(frozen=True, eq=False)
class CpuFitted(HostFitted):
    amplitudes: dict[bool, np.ndarray] = field(default_factory=dict, init=False)
    """Tiled on first use, without and with the dump."""


@dataclass
class CpuCanvas:
    rgb: np.ndarray
    started: bool = False


class CpuBackend(HostBackend):
    name = "cpu"

    def __init__(self, system: OpticalSystem, pool: KernelPool) -> None:
        super().__init__(system)
        self._pool, self._buffers = pool, Buffers()
        self._screen = video.screen_of(system, self._pool.size)
        self._tiles = tiles_of(self._screen.columns)
        self._sweeps = cache(partial(_synthesis_sweeps, system.lattice))
        self._words = cache(partial(_batch_words, system.packing))
        self._wavefronts = lru_cache(len(system.channels))(_tiled_wavefronts)
        self._replay = cache(partial(CpuReplay, self._pool, self._buffers))
        self._forecast = cache(partial(Forecast, self._pool, self._buffers))

    def fit(self, budget: Budget, layers: Sequence[Layer]) -> CpuFitted:
        lights = [fit_picture(self._pool, layer.resampler, layer.pixels) for layer in layers]
        return CpuFitted.of(budget, layers, lights)

    def canvas(self) -> CpuCanvas:
        shape = *self.system.device.video_size[::-1], 3
        return CpuCanvas(aligned(*shape, cleared=False, dtype=np.uint8))

    def multiplex(
        self, fitted: CpuFitted, groups: Sequence[SubframeGroup], canvas: CpuCanvas
    ) -> None:
        for sets, batch in self._batches(fitted, groups):
            words = self._words(tuple(one.subframes for one in sets))
            with self.stopwatch("columns, rotate, pack"):
                frame = self._screen, canvas.rgb, canvas.started
                self._pool.run(synthesis.pack_columns, self._tiles, batch, *words, *frame)
            canvas.started = True

    def finish(self, canvas: CpuCanvas) -> np.ndarray:
        return canvas.rgb

    def descent(self, optics: DescentOptics) -> CpuDescent:
        wavefronts = self._wavefronts(tuple(optics.wavefronts))
        output = self._screen, self.system.packing
        return CpuDescent(optics, self._pool, wavefronts, self._batches, *output)

    def residual(self, carry: float) -> CpuResidual[CpuFitted]:
        return CpuResidual(carry)

    def hologram(self, fitted: CpuFitted, group: SubframeGroup) -> np.ndarray:
        rows, columns = self.system.lattice.shape
        [(_, batch)] = self._batches(fitted, [group])
        # An odd number of cache lines a row keeps a column from landing in one cache set.
        planes = self._buffers.floats("hologram", 2, rows, (self._tiles | 1) * LANES)
        parts = 1 if self.system.device.binary and len(group.subframes) == 1 else 2
        with self.stopwatch("columns"):
            self._pool.run(synthesis.store_columns, self._tiles, batch, planes[:parts])
        return planes[..., :columns]

    def pack(self, levels: np.ndarray, subframes: range, canvas: CpuCanvas) -> None:
        codes = video.codes_of(self.system.packing, subframes)
        if not levels.strides[0]:  # One plane for all sub-frames.
            levels, codes = levels[:1].copy(), np.bitwise_or.reduce(codes, axis=1, keepdims=True)
        self._paint(levels, codes, canvas)

    def pack_pattern(
        self, pattern: np.ndarray, levels: np.ndarray, subframes: range, canvas: CpuCanvas
    ) -> None:
        """The same as `pack(levels[:, pattern], ...)`, in one pass over the uint8 pattern."""
        codes = np.take_along_axis(video.codes_of(self.system.packing, subframes), levels[None], 2)
        self._paint(pattern[None], np.bitwise_or.reduce(codes, axis=1, keepdims=True), canvas)

    def _paint(self, levels: np.ndarray, codes: np.ndarray, canvas: CpuCanvas) -> None:
        with self.stopwatch("pack"):
            frame = self._screen, canvas.rgb, canvas.started
            self._pool.run(video.paint, self._tiles, np.ascontiguousarray(levels), codes, *frame)
        canvas.started = True

    def replay(self, fitted: CpuFitted, levels: np.ndarray) -> np.ndarray:
        with self.stopwatch("feedback"):
            return self._replay(fitted.budget.channel)(levels, fitted.wavefronts[0])

    def predict_intensity(
        self, fitted: CpuFitted, group: SubframeGroup, reduced: ReducedAperture
    ) -> np.ndarray:
        window = fitted.budget.channel.window
        with self.stopwatch("feedback"):
            amplitude = self._amplitude(fitted, dumped=False)
            return self._forecast(reduced)(Phases(amplitude, _draws(1, [group]), _corner(window)))

    def close(self) -> None:
        self._buffers.clear()
        for cached in self._wavefronts, self._replay, self._forecast:
            cached.cache_clear()

    def _batches(
        self, fitted: CpuFitted, groups: Sequence[SubframeGroup]
    ) -> Iterator[tuple[Sequence[SubframeGroup], synthesis.Batch]]:
        """Run the first pass for a few sets at a time."""
        dumped = fitted.budget.dump_intensity(fitted.power) > 0
        region = self.system.lattice.field if dumped else fitted.budget.channel.window
        across, down = self._sweeps(region)
        layers, rows = len(fitted.wavefronts), tiles_of(region.height) * LANES
        set_bytes = (layers + groups[0].paired) * rows * self._tiles * LANES * 8
        step = max(_BATCH_BYTES // set_bytes, 1)
        for start in range(0, len(groups), step):
            sets = groups[start : start + step]
            with self.stopwatch("random phase, rows"):
                draws = _draws(layers, sets)
                lines = self._buffers.points("lines", len(draws), self._tiles, rows)
                phases = Phases(self._amplitude(fitted, dumped), draws, _corner(region))
                self._pool.run(synthesis.random_rows, rows // LANES, phases, across, lines)
            firsts = np.cumsum([0, *(layers + one.paired for one in sets)], dtype=np.int64)
            wavefronts = self._wavefronts(tuple(fitted.wavefronts))
            yield sets, synthesis.Batch(lines, firsts, wavefronts, down)

    def _amplitude(self, fitted: CpuFitted, dumped: bool) -> np.ndarray:
        """[layer, tile of rows, column, lane], over the window or, with the dump, the field."""
        if dumped not in fitted.amplitudes:
            region = self.system.lattice.field if dumped else fitted.budget.channel.window
            tiles, columns = tiles_of(region.height), tiles_of(region.width) * LANES
            amplitude = aligned(len(fitted.intensities), tiles, columns, LANES, cleared=False)
            for layer, light in enumerate(fitted.intensities):
                light = fitted.dumped(layer) if dumped else light
                self._pool.run(synthesis.tile_roots, tiles // 16, light, amplitude[layer])
            fitted.amplitudes[dumped] = amplitude
        return fitted.amplitudes[dumped]


def _corner(region: Window) -> int:
    return region.y << 16 | region.x


def _draws(layers: int, sets: Sequence[SubframeGroup]) -> np.ndarray:
    """The layer and key of each part."""
    parts = [(one, draw) for one in sets for draw in range(layers + one.paired)]
    return np.array([(draw % layers, *one.key(draw)) for one, draw in parts], np.int64)


def _synthesis_sweeps(lattice: Lattice, region: Window) -> tuple[Sweep, ...]:
    """Across, then down."""
    axes = zip(lattice.shape[::-1], lattice.frequencies(region), strict=True)
    return tuple(sweeps.inverse(length, lit, np.arange(length)) for length, lit in axes)


def _batch_words(packing: Packing, sets: tuple[range, ...]) -> tuple[np.ndarray, np.ndarray]:
    """The sets' sector words end to end, for each cell; and where each set's begin."""
    tables = [sector_words(packing, subframes) for subframes in sets]
    words = np.concatenate(tables)
    edges = np.cumsum([0, *map(len, tables)], dtype=np.int64)
    return np.ascontiguousarray(words.reshape(len(words), -1).T), edges


def _tiled_wavefronts(wavefronts: tuple[Wavefront | None, ...]) -> np.ndarray:
    phasors = [wavefront.phasors for wavefront in wavefronts if wavefront]
    return tiled(np.stack(phasors)) if phasors else aligned(0, 0, 0, 2, LANES)
