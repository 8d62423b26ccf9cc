"""The back-end protocol on a GPU. Work is queued, and the host waits only when it must."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from holodrive.backends.descent.optics import DescentOptics
from holodrive.backends.gpu.descent import GpuDescent
from holodrive.backends.gpu.feedback import Feedback
from holodrive.backends.gpu.fitting import Fitter, GpuFitted
from holodrive.backends.gpu.gpu import Gpu
from holodrive.backends.gpu.holograms import Holograms
from holodrive.backends.gpu.residual import GpuResidual
from holodrive.backends.gpu.runtime import Array, Runtime
from holodrive.backends.gpu.video import GpuVideo, VideoPool
from holodrive.backends.protocol import SubframeGroup
from holodrive.optics.reduced import ReducedAperture
from holodrive.system.budget import Budget
from holodrive.system.channel import Layer
from holodrive.system.optical_system import OpticalSystem
from holodrive.targets.scene import Picture


class GpuBackend:
    def __init__(self, system: OpticalSystem, runtime: Runtime) -> None:
        self.system, self.name = system, runtime.name
        self._gpu = gpu = Gpu(runtime)
        self.stopwatch = gpu.stopwatch
        self._closed = False
        self._videos = VideoPool(system.device.video_size, gpu)
        self._fitter = Fitter(gpu)
        self._holograms = Holograms(system, gpu)
        self._feedback = Feedback(system, gpu, self._holograms)

    @property
    def device_picture(self) -> Callable[[Any], Picture] | None:
        return None

    def fit(self, budget: Budget, layers: Sequence[Layer]) -> GpuFitted:
        return self._fitter.fit(budget, layers)

    def canvas(self) -> GpuVideo:
        self._gpu.begin_step()
        return self._videos.take()

    def multiplex(
        self, fitted: GpuFitted, groups: Sequence[SubframeGroup], canvas: GpuVideo
    ) -> None:
        self._holograms.multiplex(fitted, groups, canvas)

    def finish(self, canvas: GpuVideo) -> GpuVideo:
        """The frame stays on the GPU. `numpy.asarray` brings it to the host."""
        canvas.finished = True
        return canvas

    def pack(self, levels: Array | np.ndarray, subframes: range, canvas: GpuVideo) -> None:
        self._holograms.pack(levels, subframes, canvas)

    def descent(self, optics: DescentOptics) -> GpuDescent:
        return GpuDescent(optics, self._gpu, self._holograms)

    def upload(self, values: np.ndarray) -> Array:
        return self._gpu.upload(values)

    def download(self, values: Array) -> np.ndarray:
        with self.stopwatch.queued("download"):
            return self._gpu.fetch(values)

    def residual(self, carry: float) -> GpuResidual:
        return GpuResidual(self._gpu, carry)

    def hologram(self, fitted: GpuFitted, group: SubframeGroup) -> Array:
        return self._holograms.parts(fitted, group)

    def quantize(self, hologram: Array, out: Array) -> None:
        self._holograms.quantize(hologram, out)

    def replay(self, fitted: GpuFitted, levels: Array) -> Array:
        return self._feedback.replay(fitted, levels)

    def predict_intensity(
        self, fitted: GpuFitted, group: SubframeGroup, reduced: ReducedAperture
    ) -> Array:
        return self._feedback.predict_intensity(fitted, group, reduced)

    def close(self) -> None:
        if self._closed:
            return
        self._closed = True
        self._videos.close()
        del self._fitter, self._holograms, self._feedback
        self._gpu.close()
