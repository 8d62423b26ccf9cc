"""What a descent aims at, for the back ends that hold their targets on the host."""

import math

import numpy as np

from holodrive.backends.descent.optics import DescentOptics
from holodrive.backends.host import HostFitted


class Goals:
    """`intensities` is (layers, h, w) float32, and `white` the intensity of the brightest."""

    def __init__(self, optics: DescentOptics) -> None:
        self._optics, self._channel = optics, optics.channel
        shape = len(optics.wavefronts), *optics.channel.window.shape
        self.intensities = self._amplitudes = np.zeros(shape, np.float32)

    def aim(self, fitted: HostFitted, light: float, least: float) -> float:
        """As `Descent.aim`."""
        full = fitted.budget.full_power(fitted.power)
        total = float(light) * math.prod(self._channel.lattice.size)
        goals = np.array(fitted.intensities)
        goals *= total / full
        goals = self._optics.on_each_wall(goals)
        even = total / math.prod(self._channel.window.shape)
        if (lift := float(least) - fitted.power / full) > 0:
            goals += lift * np.maximum(even - goals, 0)
        change, self._amplitudes = self._amplitudes, np.sqrt(goals)
        self.intensities, self.white = goals, max(float(goals.max()), even)
        change = np.subtract(change, self._amplitudes, out=change).ravel()
        return float(np.einsum("i,i", change, change)) / total / len(goals)


def start_scale(fitted: HostFitted, spread: float) -> float:
    """The factor on a picture's orthonormal holograms. A real part has half the power."""
    channel = fitted.budget.channel
    power = (1 + channel.device.binary) * math.prod(channel.lattice.shape)
    return spread * math.sqrt(power / fitted.budget.full_power(fitted.power))
