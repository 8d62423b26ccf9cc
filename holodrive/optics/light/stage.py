"""What a stage is, how stages are chained, and the simplest ones.

A gradient is that of a real loss. For a complex value it is ∂/∂real + i·∂/∂imaginary, so that the
adjoint of a linear stage is its conjugate transpose.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from holodrive.optics.light.arrays import Array, beside, namespace


class Stage(Protocol):
    def forward(self, given: Array, /) -> Array: ...

    def adjoint(self, gradient: Array, given: Array, result: Array, /) -> Array:
        """From the gradient by `result` to that by `given`. A linear stage needs neither."""


class Chain:
    """Stages, one after the other. None stands for an effect that is absent."""

    def __init__(self, *parts: "Stage | Chain | None") -> None:
        self.stages: list[Stage] = []
        for part in filter(None, parts):
            self.stages += part.stages if isinstance(part, Chain) else [part]

    def forward(self, given: Array) -> Array:
        for stage in self.stages:
            given = stage.forward(given)
        return given

    def trace(self, given: Array) -> tuple[Array, Callable[[Array], Array]]:
        """The result, and a function from a gradient by it to the gradient by `given`."""
        values = [given]
        for stage in self.stages:
            values.append(stage.forward(values[-1]))

        def back(gradient: Array) -> Array:
            xp = namespace(gradient)
            for index, stage in reversed(list(enumerate(self.stages))):
                gradient = stage.adjoint(gradient, *values[index : index + 2])
                if xp.isdtype(values[index].dtype, "real floating"):
                    gradient = xp.real(gradient)
            return gradient

        return values[-1], back

    def adjoint(self, gradient: Array) -> Array:
        """For a chain of linear stages only. It keeps no arrays, as `trace` must."""
        for stage in reversed(self.stages):
            gradient = stage.adjoint(gradient, None, None)
        return gradient


@dataclass(frozen=True, eq=False)
class Multiply:
    """By a fixed number or map: the pupil, say, or the falloff across the field."""

    factor: np.ndarray | complex

    def forward(self, given: Array) -> Array:
        return given * beside(given, self.factor)

    def adjoint(self, gradient: Array, *_: Array) -> Array:
        return gradient * beside(gradient, self._conjugate)

    @cached_property
    def _conjugate(self) -> np.ndarray | complex:
        return self.factor.conjugate()


@dataclass(frozen=True)
class Add:
    """Light that the pixels do not control."""

    light: complex

    def forward(self, given: Array) -> Array:
        return given + self.light

    def adjoint(self, gradient: Array, *_: Array) -> Array:
        return gradient
