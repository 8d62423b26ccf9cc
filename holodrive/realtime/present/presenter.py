"""Gives every refresh one whole frame. It runs on the main thread, which owns the window."""

import gc
import math
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import replace
from typing import Any

from holodrive.display.base import Display, VideoFrame
from holodrive.errors import HolodriveError
from holodrive.realtime.present.handoff import Handoff, QueuedFrame
from holodrive.realtime.present.pacing import Clock, Mode, Pacer
from holodrive.realtime.present.records import FrameRecord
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
        self.on_frame: Callable[[FrameRecord], None] | None = None
        """Hears of each new frame as it appears, and must return at once."""
        self._refresh = self._first_refresh = -1
        """The count of the present refresh, and of the first that showed the current frame."""
        self._record: FrameRecord | None = None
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
            self._log(self._refresh + 1)
            self.finish()

    def finish(self) -> None:
        with self._scanned:
            self.state = "stopped"
            self._scanned.notify_all()

    def wait_for(self, revision: int, timeout_s: float | None, spent_s: float = 0.0) -> None:
        """Return once a frame of that revision has been on the display for a whole refresh."""
        left_s = None if timeout_s is None else max(0.0, timeout_s - spent_s)
        with self._scanned:
            self._scanned.wait_for(
                lambda: self._scanned_revision >= revision or self.state == "stopped", left_s
            )
            if self._scanned_revision < revision:
                raise HolodriveError(
                    "The projection ended before the picture was shown."
                    if self.state == "stopped"
                    else f"The picture was not shown in {timeout_s:g} s (state: {self.state})."
                )

    def status(self) -> dict[str, Any]:
        frame = self.current.display_frame.frame if self.current else None
        powers = _laser_powers(frame) if frame else None
        return {
            "state": self.state,
            "display": self._display.name,
            "refresh_hz": self._pacer.refresh_hz,
            "pacing": self._pacer.mode,
            "subframes": self.current.subframes if self.current else None,
            "frame_index": frame.index if frame else None,
            "laser_power": max(powers) if powers else None,
            "laser_powers": list(powers) if powers else None,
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
            started_s = self._clock.now()
            self._pacer.verify(self._display.swap)
            self._resume()
            # The first frame stays up while swaps are timed. That is in the log, but is not late.
            held = max(0, round((self._swap_s - started_s) * ready.refresh_hz) - 1)
            self._swap_s -= self._pacer.period_s
            self._account(ready, 1, held)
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
        if held := self._held():
            self._pacer.wait()
            self._display.swap()
            refreshes = self._pacer.swapped()
            self._count(held, refreshes)
            self._handoff.advance(refreshes, False)
            return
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

    def _held(self) -> QueuedFrame | None:
        """The current frame, if its sequence wants it for the next refresh too."""
        current, shown = self.current, self._refresh + 1 - self._first_refresh
        if (
            current
            and (cue := current.cue)
            and shown < cue.refreshes
            and not cue.sequence.cancelled
        ):
            return replace(current, dropped=0, taken_s=None, generation_s=None)
        return None

    def _count(self, ready: QueuedFrame | None, refreshes: int) -> None:
        now_s, latency_s = self._clock.now(), None
        # A frame made before the display opened, or came back, says nothing about latency.
        if ready and ready.taken_s is not None and ready.taken_s >= self._resumed_s:
            latency_s = now_s - ready.taken_s
        self.stats.record(ready, refreshes, now_s - self._swap_s, latency_s)
        self._swap_s, self._refresh = now_s, self._refresh + refreshes

    def _account(self, ready: QueuedFrame | None, refreshes: int, held: int = 0) -> None:
        """A swap, `refreshes` after the one before. The frame has been up for `held` already."""
        self._count(ready, refreshes)
        previous = self.current
        if ready:
            self._log(self._refresh)
            self.current, self._ended, self._first_refresh = ready, ready.last, self._refresh
            if (
                ready.cue
                or not previous
                or ready.display_frame.frame is not previous.display_frame.frame
            ):
                self._announce(ready, self._swap_s - held * self._pacer.period_s)
        self._refresh += held
        self._handoff.advance(refreshes, ready is not None)
        if previous and previous.revision > self._scanned_revision:
            with self._scanned:
                self._scanned_revision = previous.revision
                self._scanned.notify_all()

    def _announce(self, ready: QueuedFrame, time_s: float) -> None:
        frame, cue = ready.display_frame.frame, ready.cue
        if cue or self.on_frame:
            record = FrameRecord(
                index=cue.place if cue else frame.index,
                refresh=self._refresh,
                refreshes=cue.refreshes if cue else 1,
                time_s=time_s,
                laser_powers=_laser_powers(frame),
            )
            record.played, self._record = cue is not None, record
            if self.on_frame:
                self.on_frame(record)

    def _log(self, next_refresh: int) -> None:
        """The current frame's time is over."""
        record, self._record = self._record, None
        if record and self.current and self.current.cue:
            record = copy(record)
            record["refreshes"] = next_refresh - record.refresh
            self.current.cue.sequence.log(record)


def _laser_powers(frame: VideoFrame) -> tuple[float, ...]:
    return tuple(map(float, frame.laser_powers or ()))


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
