"""A camera for Micro-Manager, whose values count hundredths of a millisecond of exposure."""

import numpy as np
from pymmcore_plus.experimental.unicore import SimpleCameraDevice

RAMP = np.arange(24 * 32, dtype=np.uint16).reshape(24, 32)


class RampCamera(SimpleCameraDevice):
    _exposure = 1.0

    def get_exposure(self):
        return self._exposure

    def set_exposure(self, exposure):
        self._exposure = exposure

    def sensor_shape(self):
        return RAMP.shape

    def dtype(self):
        return RAMP.dtype

    def snap(self, buffer):
        buffer[:] = RAMP + round(100 * self._exposure)
        return {}
