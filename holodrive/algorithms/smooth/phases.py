"""One phase hologram that shapes the beam, by descent from the transport's lens."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from holodrive.algorithms.smooth.goal import Goal
from holodrive.algorithms.smooth.lbfgs import minimized
from holodrive.optics.light.arrays import Array
from holodrive.optics.light.panel import Panel
from holodrive.optics.light.stage import Chain, Multiply

STEPS = 130
ROUNDINGS = (0.5, 0.8, 0.93)
"""The shares of the pixels that are fixed at their levels, while the rest make up for them."""
ROUNDING_STEPS = 12
_DIMMEST_BEAM = 0.2


@dataclass(frozen=True, eq=False)
class PhaseDescent:
    """`optics` takes the panel's light to the window, at two samples to a pixel."""

    panel: Panel
    optics: Chain
    beam: np.ndarray | None
    """On the pixels."""
    workers: int
    stepped: Callable[[], None]
    """Hears of each step."""

    @property
    def wraps(self) -> bool:
        """Whole waves make no difference, so phases are free to leave the panel's span."""
        low, high = self.panel.span
        return not self.panel.has_crosstalk and high - low > 0.98 * math.tau

    def within_span(self, phases: np.ndarray) -> np.ndarray:
        """float32: wrapped to the wave in the middle of the span, and then clipped."""
        low, high = self.panel.span
        first = (low + high) / 2 - math.pi
        return np.clip((phases - first) % math.tau + first, low, high).astype(np.float32)

    def field(self, phases: np.ndarray) -> np.ndarray:
        return Chain(self.panel.from_phases(self.workers), self.optics).forward(phases)

    def descend(
        self, phases: np.ndarray, goal: Goal, steps: int, free: np.ndarray | None = None
    ) -> np.ndarray:
        """Better phases, within the span. Only the `free` pixels move."""
        # A dim pixel must move farther than a bright one to do the same.
        reach = (
            np.ones_like(phases) if self.beam is None else 1 / np.maximum(self.beam, _DIMMEST_BEAM)
        )
        reach = reach if free is None else reach * free
        limit = None if self.wraps else _Within(*self.panel.span)
        start = phases if limit is None else limit.inverse(phases)
        to_phases = Chain(Multiply(reach), _From(start), limit)
        chain = Chain(to_phases, self.panel.from_phases(self.workers), self.optics)

        def loss(values: np.ndarray) -> tuple[float, np.ndarray]:
            self.stepped()
            field, back = chain.trace(values.reshape(phases.shape))
            level, gradient = goal.loss(field)
            return level, np.ravel(back(gradient))

        values = minimized(loss, np.zeros(phases.size, np.float32), steps)
        found = to_phases.forward(values.reshape(phases.shape))
        return self.within_span(found) if self.wraps else found

    def rounded(self, phases: np.ndarray, goal: Goal) -> np.ndarray:
        """uint8 levels. The pixels that rounding would move least are rounded first."""
        for share in ROUNDINGS:
            nearest = self.panel.phases.astype(np.float32)[self.panel.levels_at(phases)]
            harm = abs(nearest - phases)
            free = harm > np.quantile(harm.ravel()[:: harm.size // 50_000 * 2 + 1], share) + 1e-6
            phases = self.descend(np.where(free, phases, nearest), goal, ROUNDING_STEPS, free)
        return self.panel.levels_at(phases)


@dataclass(frozen=True, eq=False)
class _From:
    start: np.ndarray

    def forward(self, change: Array) -> Array:
        return change + self.start

    def adjoint(self, gradient: Array, *_: Array) -> Array:
        return gradient


@dataclass(frozen=True)
class _Within:
    """Holds values between two bounds, and bends smoothly as it nears them."""

    low: float
    high: float
    bend: float = 0.15

    def forward(self, values: Array) -> Array:
        inner = self._inner(values)
        return inner + self.bend * np.sin((values - inner) / self.bend)

    def adjoint(self, gradient: Array, values: Array, *_: Array) -> Array:
        return gradient * np.cos((values - self._inner(values)) / self.bend)

    def inverse(self, values: Array) -> Array:
        inner = self._inner(values)
        return inner + self.bend * np.arcsin(np.clip((values - inner) / self.bend, -1, 1))

    def _inner(self, values: Array) -> Array:
        return np.clip(values, self.low + self.bend, self.high - self.bend)
