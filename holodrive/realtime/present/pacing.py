"""When each refresh falls, and whether the display's swaps keep to it."""

import logging
import math
import sys
import time
from collections import deque
from collections.abc import Callable
from statistics import fmean, median
from typing import Literal

log = logging.getLogger(__name__)

Mode = Literal["refresh", "clock", "unpaced"]

_TRIAL_SWAPS = 12
_TRIAL_S = 0.3
_TOLERANCE = 0.1
_DRAWING_SHARE = 0.25  # Of a period, kept for upload and drawing before a synchronized swap.


class Clock:
    """Real time. Tests put their own in its place."""

    def now(self) -> float:
        return time.perf_counter()

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)


class Pacer:
    """Keeps a loop to one swap a refresh. Each turn calls `patience_s`, `wait`, then `swapped`.

    In mode `refresh` the swap itself waits. In mode `clock` the pacer sleeps instead.
    """

    def __init__(self, refresh_hz: float, mode: Mode, clock: Clock) -> None:
        self.refresh_hz, self.mode = refresh_hz, mode
        self._clock = clock
        self._intervals_s: deque[float] = deque(maxlen=30)
        self._due_s = 0.0
        self._missed = 0
        self.restart()

    @property
    def period_s(self) -> float:
        return 1 / self.refresh_hz

    def restart(self) -> None:
        """Take the present for a refresh, so that a break does not count as lateness."""
        self._due_s = self._clock.now() + self.period_s
        self._intervals_s.clear()

    def verify(self, swap: Callable[[], None]) -> None:
        """Time a few swaps of one frame, since drivers may ignore the request to wait."""
        if self.mode == "refresh":
            interval_s = self._time_swaps(swap)
            if interval_s > (1 + _TOLERANCE) * self.period_s:  # Going fullscreen can stall them.
                interval_s = self._time_swaps(swap)
            if abs(interval_s * self.refresh_hz - 1) > _TOLERANCE:
                self._distrust(interval_s)
        self.restart()

    def patience_s(self) -> float:
        """How long the loop can wait for a frame and still make the next refresh."""
        if self.mode == "unpaced":
            return math.inf
        reserve_s = _DRAWING_SHARE * self.period_s if self.mode == "refresh" else 0.0
        return max(0.0, self._due_s - reserve_s - self._clock.now())

    def wait(self) -> None:
        """Return when it is time to swap."""
        if self.mode == "clock":
            if (early_s := self._due_s - self._clock.now()) > 0:
                self._clock.sleep(early_s)
            self._missed = self._overdue()

    def swapped(self) -> int:
        """The refreshes since the previous swap: 1, or more if some were missed."""
        if self.mode != "refresh":
            if self.mode == "clock":  # The swap itself may have stalled.
                self._missed = max(
                    self._missed, int((self._clock.now() - self._due_s) / self.period_s)
                )
            self._due_s += (1 + self._missed) * self.period_s
            return 1 + self._missed
        refreshes, now_s = 1 + self._overdue(), self._clock.now()
        intervals_s = self._intervals_s
        intervals_s.append(now_s - (self._due_s - self.period_s))
        self._due_s = now_s + self.period_s
        full = len(intervals_s) == intervals_s.maxlen
        if full and fmean(intervals_s) < (1 - _TOLERANCE) * self.period_s:
            self._distrust(fmean(intervals_s))
        return refreshes

    def _time_swaps(self, swap: Callable[[], None]) -> float:
        intervals_s: list[float] = []
        while len(intervals_s) < _TRIAL_SWAPS and sum(intervals_s) < _TRIAL_S:
            started_s = self._clock.now()
            swap()
            intervals_s.append(self._clock.now() - started_s)
        return median(intervals_s[len(intervals_s) // 3 :])  # The first fill the driver's queue.

    def _overdue(self) -> int:
        return max(0, round((self._clock.now() - self._due_s) * self.refresh_hz))

    def _distrust(self, interval_s: float) -> None:
        self.mode = "clock"
        log.warning(
            "Swaps do not follow the refresh: they come every %.1f ms, not %.1f ms. Pacing by the "
            "clock, so frames may tear. %s",
            1e3 * interval_s,
            1e3 * self.period_s,
            _sync_advice()
            if interval_s < self.period_s
            else "Check that a GPU draws this monitor, and that no other monitor is slower.",
        )


def _sync_advice() -> str:
    if sys.platform == "darwin":
        return (
            "macOS often ignores vertical sync, and has no setting for it. Where every frame "
            "must be whole, drive the SLM from Windows or Linux."
        )
    return "Turn on vertical sync in the graphics driver."
