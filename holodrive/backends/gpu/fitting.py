"""A picture goes up once, as it is stored, and becomes a target on the GPU."""

import math
import weakref
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import as_strided

from holodrive.backends.gpu.gpu import Gpu
from holodrive.backends.gpu.memory import Reading, Readings, Scratch
from holodrive.backends.gpu.runtime import Array
from holodrive.backends.host import HostFitted
from holodrive.optics.fitting import Resampler, Taps
from holodrive.optics.transfer import intensity_table
from holodrive.system.budget import Budget
from holodrive.system.channel import Channel, Layer
from holodrive.system.pupil import Wavefront

_TRANSFERS = ("srgb", "linear", "amplitude")


class DevicePixels(NamedTuple):
    """A picture's pixels in device memory."""

    bytes: Array
    layout: np.ndarray
    """Their type, shape and strides. It has no memory behind it, and must never be read."""

    @classmethod
    def of(cls, values: Array, strides: tuple[int, ...] | None = None) -> Self:
        size, shape = values.dtype.itemsize, values.shape
        strides = strides or tuple(size * math.prod(shape[n + 1 :]) for n in range(len(shape)))
        return cls(values.as_bytes(), as_strided(np.empty(1, values.dtype), shape, strides))

    def described(self, resampler: Resampler) -> dict[str, float]:
        """As the kernels' `Pixels`, once oriented."""
        view = resampler.orient(self.layout)
        strides = ("row_stride", "column_stride", "channel_stride")
        return {
            "offset": view.ctypes.data - self.layout.ctypes.data,
            **dict(zip(strides, (*view.strides, 0), strict=False)),
            "value_bytes": view.itemsize,
            "channels": 1 if view.ndim == 2 else 3,
            "width": view.shape[1],
            "transfer": _TRANSFERS.index(resampler.transfer),
            **dict(zip(("red", "green", "blue"), resampler.mix, strict=True)),
        }

    def __repr__(self) -> str:
        return f"DevicePixels({self.layout.shape}, {self.layout.dtype})"


@dataclass(frozen=True, eq=False)
class GpuFitted:
    gpu: Gpu
    budget: Budget
    wavefronts: Sequence[Wavefront | None]
    lights: Array
    """(layers, h, w) float32."""
    phasors: Array | None
    """(layers, rows, columns) complex64: the wavefronts, unless a lone layer has none."""
    total: Array
    """(1,) float32: the power, where the kernels read it."""
    power: Reading | float

    @property
    def exposed(self) -> tuple[Array, float, float]:
        """The arguments from which a kernel works out the dump."""
        return self.total, self.budget.reserve, self.budget.white_power

    def reaimed(self, lights: Array) -> Self:
        return replace(self, lights=lights)

    def relit(self, budget: Budget, haze: np.ndarray | None) -> Self:
        if haze is None:
            return replace(self, budget=budget)
        gpu, first = self.gpu, self.lights[0]
        gpu.send(gpu.fetch(first) + haze, first)
        power = float(self.power) + float(haze.sum())
        gpu.send(np.array([power], np.float32), self.total)
        return replace(self, budget=budget, power=power)

    def on_host(self) -> HostFitted:
        lights = list(self.gpu.fetch(self.lights).copy())
        return HostFitted(self.budget, self.wavefronts, lights, float(self.power))

    def intensity(self) -> np.ndarray:
        return self.gpu.fetch(self.lights).sum(axis=0)


class _Buffers:
    """What one channel's target lives in."""

    def __init__(self, gpu: Gpu) -> None:
        self.lights, self.total, self.stack = gpu.scratch(), gpu.scratch(), gpu.scratch()
        self.readings = Readings(gpu.runtime)
        self.wavefronts: list[Wavefront | None] = []
        self.phasors: Array | None = None


class Fitter:
    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu
        self._buffers: dict[Channel, _Buffers] = defaultdict(lambda: _Buffers(gpu))
        self._pictures: dict[int, Scratch] = defaultdict(gpu.scratch)
        self._sent: dict[int, tuple[weakref.ref[np.ndarray], set[Channel]]] = {}
        self._tall, self._unwarped = gpu.scratch(), gpu.scratch()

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
        return GpuFitted(self._gpu, budget, wavefronts, lights, phasors, total, reading)

    def _on_device(self, pixels: Any, index: int, channel: Channel) -> DevicePixels:
        if isinstance(pixels, DevicePixels):
            return pixels
        copy = self._pictures[index].view(pixels.shape, pixels.dtype)
        # Three colors share an upload. A color that comes again may bring new values in one array.
        sent, served = self._sent.get(index, (None, set()))
        if sent is None or sent() is not pixels or channel in served:
            self._gpu.send(pixels, copy)
            self._sent[index] = sent, served = weakref.ref(pixels), set()
        served.add(channel)
        return DevicePixels.of(copy)

    def _apply(
        self, resampler: Resampler, pixels: DevicePixels, gain: np.ndarray | None, out: Array
    ) -> None:
        gpu, (height, width) = self._gpu, out.shape
        layout = pixels.described(resampler)
        size, length = pixels.layout.itemsize, int(layout["width"])
        table = intensity_table(8 * size, resampler.transfer) if size < 4 else None
        tall = self._tall.view((height, length), np.float32)
        source = pixels.bytes, layout, gpu.resident(table)
        gpu.launch("fit_rows", (length, height), tall, height, *source, *self._taps(resampler.rows))

        extent, across = (width, height), (tall, length, *self._taps(resampler.columns))
        if resampler.warp is None:
            gpu.launch("fit_columns", extent, out, *extent, *across, gpu.resident(gain))
            return
        flat = self._unwarped.view(out.shape, np.float32)
        gpu.launch("fit_columns", extent, flat, *extent, *across, None)
        points = gpu.resident(resampler.warp)
        gpu.launch(
            "warp_window",
            extent,
            out,
            *extent,
            flat,
            points,
            gpu.resident(gain),
        )

    def _taps(self, taps: Taps) -> tuple[Any, Any, int]:
        resident = self._gpu.resident
        return resident(taps.starts), resident(taps.weights), taps.weights.shape[1]

    def _stacked(self, channel: Channel, wavefronts: list[Wavefront | None]) -> Array | None:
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
