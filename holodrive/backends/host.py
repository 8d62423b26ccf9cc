"""What the back ends that work in host memory share."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Self

import numpy as np

from holodrive.backends.levels import nearest_levels
from holodrive.backends.stopwatch import Stopwatch
from holodrive.optics.geometry import Window
from holodrive.system.budget import Budget
from holodrive.system.channel import Layer
from holodrive.system.optical_system import OpticalSystem
from holodrive.system.pupil import Wavefront


@dataclass(frozen=True, eq=False)
class HostFitted:
    budget: Budget
    wavefronts: Sequence[Wavefront | None]
    intensities: Sequence[np.ndarray]
    power: float

    @classmethod
    def of(cls, budget: Budget, layers: Sequence[Layer], lights: Sequence[np.ndarray]) -> Self:
        """From the fitted layers, before the gain."""
        if budget.gain is not None:
            lights = [light * budget.gain for light in lights]
        power = sum(float(light.sum()) for light in lights)
        return cls(budget, [layer.wavefront for layer in layers], lights, power)

    def intensity(self) -> np.ndarray:
        return reduce(np.add, self.intensities)

    def on_host(self) -> Self:
        return self

    def reaimed(self, intensity: np.ndarray) -> Self:
        return replace(self, intensities=[intensity])

    def relit(self, budget: Budget, haze: np.ndarray | None) -> Self:
        if haze is None:
            return replace(self, budget=budget)
        lights = [self.intensities[0] + haze, *self.intensities[1:]]
        power = self.power + float(haze.sum())
        return replace(self, budget=budget, intensities=lights, power=power)

    def lit(self, layer: int) -> tuple[np.ndarray, Window]:
        """A layer's intensity, dump included, and the region of the field that it covers."""
        if layer == 0 and self.budget.dump_intensity(self.power):
            return self.dumped(0), self.budget.channel.lattice.field
        return self.intensities[layer], self.budget.channel.window

    def dumped(self, layer: int) -> np.ndarray:
        """A layer's intensity over the whole field."""
        budget = self.budget
        field = budget.dump_area * np.float32(0 if layer else budget.dump_intensity(self.power))
        field[budget.channel.window.slices] += self.intensities[layer]
        return field


class HostBackend:
    device_picture = None

    def __init__(self, system: OpticalSystem) -> None:
        self.system = system
        self.stopwatch = Stopwatch()

    def upload(self, values: np.ndarray) -> np.ndarray:
        return values

    def download(self, values: np.ndarray) -> np.ndarray:
        return values

    def quantize(self, hologram: np.ndarray, out: np.ndarray) -> None:
        device, (real, imaginary) = self.system.device, hologram
        with self.stopwatch("host quantization"):
            out[:] = nearest_levels(device, real if device.binary else real + 1j * imaginary)
