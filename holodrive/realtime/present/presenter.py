"""Gives every refresh one whole frame. It runs on the main thread, which owns the window."""

import gc
import math
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from holodrive.display.base import Display
from holodrive.errors import HolodriveError
from holodrive.realtime.present.handoff import Handoff, QueuedFrame
from holodrive.realtime.present.pacing import Clock, Mode, Pacer
from holodrive.realtime.present.stats import Stats

_POLL_S = 0.05


class Presenter:
    """Takes frames from `handoff` and shows them, repeating the last when none is ready."""

    def __init__(self, display: Display, handoff: Handoff, clock: Clock, paced: bool) -> None:
        self._display, self._handoff, self._clock = display, handoff, clock
        self.stats = Stats()
        mode: Mode = "unpaced" if not paced else "refresh" if display.monitor else "clock"
        self._pacer = Pacer(60.0, mode, clock)
        self.current: QueuedFrame | None = None
        self.state = "starting"
        self.stopping = False
        """Any thread, or a signal handler, sets this to end `run`."""
        self._ended = False
        self._swap_s = self._resumed_s = 0.0
        self._scanned = threading.Condition()
        self._scanned_revision = -math.inf

    def run(self, duration_s: float | None = None, stop_at_end: bool = False) -> None:
        """Present until stopped, for `duration_s` from the first frame, or to the source's end."""
        try:
            with _prompt_threads():
                end_s = self._start() + (math.inf if duration_s is None else duration_s)
                while not self._stopped() and self._clock.now() < end_s:
                    if stop_at_end and self._ended:
                        break
                    self._turn(stop_at_end)
        finally:
            self.finish()

    def finish(self) -> None:
        with self._scanned:
            self.state = "stopped"
            self._scanned.notify_all()

    def wait_for(self, revision: int, timeout_s: float | None) -> None:
        """Return once a frame of that revision has been on the display for a whole refresh."""
        with self._scanned:
            self._scanned.wait_for(
                lambda: self._scanned_revision >= revision or self.state == "stopped", timeout_s
            )
            if self._scanned_revision < revision:
                raise HolodriveError(
                    "The projection ended before the picture was shown."
                    if self.state == "stopped"
                    else f"The picture was not shown in {timeout_s:g} s (state: {self.state})."
                )

    def status(self) -> dict[str, Any]:
        frame = self.current.display_frame.frame if self.current else None
        power = frame.laser_power if frame else None
        return {
            "state": self.state,
            "display": self._display.name,
            "refresh_hz": self._pacer.refresh_hz,
            "pacing": self._pacer.mode,
            "subframes": self.current.subframes if self.current else None,
            "frame_index": frame.index if frame else None,
            "laser_power": None if power is None else float(power),
            "source_ended": self._ended,
            **self.stats.totals(),
            "recent": self.stats.recent(),
        }

    def _stopped(self) -> bool:
        return self.stopping or self._display.closed

    def _start(self) -> float:
        """Open the display with the first frame already made, and return the time."""
        ready = None
        while ready is None and not self._stopped():
            self._display.poll()
            ready = self._handoff.take(_POLL_S)
        if ready:
            self._load(ready)
            self._pacer.verify(self._display.swap)
            self._resume()
            self._swap_s -= self._pacer.period_s
            self._account(ready, 1)
        return self._clock.now()

    def _resume(self) -> None:
        self._pacer.restart()
        self._swap_s = self._resumed_s = self._clock.now()
        self.state = "running"

    def _turn(self, stop_at_end: bool) -> None:
        if not self._display.poll():
            self.state = "unplugged"
            self._clock.sleep(_POLL_S)
            return
        if self.state == "unplugged":
            self._resume()
        patience_s = self._pacer.patience_s()
        ready = self._handoff.take(min(patience_s, _POLL_S))
        if ready and ready.last and stop_at_end:
            self._pacer.wait()  # The last frame has its refresh, and is not shown a second time.
            self._ended = True
            return
        if ready:
            self._load(ready)
        elif patience_s > _POLL_S:
            return
        self._pacer.wait()
        self._display.swap()
        self._account(ready, self._pacer.swapped())

    def _load(self, ready: QueuedFrame) -> None:
        self._pacer.refresh_hz = ready.refresh_hz
        self._display.load(ready.display_frame)

    def _account(self, ready: QueuedFrame | None, refreshes: int) -> None:
        now_s, latency_s = self._clock.now(), None
        # A frame made before the display opened, or came back, says nothing about latency.
        if ready and ready.taken_s is not None and ready.taken_s >= self._resumed_s:
            latency_s = now_s - ready.taken_s
        self.stats.record(ready, refreshes, now_s - self._swap_s, latency_s)
        previous, self.current, self._swap_s = self.current, ready or self.current, now_s
        self._ended = ready.last if ready else self._ended
        self._handoff.advance(refreshes, ready is not None)
        if previous and previous.revision > self._scanned_revision:
            with self._scanned:
                self._scanned_revision = previous.revision
                self._scanned.notify_all()


@contextmanager
def _prompt_threads() -> Iterator[None]:
    """Keep the interpreter's own pauses well below a refresh."""
    interval_s = sys.getswitchinterval()
    sys.setswitchinterval(0.0005)
    gc.freeze()  # Collecting among the libraries' objects would take several refreshes.
    try:
        yield
    finally:
        gc.unfreeze()
        sys.setswitchinterval(interval_s)
