"""Timing several contestants fairly, on a machine whose speed drifts."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from time import perf_counter
from typing import TypeVar

import numpy as np
from scipy import fft

from holodrive.frame import Frame, completed
from holodrive.pipeline import Pipeline

ROUNDS = 10
CALLS_A_SECOND = 500
"""More than this add little to a median or a 99th percentile."""

Name = TypeVar("Name")
Contestant = Callable[[int], Mapping[str, float] | None]
"""Takes the number of the call. It may return the seconds that each of its stages took."""


@dataclass
class Timing:
    seconds: list[float] = field(default_factory=list)
    stages: list[Mapping[str, float]] = field(default_factory=list)

    @property
    def median_ms(self) -> float:
        return 1000 * float(np.median(self.seconds))

    @property
    def p99_ms(self) -> float:
        """A time that was measured, so the slowest of all when there are 100 calls or fewer."""
        return 1000 * float(np.percentile(self.seconds, 99, method="higher"))

    @property
    def stages_ms(self) -> dict[str, float]:
        """Each stage's median, in the order of their first use."""
        names = dict.fromkeys(name for call in self.stages for name in call)
        return {
            name: 1000 * float(np.median([call.get(name, 0.0) for call in self.stages]))
            for name in names
        }


def race(
    contestants: Mapping[Name, Contestant],
    seconds: float,
    clock: Callable[[], float] = perf_counter,
) -> dict[Name, Timing]:
    """Warm each contestant up with call 0, then time it for about `seconds`, and at least once.

    They take turns, so that a slow spell of the machine falls on all alike. A turn is a burst of
    calls, as in a projection; one whose calls outlast a turn sits out the next rounds.
    """
    for contestant in contestants.values():
        contestant(0)
    timings = {name: Timing() for name in contestants}
    for turn in range(1, ROUNDS + 1):
        allowed = seconds * turn / ROUNDS
        for name, timing in timings.items():
            spent = sum(timing.seconds)
            while spent < allowed and len(timing.seconds) < allowed * CALLS_A_SECOND:
                began = clock()
                stages = contestants[name](len(timing.seconds) + 1)
                timing.seconds.append(clock() - began)
                timing.stages.append(stages or {})
                spent += timing.seconds[-1]
    return timings


def staged(engine: Pipeline, work: Callable[[int], object] | None = None) -> Contestant:
    """Make a frame, or do other `work`, until the back end has finished it.

    On a GPU the stages are timed by events, and the frame goes as far as in a projection.
    """
    stopwatch, job = engine.backend.stopwatch, work or engine.frame

    def call(index: int) -> dict[str, float]:
        stopwatch.start()
        if isinstance(made := job(index), Frame):
            completed(made)
        return stopwatch.stop()

    return call


def bare_fft(size: tuple[int, int]) -> Contestant:
    """The yardstick: one complex64 `scipy.fft.ifft2` of (width, height), on all cores."""
    width, height = size
    parts = np.random.default_rng(0).random((height, 2 * width), np.float32)

    def call(_: int) -> None:
        fft.ifft2(parts.view(np.complex64), workers=-1)

    return call
