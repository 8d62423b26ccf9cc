"""What a sub-frame will look like on the wall, for the algorithms that correct their errors."""

from functools import lru_cache

import numpy as np

from holodrive.backends.gpu import kernels
from holodrive.backends.gpu.fitting import GpuFitted
from holodrive.backends.gpu.gpu import Gpu
from holodrive.backends.gpu.holograms import Holograms
from holodrive.backends.gpu.runtime import Array
from holodrive.backends.protocol import SubframeGroup
from holodrive.optics.geometry import Window
from holodrive.optics.reduced import ReducedAperture
from holodrive.system.channel import Channel
from holodrive.system.optical_system import OpticalSystem
from holodrive.system.pupil import Wavefront


class Feedback:
    def __init__(self, system: OpticalSystem, gpu: Gpu, holograms: Holograms) -> None:
        self._system, self._gpu, self._holograms = system, gpu, holograms
        self._transmissions = system.device.transmissions
        self._apertures: dict[Channel, tuple[Wavefront | None, Array]] = {}
        self._small, self._padded, self._window = gpu.scratch(), gpu.scratch(), gpu.scratch()

    def replay(self, fitted: GpuFitted, levels: Array) -> Array:
        gpu, (rows, columns) = self._gpu, self._system.lattice.shape
        (zero_x, zero_y), window = self._system.lattice.zero_order, fitted.budget.channel.window
        window = window._replace(x=(window.x - zero_x) % columns, y=(window.y - zero_y) % rows)
        optics = gpu.resident(self._transmissions), self._aperture(fitted)
        padded = self._padded.view((1, 2 * rows, 2 * columns), np.complex64)
        with self._gpu.stopwatch.queued("replay"):
            gpu.launch("illuminate", self._written(padded), padded, rows, columns, levels, *optics)
            return self._far_field(padded, window, 1 / (rows * columns))

    def predict_intensity(
        self, fitted: GpuFitted, one: SubframeGroup, reduced: ReducedAperture
    ) -> Array:
        gpu = self._gpu
        shape = rows, columns = reduced.shape
        layers = len(fitted.wavefronts)
        count = 2 if one.paired else layers
        small = self._small.view((count, *shape), np.complex64)
        padded = self._padded.view((count, 2 * rows, 2 * columns), np.complex64)
        frame = reduced.inner.y, reduced.inner.x, gpu.resident(reduced.ramp)
        keys = self._holograms.stored_keys([[one.key(draw)] for draw in range(count)])
        fields = kernels.geometry(fitted.budget.channel), keys, fitted.lights, layers
        beam = gpu.resident(reduced.beam)
        with self._gpu.stopwatch.queued("replay"):
            gpu.launch("randomize_reduced", small.shape[::-1], small, *shape, *frame, *fields)
            gpu.fft(small, inverse=True)
            gpu.launch("illuminate_reduced", self._written(padded), padded, *shape, small, beam)
            return self._far_field(padded, reduced.inner, 1 / (rows * columns) ** 2)

    def _written(self, padded: Array) -> tuple[int, int, int]:
        """The dark part too, unless the transform can skip it."""
        (planes, rows, columns), share = padded.shape, 1 + self._gpu.runtime.prunes
        return columns // share, rows // share, planes

    def _far_field(self, padded: Array, window: Window, scale: float) -> Array:
        """A window of the padded apertures' unshifted far field."""
        seen, extent = self._window.view(window.shape, np.float32), window.shape[::-1]
        planes, rows, columns = padded.shape
        support = _first_halves(rows, columns) if self._gpu.runtime.prunes else None
        self._gpu.fft(padded, inverse=True, support=self._gpu.resident(support))
        fields = padded, planes, rows // 2, columns // 2
        self._gpu.launch("bin_window", extent, seen, *extent, window.y, window.x, *fields, scale)
        return seen

    def _aperture(self, fitted: GpuFitted) -> Array:
        wavefront, channel = fitted.wavefronts[0], fitted.budget.channel
        if channel not in self._apertures or self._apertures[channel][0] is not wavefront:
            aperture = channel.pupil.aperture(wavefront).astype(np.complex64)
            self._apertures[channel] = wavefront, self._gpu.upload(aperture)
        return self._apertures[channel][1]


@lru_cache(16)
def _first_halves(rows: int, columns: int) -> np.ndarray:
    return np.concatenate([np.arange(length) < length // 2 for length in (rows, columns)])
