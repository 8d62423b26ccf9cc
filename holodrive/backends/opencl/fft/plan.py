"""How one axis is transformed within a device's limits. Nothing here needs a device.

An FFT on a GPU costs what it moves, so an axis is one *pass* over memory wherever that is possible:
a group of threads reads some whole lines, transforms them in *stages* that meet in local memory,
and writes them back. Neighboring threads always touch neighboring values. Down the columns, that
takes `ADJACENT` columns in a group. An axis that is too long for that is factored into passes.

Passes and stages are both Stockham's steps, which need no reordering. A length with a large prime
factor becomes a convolution of a better length (Bluestein's method): inside a pass if that fits,
and otherwise over several.
"""

import math
from dataclasses import dataclass, replace
from functools import cache
from typing import Literal, NamedTuple

RADICES = (*range(2, 18), 19)
"""What a thread transforms in its registers. The DLPC350's sides have a factor of 19."""

ADJACENT = 4
"""Complex values in the 32 bytes that a GPU's memory delivers at once."""

_VALUES_A_THREAD = 24
_USUAL_VALUES = 2048
"""In one group. With 16 KB each, several groups share a core and hide each other's waits."""


class Limits(NamedTuple):
    """Of one group of threads."""

    local_bytes: int
    threads: int

    @property
    def values(self) -> int:
        return min(self.local_bytes // 8, _VALUES_A_THREAD * self.threads) // 16 * 16


@dataclass(frozen=True)
class Pass:
    """DFTs of `radix` points, on an axis of that `length`."""

    length: int
    down: bool
    """The axis runs down the columns, and not along the rows."""
    radix: int
    span: int
    """The product of the earlier passes' radices."""
    stages: tuple[int, ...]
    """Their product is the radix, or the length of the convolution that stands for it."""
    lines: int
    """DFTs in one group."""
    threads: int
    half: Literal[0, 1, 2] = 0
    """If the whole axis is a convolution: which of its two transforms this pass belongs to."""
    unpadded: int = 0
    """The axis's own length, in that case."""

    @property
    def first(self) -> bool:
        return self.span == 1

    @property
    def last(self) -> bool:
        return self.span * self.radix == self.length

    @property
    def read_length(self) -> int:
        return self.unpadded if self.half == 1 and self.first else self.length

    @property
    def written_length(self) -> int:
        return self.unpadded if self.half == 2 and self.last else self.length


@cache
def passes(length: int, down: bool, limits: Limits) -> tuple[Pass, ...]:
    if not down and (stages := _stages(length, limits.values)):
        return (_pass(length, down, length, 1, stages, limits),)
    room = limits.values // ADJACENT
    if radices := _factors(length, tuple(n for n in _divisors(length) if _stages(n, room))):
        spans = [math.prod(radices[:n]) for n in range(len(radices))]
        steps = zip(radices, spans, strict=True)
        return tuple(_pass(length, down, r, span, _stages(r, room), limits) for r, span in steps)
    padded = passes(math.prod(_convolution(length, 4 * length)), down, limits)
    halves: tuple[Literal[1, 2], ...] = 1, 2
    return tuple(replace(one, half=half, unpadded=length) for half in halves for one in padded)


def _pass(
    length: int, down: bool, radix: int, span: int, stages: tuple[int, ...], limits: Limits
) -> Pass:
    size = math.prod(stages)
    lines = min(max(min(_USUAL_VALUES, limits.values) // size, 1), 64)
    if down or radix < length:
        # A factored row is read across its lines and written along them, so it takes few.
        lines = min(max(1 << lines.bit_length() - 1, ADJACENT), 64 if down else 8)
    threads = min(32 * math.ceil(lines * size / max(stages) / 32), limits.threads)
    return Pass(length, down, radix, span, stages, lines, threads)


@cache
def _stages(length: int, room: int) -> tuple[int, ...]:
    """Empty if they need room for more values than that."""
    if length > room:
        return ()
    return _factors(length, RADICES) or _convolution(length, room)


def _convolution(length: int, room: int) -> tuple[int, ...]:
    """The cheapest stages with space for the 2·length − 1 terms of Bluestein's chirp."""
    least = 2 * length - 1
    sizes = range(least, min(1 << least.bit_length(), room) + 1)
    options = [stages for size in sizes if (stages := _factors(size, RADICES[:15]))]
    return min(options, key=lambda stages: math.prod(stages) * len(stages), default=())


@cache
def _factors(number: int, allowed: tuple[int, ...]) -> tuple[int, ...]:
    """As few as possible, then as even as possible, the largest first. Empty if there are none."""
    if number in allowed:
        return (number,)
    rests = ((one, _factors(number // one, allowed)) for one in allowed if number % one == 0)
    options = [tuple(sorted((one, *rest), reverse=True)) for one, rest in rests if rest]
    return min(options, key=lambda factors: (len(factors), factors), default=())


def _divisors(number: int) -> list[int]:
    return [one for one in range(2, number + 1) if number % one == 0]
