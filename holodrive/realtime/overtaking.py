"""Lets a new target cancel a slow solve."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from time import perf_counter

from holodrive.pipeline import Abandoned

_PATIENCE_S = 0.3


class Overtaking:
    """Targets are numbered as they come. A solve gives way once a later one has come.

    Unless someone waits for that one, the solve is first given some time, which doubles after each
    solve that gave way. So targets that keep coming faster than they are solved still get frames.
    """

    def __init__(self) -> None:
        self._lock, self._solve = threading.Lock(), threading.local()
        self._latest, self._patience_s = 0, _PATIENCE_S
        self._waiting: set[int] = set()
        self.closed = False

    @contextmanager
    def arriving(self, awaited: bool = False) -> Iterator[int]:
        """Around the wait for a target's turn, and its checks. Gives its number."""
        with self._lock:
            number = self._latest = self._latest + 1
            self._waiting.add(number)
            if awaited:
                self._patience_s = 0.0
        try:
            yield number
        finally:
            with self._lock:
                self._waiting.remove(number)

    @contextmanager
    def solving(self, number: int = 0) -> Iterator[None]:
        """Around this thread's work on that target. It ends quietly if it is overtaken."""
        outer = getattr(self._solve, "state", None)
        self._solve.state = outer or (number, self._latest, perf_counter())
        try:
            with suppress(Abandoned):
                yield
        finally:
            self._solve.state = outer

    def finished(self) -> None:
        """A frame has been made."""
        self._patience_s = _PATIENCE_S

    def is_overtaken(self) -> bool:
        """For the thread that solves."""
        if not (state := getattr(self._solve, "state", None)):
            return False
        number, latest, started_s = state
        with self._lock:
            later = self._latest > latest or max(self._waiting, default=0) > number
        if later and perf_counter() - started_s > self._patience_s:
            self._patience_s = max(2 * self._patience_s, _PATIENCE_S)
            return True
        return self.closed
