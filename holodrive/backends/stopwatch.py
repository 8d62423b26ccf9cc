"""The time that each stage of a frame takes."""

from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter


class Stopwatch:
    """`with stopwatch("stage"):` adds up seconds, between `start` and `stop` only.

    A stage inside another counts as part of that one.
    """

    def __init__(self) -> None:
        self._seconds: dict[str, float] | None = None
        self._depth = 0

    def start(self) -> None:
        self._seconds = {}

    def stop(self) -> dict[str, float]:
        seconds, self._seconds = self._seconds, None
        return seconds or {}

    @contextmanager
    def __call__(self, stage: str) -> Iterator[None]:
        began, self._depth = perf_counter(), self._depth + 1
        try:
            yield
        finally:
            self._depth -= 1
        if self._seconds is not None and not self._depth:
            self._seconds[stage] = self._seconds.get(stage, 0.0) + perf_counter() - began
