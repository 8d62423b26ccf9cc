"""The intensity that `smooth` aims at, and the loss by which it judges a field."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import scipy

from holodrive.optics import replay

_DARK = 0.01
"""Of the peak. The loss is in amplitude above this, and in intensity below it."""
_DIM_WEIGHT = 0.1
_EDGE_WEIGHT = 0.001


@dataclass(frozen=True, eq=False)
class Goal:
    """At two samples to a pixel, before the falloff across the field."""

    shape: np.ndarray
    """The intensity, with its peak at 1."""
    weights: np.ndarray
    power: float = 1.0
    """What the window should get."""
    firmness: float = 1.0
    """How much a shortfall of light counts, against an error of the same size in the shape."""

    @classmethod
    def of(cls, intensity: np.ndarray, falloff: np.ndarray | None) -> Self:
        """Light cannot turn as sharply as pixels can. Outside a hard edge, it is left room to."""
        seen = intensity / intensity.max()
        bends = sum(abs(scipy.ndimage.correlate1d(seen, [1, 0, -2, 0, 1], axis)) for axis in (0, 1))
        at_edge = scipy.ndimage.maximum_filter(bends > 0.45, 3) & (seen <= 0.5)
        weights = np.where(at_edge, _EDGE_WEIGHT, np.clip(4 * seen**2, _DIM_WEIGHT, 1))
        shape = seen if falloff is None else seen / falloff
        return cls((shape / shape.max()).astype(np.float32), weights.astype(np.float32))

    def asking(self, power: float, firmness: float) -> Self:
        return replace(self, power=power, firmness=firmness)

    @cached_property
    def peak(self) -> float:
        return self.power / float(self.shape.sum(dtype=float))

    @cached_property
    def _amplitude(self) -> np.ndarray:
        return np.sqrt(self.shape + _DARK)

    def loss(self, field: np.ndarray) -> tuple[float, np.ndarray]:
        """With its gradient. The goal gives way in brightness, rather than in shape."""
        light, wanted = replay.intensity(field) / self.peak, self._amplitude
        weighted = self.weights * wanted
        norm = float(np.vdot(weighted, wanted))
        # The floor follows the brightness, so that a dimmer copy of the shape has no error.
        per_light = self.weights * self.shape / np.vdot(self.weights * self.shape, self.shape)
        brightness = max(float(np.vdot(per_light, light)), 1e-12)
        amplitude = np.sqrt(light / brightness + _DARK)
        error = amplitude - wanted
        by_share = self.weights * error / amplitude
        by_light = (by_share - per_light * (np.vdot(by_share, light) / brightness)) / brightness
        shortfall = np.log(brightness)
        by_light += per_light * np.float32(2 * self.firmness * norm * shortfall / brightness)
        level = (
            float(np.sum(self.weights * error**2, dtype=float))
            + self.firmness * norm * shortfall**2
        )
        return level, field * (by_light * (2 / self.peak))
