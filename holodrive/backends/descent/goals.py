"""What a descent aims at, for the back ends that hold their targets on the host."""

import math
from dataclasses import replace
from typing import Generic, TypeVar

import numpy as np
import scipy

from holodrive.backends.descent.optics import DescentOptics
from holodrive.backends.descent.protocol import Start
from holodrive.backends.host import HostFitted

OwnFitted = TypeVar("OwnFitted", bound=HostFitted)


class Goals(Generic[OwnFitted]):
    """`intensities` is (layers, h, w) float32, and `white` the intensity of the brightest."""

    def __init__(self, optics: DescentOptics) -> None:
        self._optics, self._channel = optics, optics.channel
        shape = len(optics.wavefronts), *optics.channel.window.shape
        self.intensities = self._amplitudes = np.zeros(shape, np.float32)

    def aim(self, fitted: OwnFitted, light: float, least: float) -> None:
        budget = fitted.budget
        self._fitted = fitted
        self._full = fitted.power + budget.dump_intensity(fitted.power) * budget.dump_pixels
        total = light * math.prod(self._channel.lattice.size)
        goals = self._optics.on_each_wall(np.array(fitted.intensities) * (total / self._full))
        even = total / math.prod(self._channel.window.shape)
        if (lift := least - fitted.power / self._full) > 0:
            goals += lift * np.maximum(even - goals, 0)
        before, self._amplitudes = self._amplitudes, np.sqrt(goals)
        self._change = float(np.square(self._amplitudes - before).sum()) / total / len(goals)
        self.white = max(float(goals.max()), even)
        self.intensities = goals

    def keeps_state(self, start: Start) -> bool:
        return start.cut is not None and self._change <= start.cut

    def first_fitted(self, start: Start) -> tuple[OwnFitted, float]:
        """What a random start draws, and the factor on its orthonormal holograms."""
        sharp = [np.maximum(sharpened(one, start.sharpen), 0) for one in self._fitted.intensities]
        # A real part has half the power.
        power = (1 + self._channel.device.binary) * math.prod(self._channel.lattice.shape)
        scale = start.spread * math.sqrt(power / self._full)
        return replace(self._fitted, intensities=sharp), scale


def sharpened(values: np.ndarray, amount: float) -> np.ndarray:
    """A window's values, with zero taken to lie around it."""
    for axis in 0, 1:
        weights = [-amount, 1 + 2 * amount, -amount]
        values = scipy.ndimage.convolve1d(values, weights, axis, mode="constant")
    return values
