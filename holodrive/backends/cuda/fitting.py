"""A picture goes up once, as it is stored, and becomes a target on the GPU."""

import weakref
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import cupy
import numpy as np

from holodrive.backends.cuda import kernels
from holodrive.backends.cuda.gpu import Gpu
from holodrive.backends.cuda.memory import Pinned, Reading, Readings, Scratch
from holodrive.optics.fitting import Resampler, Taps
from holodrive.optics.transfer import intensity_table
from holodrive.system.budget import Budget
from holodrive.system.channel import Channel, Layer
from holodrive.system.pupil import Wavefront


@dataclass(frozen=True, eq=False)
class GpuFitted:
    gpu: Gpu
    budget: Budget
    wavefronts: Sequence[Wavefront | None]
    lights: cupy.ndarray
    """(layers, h, w) float32."""
    phasors: cupy.ndarray | None
    """(layers, rows, columns) complex64: the wavefronts, unless a lone layer has none."""
    total: cupy.ndarray
    """(1,) float32: the power, where the kernels read it."""
    power: Reading
    download: Pinned

    @property
    def exposed(self) -> tuple[cupy.ndarray, float, bool]:
        """The arguments from which a kernel works out the dump."""
        return self.total, self.budget.white_power, self.budget.constant

    def reaimed(self, lights: cupy.ndarray) -> Self:
        return replace(self, lights=lights)

    def intensity(self) -> np.ndarray:
        with self.gpu.working():
            return self.download.fetch(self.lights).sum(axis=0)


class _Buffers:
    """What one channel's target lives in."""

    def __init__(self) -> None:
        self.lights, self.total, self.stack = Scratch(), Scratch(), Scratch()
        self.readings = Readings()
        self.wavefronts: list[Wavefront | None] = []
        self.phasors: cupy.ndarray | None = None


class Fitter:
    """Call it inside `gpu.working`."""

    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu
        self._buffers: dict[Channel, _Buffers] = defaultdict(_Buffers)
        self._pictures: dict[int, Scratch] = defaultdict(Scratch)
        self._sent: dict[int, tuple[weakref.ref[np.ndarray], set[Channel]]] = {}
        self._tall, self._unwarped, self._download = Scratch(), Scratch(), Pinned()

    def fit(self, budget: Budget, layers: Sequence[Layer]) -> GpuFitted:
        channel = budget.channel
        buffers = self._buffers[channel]
        wavefronts = [layer.wavefront for layer in layers]
        phasors = self._stacked(channel, wavefronts)
        lights = buffers.lights.view((len(layers), *channel.window.shape), np.float32)
        for index, layer in enumerate(layers):
            pixels = self._on_device(layer.pixels, index, channel)
            self._apply(layer.resampler, pixels, budget.gain, lights[index])
        total = self._gpu.add_up(lights, buffers.total)
        reading = buffers.readings.start(total)
        if not all(isinstance(layer.pixels, np.ndarray) for layer in layers):
            float(reading)  # The pixels' owner may free them as soon as this returns.
        return GpuFitted(
            self._gpu, budget, wavefronts, lights, phasors, total, reading, self._download
        )

    def _on_device(self, pixels: Any, index: int, channel: Channel) -> cupy.ndarray:
        if not isinstance(pixels, np.ndarray):
            if pixels.device.id == self._gpu.device.id:
                return pixels
            with pixels.device:
                pixels = pixels.get()
        copy = self._pictures[index].view(pixels.shape, pixels.dtype)
        # Three colors share an upload. A color that comes again may bring new values in one array.
        sent, served = self._sent.get(index, (None, set()))
        if sent is None or sent() is not pixels or channel in served:
            self._gpu.send(pixels, copy)
            self._sent[index] = sent, served = weakref.ref(pixels), set()
        served.add(channel)
        return copy

    def _apply(
        self, resampler: Resampler, pixels: cupy.ndarray, gain: np.ndarray | None, out: cupy.ndarray
    ) -> None:
        gpu, (height, width) = self._gpu, out.shape
        pixels = resampler.orient(pixels)
        size, length = pixels.dtype.itemsize, pixels.shape[1]
        layout = kernels.pixels(pixels.shape, pixels.strides, size, resampler)
        table = intensity_table(8 * size, resampler.transfer) if size < 4 else None
        tall = self._tall.view((height, length), np.float32)
        source = pixels.data, layout, gpu.resident(table)
        gpu.launch("fit_rows", (length, height), tall, height, *source, *self._taps(resampler.rows))

        extent, across = (width, height), (tall, length, *self._taps(resampler.columns))
        if resampler.warp is None:
            gpu.launch("fit_columns", extent, out, *extent, *across, gpu.resident(gain))
            return
        flat = self._unwarped.view(out.shape, np.float32)
        gpu.launch("fit_columns", extent, flat, *extent, *across, None)
        points = gpu.resident(resampler.warp)
        gpu.launch("warp_window", extent, out, *extent, flat, points, gpu.resident(gain))

    def _taps(self, taps: Taps) -> tuple[Any, Any, int]:
        resident = self._gpu.resident
        return resident(taps.starts), resident(taps.weights), taps.weights.shape[1]

    def _stacked(self, channel: Channel, wavefronts: list[Wavefront | None]) -> cupy.ndarray | None:
        """Uploaded only when the layers' distances change."""
        buffers, shape = self._buffers[channel], channel.lattice.shape
        if wavefronts == [None]:
            return None
        if wavefronts != buffers.wavefronts:
            buffers.wavefronts = []  # In case the upload fails.
            stack = buffers.stack.view((len(wavefronts), *shape), np.complex64)
            for index, one in enumerate(wavefronts):
                self._gpu.send(one.phasors if one else np.ones(shape, np.complex64), stack[index])
            buffers.wavefronts, buffers.phasors = wavefronts, stack
        return buffers.phasors
