"""The GPU back end on CUDA, which also takes pictures that are on the GPU already."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from holodrive.backends.cuda import tensors
from holodrive.backends.cuda.runtime import CudaRuntime
from holodrive.backends.gpu.backend import GpuBackend
from holodrive.backends.gpu.fitting import DevicePixels, GpuFitted
from holodrive.backends.gpu.runtime import Array
from holodrive.system.budget import Budget
from holodrive.system.channel import Layer
from holodrive.system.optical_system import OpticalSystem
from holodrive.targets.scene import Picture


class CudaBackend(GpuBackend):
    """Works on the device that is current when it is made."""

    def __init__(self, system: OpticalSystem) -> None:
        self._runtime = CudaRuntime()
        super().__init__(system, self._runtime)

    @property
    def device_picture(self) -> Callable[[Any], Picture]:
        return tensors.device_picture

    def fit(self, budget: Budget, layers: Sequence[Layer]) -> GpuFitted:
        return super().fit(budget, [replace(one, pixels=self._near(one.pixels)) for one in layers])

    def _near(self, pixels: Any) -> np.ndarray | DevicePixels:
        """A tensor of another GPU's comes through the host."""
        if isinstance(pixels, np.ndarray):
            return pixels
        if pixels.device.id == self._runtime.device.id:
            return DevicePixels.of(Array(pixels.data, pixels.shape, pixels.dtype), pixels.strides)
        with pixels.device:
            return pixels.get()
