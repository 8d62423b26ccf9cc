"""Counts and timings of a run, in memory that does not grow."""

import logging
import math
import threading
from collections import Counter, deque
from typing import Any, NamedTuple

from holodrive.realtime.present.handoff import QueuedFrame

FORMAT_VERSION = 1
_RECENT_SWAPS = 240
_RATE_SPAN_S = 1.0


class Timings:
    """Percentiles of any number of durations, to within 0.5%, from a logarithmic histogram."""

    _STEP = math.log(1.01)

    def __init__(self) -> None:
        self._bins: Counter[int] = Counter()
        self._max_ms = 0.0

    def add(self, milliseconds: float) -> None:
        self._bins[round(math.log(max(milliseconds, 1e-3)) / self._STEP)] += 1
        self._max_ms = max(self._max_ms, milliseconds)

    def summary(self) -> dict[str, float | None]:
        if not self._bins:
            return dict.fromkeys(("p50", "p99", "max"))
        figures = {"p50": self._percentile(50), "p99": self._percentile(99), "max": self._max_ms}
        return {name: round(value, 3) for name, value in figures.items()}

    def _percentile(self, percent: int) -> float:
        left = math.ceil(self._bins.total() * percent / 100)
        for index in sorted(self._bins):
            left -= self._bins[index]
            if left <= 0:
                break
        return min(math.exp(index * self._STEP), self._max_ms)


class _Swap(NamedTuple):
    time_s: float
    fresh: bool
    late: int
    generation_ms: float | None
    latency_ms: float | None


class Stats:
    """The presenter records each swap; any thread may read."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._recent: deque[_Swap] = deque(maxlen=_RECENT_SWAPS)
        self._generation, self._latency, self._interval = Timings(), Timings(), Timings()
        self._frames = self._subframes = self._late = self._dropped = 0
        self._time_s = 0.0

    def record(
        self, ready: QueuedFrame | None, refreshes: int, interval_s: float, latency_s: float | None
    ) -> None:
        """One swap, of a new frame or of none, `refreshes` after the previous swap."""
        late = refreshes - (ready is not None)
        generation_ms = _in_ms(ready.generation_s if ready else None)
        latency_ms = _in_ms(latency_s)
        with self._lock:
            self._time_s += interval_s
            self._late += late
            self._interval.add(1e3 * interval_s)
            if ready:
                self._frames += 1
                self._subframes += ready.subframes
                self._dropped += ready.dropped
            if generation_ms is not None:
                self._generation.add(generation_ms)
            if latency_ms is not None:
                self._latency.add(latency_ms)
            self._recent.append(_Swap(self._time_s, bool(ready), late, generation_ms, latency_ms))

    def counts(self) -> tuple[int, int]:
        """The refreshes so far, and how many of them were late."""
        with self._lock:
            return self._frames + self._late, self._late

    def totals(self) -> dict[str, Any]:
        """The whole run. Each refresh counts once, among `frames` or among `late`."""
        with self._lock:
            seconds = self._time_s or math.inf
            return {
                "duration_s": round(self._time_s, 3),
                "refreshes": self._frames + self._late,
                "frames": self._frames,
                "late": self._late,
                "dropped": self._dropped,
                "frames_per_s": round(self._frames / seconds, 2),
                "subframes_per_s": round(self._subframes / seconds, 1),
                "generation_ms": self._generation.summary(),
                "latency_ms": self._latency.summary(),
                "swap_interval_ms": self._interval.summary(),
            }

    def recent(self) -> dict[str, Any]:
        """The last second's rate, and lists with one entry for each recent swap, oldest first."""
        with self._lock:
            swaps = list(self._recent)
        second = [swap for swap in swaps if swap.time_s >= swaps[-1].time_s - _RATE_SPAN_S]
        span_s = second[-1].time_s - second[0].time_s if second else 0.0
        fresh = sum(swap.fresh for swap in second[1:])
        return {
            "frames_per_s": round(fresh / span_s, 2) if span_s else 0.0,
            "generation_ms": [swap.generation_ms for swap in swaps],
            "latency_ms": [swap.latency_ms for swap in swaps],
            "late": [swap.late for swap in swaps],
        }


def _in_ms(seconds: float | None) -> float | None:
    return None if seconds is None else round(1e3 * seconds, 3)


class RecentWarnings(logging.Handler):
    """Keeps the last few warnings, for the status."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.messages: tuple[str, ...] = ()

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        self.messages = (*(old for old in self.messages if old != message), message)[-20:]
