"""The back-end protocol on the GPU.

Work is queued on one stream, and the host waits only for results that it asks for.
"""

from collections.abc import Sequence
from typing import Any

import cupy
import numpy as np

from holodrive.backends.cuda import tensors
from holodrive.backends.cuda.descent import GpuDescent
from holodrive.backends.cuda.feedback import Feedback
from holodrive.backends.cuda.fitting import Fitter, GpuFitted
from holodrive.backends.cuda.gpu import Gpu
from holodrive.backends.cuda.holograms import Holograms
from holodrive.backends.cuda.memory import Pinned
from holodrive.backends.cuda.residual import GpuResidual
from holodrive.backends.cuda.stopwatch import GpuStopwatch
from holodrive.backends.cuda.video import GpuVideo, VideoPool
from holodrive.backends.descent.optics import DescentOptics
from holodrive.backends.protocol import SubframeGroup
from holodrive.optics.reduced import ReducedAperture
from holodrive.system.budget import Budget
from holodrive.system.channel import Layer
from holodrive.system.optical_system import OpticalSystem
from holodrive.targets.scene import Picture


class CudaBackend:
    name = "cuda"

    def __init__(self, system: OpticalSystem) -> None:
        self.system = system
        self._gpu = gpu = Gpu()
        self.stopwatch = GpuStopwatch(gpu)
        self._closed = False
        with gpu.working():
            self._videos = VideoPool(system.device.video_size, gpu, self.stopwatch)
            self._fitter = Fitter(gpu)
            self._holograms = Holograms(system, gpu, self.stopwatch)
            self._feedback = Feedback(system, gpu, self.stopwatch)
            self._download = Pinned()

    def device_picture(self, tensor: Any) -> Picture:
        return tensors.device_picture(tensor)

    def fit(self, budget: Budget, layers: Sequence[Layer]) -> GpuFitted:
        with self._gpu.working():
            return self._fitter.fit(budget, layers)

    def canvas(self) -> GpuVideo:
        with self._gpu.working():
            return self._videos.take()

    def multiplex(
        self, fitted: GpuFitted, groups: Sequence[SubframeGroup], canvas: GpuVideo
    ) -> None:
        with self._gpu.working():
            self._holograms.multiplex(fitted, groups, canvas)

    def finish(self, canvas: GpuVideo) -> GpuVideo:
        """The frame stays on the GPU. `numpy.asarray` brings it to the host."""
        canvas.finished = True
        return canvas

    def pack(self, levels: cupy.ndarray | np.ndarray, subframes: range, canvas: GpuVideo) -> None:
        with self._gpu.working():
            self._holograms.pack(levels, subframes, canvas)

    def descent(self, optics: DescentOptics) -> GpuDescent:
        return GpuDescent(optics, self._gpu, self._holograms, self.stopwatch)

    def upload(self, values: np.ndarray) -> cupy.ndarray:
        with self._gpu.working():
            return self._gpu.upload(values)

    def download(self, values: cupy.ndarray) -> np.ndarray:
        with self._gpu.working(), self.stopwatch.queued("download"):
            return self._download.fetch(values)

    def residual(self, carry: float) -> GpuResidual:
        return GpuResidual(self._gpu, carry)

    def hologram(self, fitted: GpuFitted, group: SubframeGroup) -> cupy.ndarray:
        with self._gpu.working():
            return self._holograms.parts(fitted, group)

    def quantize(self, hologram: cupy.ndarray, out: cupy.ndarray) -> None:
        with self._gpu.working():
            self._holograms.quantize(hologram, out)

    def replay(self, fitted: GpuFitted, levels: cupy.ndarray) -> cupy.ndarray:
        with self._gpu.working():
            return self._feedback.replay(fitted, levels)

    def predict_intensity(
        self, fitted: GpuFitted, group: SubframeGroup, reduced: ReducedAperture
    ) -> cupy.ndarray:
        with self._gpu.working():
            return self._feedback.predict_intensity(fitted, group, reduced)

    def close(self) -> None:
        if self._closed:
            return
        self._closed = True
        self._videos.close()
        del self._fitter, self._holograms, self._feedback, self._download
        self._gpu.close()
