"""A sequence on its way from the caller to the display: each item once, in order."""

import threading
import time
from collections import deque

from holodrive.devices.device import Device
from holodrive.devices.flatness import FlatWatch
from holodrive.errors import HolodriveError, InputError
from holodrive.realtime.feed import Feed
from holodrive.realtime.present.records import FrameRecord

_READ_AHEAD = 8
_MOST_WAIT_S = 0.25
"""It starts after this long with fewer items, since the next may depend on showing these."""


class Playlist:
    """One thread offers the items, the generator takes them, and the presenter logs them."""

    def __init__(self, refreshes: int, device: Device) -> None:
        self.refreshes, self.flat_watch = refreshes, FlatWatch(device)
        self.depth = max(2, _READ_AHEAD // refreshes)
        """How many finished frames may wait for the display."""
        self.cancelled = False
        self._changed = threading.Condition()
        self._items: deque[Feed] = deque()
        self._records: list[FrameRecord] = []
        self.offered = self.taken = self._logged = 0
        self._start_s, self._ended = float("inf"), False
        self._error: HolodriveError | None = None

    @property
    def running(self) -> bool:
        """Whether the next frame is the sequence's to give."""
        return time.perf_counter() >= self._start_s and not (self._ended and not self._items)

    def offer(self, item: Feed) -> list[FrameRecord]:
        """Wait for room, and return the records that have been completed since the last call."""
        with self._changed:
            self._changed.wait_for(lambda: len(self._items) < _READ_AHEAD or self._ended)
            if self._ended:
                return self.finish()
            self._items.append(item)
            self.offered += 1
            wait_s = _MOST_WAIT_S if len(self._items) < _READ_AHEAD else 0
            self._start_s = min(self._start_s, time.perf_counter() + wait_s)
            self._changed.notify_all()
            records, self._records = self._records, []
            return records

    def finish(self) -> list[FrameRecord]:
        """There are no more items. Wait until all have been shown, and return the last records."""
        with self._changed:
            self._start_s, self._ended = 0.0, True
            self._changed.notify_all()
            self._changed.wait_for(lambda: self._logged >= self.offered or self.cancelled)
            if self._error:
                raise self._error
            return self._records

    def take(self, timeout_s: float) -> Feed | None:
        with self._changed:
            if not (self._changed.wait_for(lambda: self._items, timeout_s)):
                return None
            self.taken += 1
            self._changed.notify_all()
            return self._items.popleft()

    def log(self, record: FrameRecord) -> None:
        with self._changed:
            self._records.append(record)
            self._logged += 1
            self._changed.notify_all()

    def refuse(self, error: HolodriveError) -> None:
        """The item that was taken last cannot be shown. Those before it still are."""
        with self._changed:
            self.offered = self.taken - 1
            self._end(about_item(self.offered, error))

    def cancel(self, reason: str) -> None:
        """Frames that are already made get one refresh each, and the rest none."""
        with self._changed:
            if not (self._ended and self._logged >= self.offered):
                self.cancelled = True
                self._end(HolodriveError(f"{reason} after {self._logged} items of the sequence."))

    def _end(self, error: HolodriveError) -> None:
        self._ended, self._error = True, self._error or error
        self._items.clear()
        self._changed.notify_all()


def about_item(index: int, error: HolodriveError) -> HolodriveError:
    message = f"Item {index} of the sequence: {error}"
    return (
        InputError(message, error.key) if isinstance(error, InputError) else HolodriveError(message)
    )
