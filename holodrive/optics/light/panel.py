"""From the SLM's levels to the light that leaves its pixels."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from holodrive.optics.light.arrays import Array, as_complex, beside, namespace, unit_phasors
from holodrive.optics.light.crosstalk import CentralOrder, Crosstalk
from holodrive.optics.light.stage import Add, Chain, Multiply


@dataclass(frozen=True, eq=False)
class Panel:
    """What the pixels really do to one laser's light. Fields have one value for each pixel."""

    phases: np.ndarray
    """(L,) radians for each level, not wrapped: crosstalk passes through all that lies between."""
    amplitudes: tuple[float, float] | None = None
    """Of a binary panel's two levels. Any other panel passes all of the light."""
    unmodulated: complex = 0
    """The field that is added at every pixel, such as the reflection from the cover glass."""
    crosstalk_px: tuple[float, float] = (0.0, 0.0)
    """The standard deviation of the Gaussian that blurs the phase, along x and y."""

    @cached_property
    def transmissions(self) -> np.ndarray:
        """(L,) complex64: the light from a wide area of each level."""
        light = np.multiply(self.amplitudes or 1, np.exp(1j * self.phases)) + self.unmodulated
        return np.round(light, 12).astype(np.complex64)

    @property
    def has_crosstalk(self) -> bool:
        """Without it, a pixel's light is just its level's transmission."""
        return any(self.crosstalk_px)

    @property
    def real(self) -> bool:
        """Its light is always real, so the twin is an exact copy."""
        return not (self.has_crosstalk or self.transmissions.imag.any())

    def light(self, levels: Array, workers: int = 1) -> Array:
        """The complex64 field from (..., H, W) integer levels."""
        if not self.has_crosstalk:
            return _looked_up(self.transmissions, levels)
        if self.amplitudes:
            return self.from_swings(workers).forward(_looked_up(_SWINGS, levels))
        return self.from_phases(workers).forward(_looked_up(self.phases.astype(np.float32), levels))

    def from_phases(self, workers: int = 1) -> Chain:
        """The field from any float32 phases, as if there were a level for each."""
        return self._chain(Modulation(), workers)

    def from_swings(self, workers: int = 1) -> Chain:
        """A binary panel's field from float32 values: +1 is level 0, and -1 is level 1.

        Without crosstalk it is linear between the two, which suits a descent.
        """
        if not self.has_crosstalk:
            middle, swing = _middle_and_swing(*self.transmissions.tolist())
            return Chain(_Complex(), Multiply(swing), Add(middle) if middle else None)
        amplitude = _middle_and_swing(*(self.amplitudes or (1.0, 1.0)))
        return self._chain(Modulation(amplitude, _middle_and_swing(*self.phases.tolist())), workers)

    @property
    def span(self) -> tuple[float, float]:
        """The lowest and highest phase."""
        return float(self.phases.min()), float(self.phases.max())

    def levels_at(self, phases: np.ndarray) -> np.ndarray:
        """uint8: the level nearest to each phase. Phases are not wrapped, but held to the span."""
        order = np.argsort(self.phases, kind="stable").astype(np.uint8)
        rising = self.phases[order]
        return order[np.searchsorted((rising[:-1] + rising[1:]) / 2, phases)]

    def _chain(self, modulation: "Modulation", workers: int) -> Chain:
        stray = Add(complex(self.unmodulated)) if self.unmodulated else None
        if not self.has_crosstalk:
            return Chain(modulation, stray)
        return Chain(Crosstalk(self.crosstalk_px), modulation, CentralOrder(workers), stray)


@dataclass(frozen=True)
class Modulation:
    """A real drive to light. Its amplitude and its phase are each (value at 0, slope)."""

    amplitude: tuple[float, float] = (1.0, 0.0)
    phase: tuple[float, float] = (0.0, 1.0)

    def forward(self, drive: Array) -> Array:
        if self.amplitude == (1, 0):
            return self._phasors(drive)
        return self._phasors(drive) * (self.amplitude[0] + self.amplitude[1] * drive)

    def adjoint(self, gradient: Array, drive: Array, light: Array) -> Array:
        xp = namespace(gradient)
        by_drive = xp.imag(gradient * xp.conj(light)) * self.phase[1]
        if self.amplitude[1]:
            by_drive += xp.real(gradient * xp.conj(self._phasors(drive))) * self.amplitude[1]
        return by_drive

    def _phasors(self, drive: Array) -> Array:
        start, slope = self.phase
        return unit_phasors(drive if self.phase == (0, 1) else start + slope * drive)


class _Complex:
    """Real values as complex ones."""

    def forward(self, given: Array) -> Array:
        return as_complex(given)

    def adjoint(self, gradient: Array, *_: Array) -> Array:
        return namespace(gradient).real(gradient)


_SWINGS = np.array([1, -1], np.float32)


def _middle_and_swing(first: float, second: float) -> tuple[float, float]:
    return (first + second) / 2, (first - second) / 2


def _looked_up(table: np.ndarray, levels: Array) -> Array:
    xp = namespace(levels)
    return xp.reshape(xp.take(beside(levels, table), xp.reshape(levels, (-1,))), levels.shape)
