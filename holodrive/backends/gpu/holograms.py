"""From a target to video bits, in batches: random phase, one inverse FFT, one fused kernel."""

from collections.abc import Iterator, Sequence
from itertools import accumulate

import numpy as np

from holodrive.backends.gpu import kernels
from holodrive.backends.gpu.fitting import GpuFitted
from holodrive.backends.gpu.gpu import BATCH_BYTES, Gpu, batches
from holodrive.backends.gpu.runtime import Array
from holodrive.backends.gpu.video import GpuVideo
from holodrive.backends.levels import FINE_SECTORS, sector_levels, sector_words
from holodrive.backends.protocol import SubframeGroup
from holodrive.backends.randomness import Key
from holodrive.system.optical_system import OpticalSystem


class Holograms:
    def __init__(self, system: OpticalSystem, gpu: Gpu) -> None:
        self._system, self._gpu = system, gpu
        self._screen = kernels.screen(system)
        self._planes, self._parts, self._levels = gpu.scratch(), gpu.scratch(), gpu.scratch()
        self._keys, self._support = gpu.scratch(), gpu.scratch()
        self._sector_levels = sector_levels(system.device)
        self._tables: dict[tuple[range, ...], tuple[np.ndarray, np.ndarray]] = {}

    def planes(self, count: int) -> Array:
        """(count, rows, columns) complex64 to transform in. All users share the memory."""
        return self._planes.view((count, *self._system.lattice.shape), np.complex64)

    def sector_levels(self) -> tuple[Array | None, int]:
        """The table, and its length."""
        return self._gpu.resident(self._sector_levels), len(self._sector_levels)

    def multiplex(self, fitted: GpuFitted, sets: Sequence[SubframeGroup], video: GpuVideo) -> None:
        layers = len(fitted.wavefronts)
        for planes in self.transformed(fitted, _keys(sets, layers)):
            count = planes.shape[0] // layers
            tables, sets = map(self._gpu.resident, self._sector_tables(sets[:count])), sets[count:]
            with self._gpu.stopwatch.queued("rotate, quantize"):
                self._write(video, "quantize", planes, fitted.phasors, layers, count, *tables)

    def pack(self, levels: Array | np.ndarray, subframes: range, video: GpuVideo) -> None:
        with self._gpu.stopwatch.queued("pack"):
            if isinstance(levels, np.ndarray):
                levels = self._gpu.send(levels, self._levels.view(levels.shape, np.uint8))
            self._write(video, "paint", levels, *self._codes(subframes))

    def pack_state(self, state: Array, subframes: range, video: GpuVideo) -> None:
        """A descent's, rounded to the nearest levels."""
        rounding = self._system.device.binary, *self.sector_levels()
        with self._gpu.stopwatch.queued("pack"):
            self._write(video, "paint_state", state, *self._codes(subframes), *rounding)

    def parts(self, fitted: GpuFitted, group: SubframeGroup) -> Array:
        parts = self._parts.view((2, *self._system.lattice.shape), np.float32)
        points, layers = parts.size // 2, len(fitted.wavefronts)
        [planes] = self.transformed(fitted, _keys([group], layers))
        with self._gpu.stopwatch.queued("rotate, quantize"):
            hologram = planes, fitted.phasors, layers
            self._gpu.launch("split_hologram", (points,), parts, points, *hologram)
        return parts

    def quantize(self, parts: Array, out: Array) -> None:
        points, device = parts[0].size, self._system.device
        arguments = out, points, parts, device.binary, *self.sector_levels()
        with self._gpu.stopwatch.queued("rotate, quantize"):
            self._gpu.launch("nearest_level", (points,), *arguments)

    def transformed(self, fitted: GpuFitted, keys: list[list[Key]]) -> Iterator[Array]:
        """Batches of (sets·layers, rows, columns): the inverse DFT of each random field.

        `keys` has an entry for each layer of each set: one key, or a pair's two.
        """
        gpu, layers, budget = self._gpu, len(fitted.wavefronts), fitted.budget
        rows, columns = self._system.lattice.shape
        most = min(BATCH_BYTES // (8 * rows * columns), kernels.MOST_PLANES)
        geometry, support = kernels.geometry(budget.channel), None
        dump = *fitted.exposed, gpu.resident(budget.dump_area), budget.dump_pixels
        if gpu.runtime.prunes:
            support = self._support.view((rows + columns,), np.uint8)
            twins = any(len(pair) == 2 for pair in keys)
            gpu.launch("mark_support", support.shape, support, geometry, twins, *fitted.exposed)
        for sets in batches(len(keys) // layers, most // layers):
            batch = keys[sets.start * layers : sets.stop * layers]
            paired = sum(1 << n for n, pair in enumerate(batch) if len(pair) == 2)
            planes = self.planes(len(batch))
            with gpu.stopwatch.queued("random phase"):
                fields = planes, len(batch), geometry, self.stored_keys(batch), paired, support
                picture = fitted.lights, layers, *dump
                gpu.launch("randomize", (columns, rows, layers), *fields, *picture)
            with gpu.stopwatch.queued("transform"):
                gpu.fft(planes, inverse=True, support=support)
            yield planes

    def stored_keys(self, planes: Sequence[Sequence[Key]]) -> Array:
        """Four words for each plane, from its one or two keys. They last until the next."""
        words = self._keys.view((4 * kernels.MOST_PLANES,), np.uint32)
        self._gpu.launch("store_keys", words.shape, words, kernels.keys(planes))
        return words

    def _codes(self, subframes: range) -> tuple[int, int, int, Array | None, int]:
        codes, levels = self._system.packing.codes, len(self._system.device.phases)
        return subframes.start, subframes.step, len(subframes), self._gpu.resident(codes), levels

    def _write(self, video: GpuVideo, kernel: str, *arguments: object) -> None:
        extent = self._system.device.video_size
        with video.writing() as (words, keep):
            self._gpu.launch(kernel, extent, words, self._screen, keep, *arguments)

    def _sector_tables(self, sets: Sequence[SubframeGroup]) -> tuple[np.ndarray, np.ndarray]:
        """The sets' `sector_words` end to end, and where each starts."""
        key = tuple(one.subframes for one in sets)
        if key not in self._tables:
            # With uneven levels, about one pixel in a thousand then gets the next one.
            fine = max(FINE_SECTORS, 256 * len(self._system.device.phases))
            tables = [sector_words(self._system.packing, subframes, fine) for subframes in key]
            starts = np.array([0, *accumulate(map(len, tables))], np.int32)
            self._tables[key] = np.concatenate(tables), starts
        return self._tables[key]


def _keys(sets: Sequence[SubframeGroup], layers: int) -> list[list[Key]]:
    return [
        [one.key(0), one.key(1)] if one.paired else [one.key(layer)]
        for one in sets
        for layer in range(layers)
    ]
