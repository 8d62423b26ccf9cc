"""The scalars of joint descent's steps, for any number of steps."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from holodrive.algorithms.joint_constants import BINARY, DARKEST, MULTILEVEL, NOISE_LEFT, WARM
from holodrive.backends.descent.protocol import Step
from holodrive.system.budget import Budget
from holodrive.system.channel import Channel


class DescentSchedule(NamedTuple):
    """Most fields are those of `Start` and `Step`. A `first_` value moves to its `last_` one."""

    excess: float
    """A short descent misses the light that it aims at, so it aims this share higher."""
    spread: float
    start_sharpen: float
    first_rate: float
    last_rate: float
    first_push: float
    last_push: float
    first_hardness: float
    last_hardness: float
    momentum: float
    slide: float
    sharpen: float
    dark: float
    emphasis: float
    floor: float
    ceiling: float
    black_ceiling: float
    learning: float
    leak: float
    """The share of the bias that is forgotten at each step."""

    def steps(self, count: int, layers: int, pair: int) -> Iterator[list[Step]]:
        """Each step, as a look at every layer's wall. Only the last look moves the state."""
        for n in range(count):
            late = n / (count - 1) if count > 1 else 1.0
            rate = self.first_rate + late * (self.last_rate - self.first_rate)
            push = self.first_push + late**2 * (self.last_push - self.first_push)
            hardness = self.first_hardness + late * (self.last_hardness - self.first_hardness)
            yield [
                Step(
                    layer=layer,
                    pair=(pair + n) % 2,
                    hardness=hardness,
                    dark=self.dark,
                    emphasis=self.emphasis,
                    floor=self.floor,
                    ceiling=self.ceiling,
                    black_ceiling=self.black_ceiling,
                    retention=1 - self.learning - self.leak,
                    learning=self.learning,
                    sharpen=self.sharpen,
                    momentum=1.0 if layer else self.momentum,
                    push=0.0 if layer else push,
                    rate=rate / layers,
                    stride=float(layer == layers - 1),
                    slide=self.slide,
                )
                for layer in range(layers)
            ]


def schedule_for(channel: Channel, steps: int, warm: bool, darkness: float) -> DescentSchedule:
    """`warm` is for a few steps that go on from a finished state.

    `darkness`, from 0 to 1, says how far to favor black over the rest of the picture.
    """
    binary = channel.device.binary
    if warm:
        values = {name: float(both[not binary]) for name, both in WARM.items()}
    else:
        table = BINARY if binary else MULTILEVEL
        values = {name: _at(table, name, steps) for name in DescentSchedule._fields}
    if binary:
        for name, darkest in DARKEST.items():
            values[name] += darkness * (darkest - values[name])
    for name in "first_rate", "last_rate":
        values[name] *= _caution(channel)
    if binary and channel.image.exposure == "constant":
        values["excess"] -= 0.04  # At that low rate, the push draws more light into the window.
    return DescentSchedule(**values)


def least_light(budget: Budget, steps: int, warm: bool) -> float:
    """The share of the laser below which so many steps cannot bring the window's noise.

    Under constant exposure a dim picture lies beneath that noise. Every pixel is then too bright
    by about as much, and a descent that aimed at the picture alone would erase it.
    """
    if not budget.constant:
        return 0.0
    channel = budget.channel
    if warm:  # Going on from a rounded state loses less to rounding, so each step counts for more.
        steps *= 2
    elif not channel.device.binary:  # Past this, what is left comes from the final rounding.
        steps = min(steps, 32)
    covered = min(channel.lattice.share(channel.window) * (1 + channel.device.binary), 1)
    share, exponent = (_at(NOISE_LEFT, name, steps) for name in ("share", "exponent"))
    return share * math.pow(covered, exponent) * budget.plain_efficiency(0.0)


def _at(table: Mapping[str, Sequence[float]], name: str, steps: int) -> float:
    return float(np.interp(math.log(max(steps, 1)), np.log(table["steps"]), table[name]))


def _caution(channel: Channel) -> float:
    """A factor on the rate, for the cases in which the usual one overshoots."""
    binary, caution = channel.device.binary, 1.0
    if binary:  # With few sub-frames, speckle makes every error large.
        caution = min(len(channel.subframes) / 12, 1) ** 0.3
    if channel.image.exposure == "constant":  # A dim picture starts too bright all over.
        caution = min(caution, 0.45 if binary else 0.7)
    # Where the window covers its twin, each error is corrected twice.
    return caution / (1 + channel.overlaps_twin)
