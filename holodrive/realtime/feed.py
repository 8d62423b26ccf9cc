"""Reads a source ahead in its own thread, and hands out the picture that is due."""

import logging
import threading
from collections import deque
from typing import NamedTuple

import numpy as np

from holodrive.display.base import VideoFrame
from holodrive.errors import HolodriveError, InputError
from holodrive.sources import Source, TimedScene
from holodrive.targets.scene import Picture, Scene

log = logging.getLogger(__name__)

BLACK = Picture(np.zeros((2, 2), np.uint8))
"""Unlike a blank frame, its hologram steers the light away."""

_READ_AHEAD = 8  # Enough to open a looping clip again without a pause.
_MOST_LAG_S = 0.5
_ROUNDING_S = 1e-3  # Containers round timestamps to the millisecond.


class Due(NamedTuple):
    """The picture for one refresh."""

    scene: Scene
    dropped: int
    """Pictures passed over since the previous call."""
    captured_s: float | None
    """When a live source captured it."""


class Feed:
    """Owns an open source. Construction waits for its first picture.

    A ready-made `frame` is shown in place of the picture, for as long as it fits the device.
    """

    def __init__(self, source: Source, frame: VideoFrame | None = None) -> None:
        self._source, self.frame = source, frame
        self.live, self.still = source.live, source.still
        try:
            self._current = next(source)
        except BaseException as error:
            source.close()
            if isinstance(error, StopIteration):
                raise InputError("The source holds no picture.", "source") from None
            raise
        self._changed = threading.Condition()
        self._ahead: deque[TimedScene] = deque()
        self._time_s = self._next_time_s = 0.0
        self._dropped, self._started = 0, False
        self._exhausted, self._closed, self._lag_told = self.still, False, False
        self.end_reached = False
        """A refresh has come after its last picture's time."""
        self.refusal: HolodriveError | None = None
        """Why the engine would not take one of its pictures."""
        if self.still:  # A script may show a new one at every refresh, so it costs no thread.
            source.close()
        else:
            self._reader = threading.Thread(target=self._read, name="holodrive source", daemon=True)
            self._reader.start()

    @property
    def scene(self) -> Scene:
        return self._current.scene

    @property
    def ended(self) -> bool:
        """The last picture has had its time, and is now only held."""
        return self._exhausted and not self._ahead and (self.live or self._lag_s >= -_ROUNDING_S)

    @property
    def _lag_s(self) -> float:
        """How long the current picture has outstayed its time."""
        return self._time_s - self._current.time_s - self._current.duration_s

    def due(self, refreshes: int, period_s: float, patience_s: float) -> Due:
        """For a refresh that many after the last one. The first gets the first picture."""
        if self.still:
            return Due(self.scene, 0, None)
        started, self._started = self._started, True
        due = self.advance(refreshes * period_s * started, period_s, patience_s)
        if self.ended and not self.end_reached:
            self.end_reached = True
            log.info("The source has ended.")
        return due if started else due._replace(dropped=0)  # A camera ran before the start.

    def advance(self, step_s: float, period_s: float, patience_s: float = 0.0) -> Due:
        """Move on by `step_s`. Waits up to `patience_s` for a source that has nothing waiting."""
        with self._changed:
            self._time_s += step_s
            self._next_time_s = self._time_s + period_s
            self._changed.wait_for(lambda: self._ahead or self._exhausted, patience_s)
            taken = 0
            while self._ahead and self._is_due(self._ahead[0], self._time_s):
                self._current, taken = self._ahead.popleft(), taken + 1
            dropped, self._dropped = self._dropped + max(0, taken - 1), 0
            self._changed.notify_all()
            lagging = (
                not (self.live or self._ahead or self._exhausted) and self._lag_s > _MOST_LAG_S
            )
        if lagging and not self._lag_told:
            self._lag_told = True
            log.warning(
                "The source cannot be read as fast as it should play, so it runs slow. "
                "Use a smaller copy of it, on a local disk."
            )
        return Due(self._current.scene, dropped, self._current.time_s if self.live else None)

    def close(self) -> None:
        """Never blocks for long, even on a camera that has hung."""
        if self.still:
            return
        with self._changed:
            self._closed = True
            self._ahead.clear()
            self._changed.notify_all()
        closer = threading.Thread(target=self._source.close, name="holodrive closer", daemon=True)
        closer.start()
        closer.join(0.2)

    def _is_due(self, picture: TimedScene, time_s: float) -> bool:
        return self.live or picture.time_s <= time_s + _ROUNDING_S

    def _read(self) -> None:
        try:
            for picture in self._source:
                if not self._offer(picture):
                    break
        except Exception as error:
            if not self._closed:
                log.warning("The source failed, so its last picture is held: %s", error)
        finally:
            with self._changed:
                self._exhausted = True
                self._changed.notify_all()

    def _offer(self, picture: TimedScene) -> bool:
        ahead = self._ahead
        with self._changed:
            ahead.append(picture)
            self._changed.notify_all()
            while not self._closed:
                # A picture whose successor is due by the next refresh will never be shown.
                while len(ahead) > 1 and self._is_due(ahead[1], self._next_time_s):
                    ahead.popleft()
                    self._dropped += 1
                if len(ahead) < _READ_AHEAD:
                    return True
                self._changed.wait()
            return False
