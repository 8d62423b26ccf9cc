"""`protocol.Residual` in device memory. The host never reads it."""

import numpy as np

from holodrive.backends.gpu.fitting import GpuFitted
from holodrive.backends.gpu.gpu import Gpu
from holodrive.backends.gpu.runtime import Array
from holodrive.backends.protocol import SHARPENING


class GpuResidual:
    def __init__(self, gpu: Gpu, carry: float) -> None:
        self._gpu, self._carry = gpu, carry
        self._planes, self._sum = gpu.scratch(), gpu.scratch()

    def start(self, fitted: GpuFitted, gain: float, floor: float, follows: bool) -> None:
        self._fitted, extent = fitted, fitted.lights.shape[:0:-1]
        planes = self._planes.view((4, *extent[::-1]), np.float32)
        self.values, self._first_aim, self._aim = planes[0], planes[1], planes[3:]
        state = self.values, self._first_aim, planes[2]
        factors = SHARPENING, float(gain), float(floor), self._carry if follows else 0.0
        self._gpu.launch("start_residual", extent, *state, *extent, fitted.lights, *factors)

    def aim(self, push: float) -> GpuFitted:
        gpu, fitted, aim, count = self._gpu, self._fitted, self._aim, self._aim.size
        gpu.launch("push_aim", (count,), aim, count, self._first_aim, self.values, push)
        total = gpu.add_up(aim, self._sum)
        gpu.launch("scale_aim", (count,), aim, count, total, fitted.lights, fitted.total)
        return fitted.reaimed(aim)

    def settle(self, seen: Array, slots: int, noise: float) -> None:
        gpu, fitted, count = self._gpu, self._fitted, seen.size
        gpu.begin_step()
        lights = seen, gpu.add_up(seen, self._sum), fitted.lights, fitted.total
        gpu.launch("settle_residual", (count,), self.values, count, *lights, slots, noise)
