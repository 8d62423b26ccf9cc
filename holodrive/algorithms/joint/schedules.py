"""The scalars of joint descent's steps, for any number of steps."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from holodrive.backends.descent.protocol import Step

_FLOOR = -0.8


class Schedule(NamedTuple):
    """Most fields are those of `Step`. A first value moves to its last over the steps."""

    spread: float
    """Of a random start. Of a moving picture's state, the share that the first step keeps."""
    first_rate: float
    last_rate: float
    first_push: float
    last_push: float
    first_hardness: float
    momentum: float
    slide: float
    dark: float
    emphasis: float
    ceiling: float
    black_ceiling: float
    sharpen: float

    def steps(
        self, count: int, layers: int, pair: int, keep: float, at_rest: bool
    ) -> Iterator[list[Step]]:
        """Each step, as a look at every layer's wall. Only the last look moves the state.

        The first step scales the state by `keep`, and drops its velocity if it is to be `at_rest`.
        """
        for n, late in enumerate(np.linspace(0, 1, count).tolist()):
            rate = self.first_rate + late * (self.last_rate - self.first_rate)
            push = self.first_push + late**2 * (self.last_push - self.first_push)
            yield [
                Step(
                    layer=layer,
                    pair=(pair + n) % 2,
                    hardness=self.first_hardness + late * (1 - self.first_hardness),
                    dark=self.dark,
                    emphasis=self.emphasis,
                    floor=_FLOOR,
                    ceiling=self.ceiling,
                    black_ceiling=self.black_ceiling,
                    sharpen=self.sharpen,
                    momentum=1.0 if layer else 0.0 if at_rest and not n else self.momentum,
                    push=0.0 if layer else push,
                    rate=rate / layers,
                    keep=1.0 if n else keep,
                    stride=float(layer == layers - 1),
                    slide=self.slide,
                )
                for layer in range(layers)
            ]

    def blended(self, other: "Schedule", share: float) -> "Schedule":
        return Schedule(*(a + share * (b - a) for a, b in zip(self, other, strict=True)))

    def slowed(self, factor: float) -> "Schedule":
        return self._replace(first_rate=factor * self.first_rate, last_rate=factor * self.last_rate)


def interpolated(table: Mapping[int, Schedule], steps: int) -> Schedule:
    """Between the step counts that were tuned. Past the table's ends, its values hold."""
    place, places = math.log(max(steps, 1)), np.log(list(table))
    columns = np.transpose(list(table.values()))
    return Schedule(*(float(np.interp(place, places, column)) for column in columns))
