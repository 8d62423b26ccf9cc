"""When to simulate: only for someone who asks, and only what has changed."""

import threading
import time
from typing import NamedTuple, Self

from holodrive.console.preview_client import PreviewClient, PreviewJob, Simulated
from holodrive.display.base import DisplayFrame
from holodrive.errors import HolodriveError
from holodrive.realtime.loop import Loop

_LEAST_REST_S = 1.0
_RETRY_S = 5.0


class Subject(NamedTuple):
    """A frame, and the optics that it is seen through."""

    frame: DisplayFrame | None = None
    through: str | None = None
    method: str = ""
    """What made the frame. It changes as a still improves."""

    @classmethod
    def of(cls, loop: Loop, through: str | None = None) -> Self:
        method = loop.status()["method"]  # First, so that it is never newer than the frame.
        return cls(loop.latest, through, method)

    def is_like(self, other: "Subject") -> bool:
        """It looks alike, and has not improved."""
        return self.looks_like(other) and self.method == other.method

    def looks_like(self, other: "Subject", moving: bool = False) -> bool:
        """Frames that differ only in their random phases look alike."""
        old, new = self.frame, other.frame
        if not (old and new and old.session is new.session and self.through == other.through):
            return False
        return moving or old.scene is new.scene


class Preview(NamedTuple):
    """The newest simulation. `number` rises with each."""

    number: int
    simulated: Simulated
    subject: Subject = Subject()
    error: str | None = None


class Previews:
    """Nothing is simulated until someone asks."""

    def __init__(self, loop: Loop) -> None:
        self._loop, self._client = loop, PreviewClient()
        self.latest = Preview(0, Simulated({}, {}))
        self._simulating = threading.Lock()
        self._dispensable: Subject | None = None
        self._rested_s = 0.0

    def warm_up(self) -> None:
        """Start the process, whose imports would otherwise double the wait for a first preview."""
        self._client.start()

    def watch(self, through: str | None = None) -> bool:
        """Start on a preview if one is due, without waiting. Says whether `latest` is outdated.

        A video always moves on, so that alone neither outdates a preview nor gives one up.
        """
        subject, feed = Subject.of(self._loop, through), self._loop.feed
        if not self._is_due(subject):
            return subject.frame is None
        moving = not (feed.still or feed.ended or self._loop.paused)
        outdated = not subject.looks_like(self.latest.subject, moving)
        if not self._simulating.locked():
            if outdated or time.monotonic() >= self._rested_s:
                threading.Thread(
                    target=self._refresh, args=(through, outdated), daemon=True
                ).start()
        elif (under_way := self._dispensable) and not subject.looks_like(under_way, moving):
            self._dispensable = None
            self._client.give_up()
        return outdated

    def current(self) -> Preview:
        """A full simulation of what is on the display, which may take seconds."""
        with self._simulating:
            if self._is_due(subject := Subject.of(self._loop)):
                self._simulate(subject, quick_first=False)
            return self.latest

    def close(self) -> None:
        self._client.close()

    def _is_due(self, subject: Subject) -> bool:
        latest = self.latest
        done = subject.is_like(latest.subject) and not (latest.error or latest.simulated.quick)
        return subject.frame is not None and not done

    def _refresh(self, through: str | None, quick_first: bool) -> None:
        with self._simulating:
            if self._is_due(subject := Subject.of(self._loop, through)):
                self._dispensable = subject
                try:
                    self._simulate(subject, quick_first)
                finally:
                    self._dispensable = None

    def _simulate(self, subject: Subject, quick_first: bool) -> None:
        (shown, through, _), started_s = subject, time.monotonic()
        assert shown and shown.scene is not None
        rgb, powers = shown.frame.rgb, shown.frame.laser_powers
        job = PreviewJob(shown.session, shown.scene, rgb, quick_first, through, powers)
        try:
            for simulated in self._client.simulate(job):
                self.latest = Preview(self.latest.number + 1, simulated, subject)
            # Even idle work takes cache and memory bandwidth: video gets half the time.
            rest_s = max(_LEAST_REST_S, time.monotonic() - started_s)
        except HolodriveError as error:
            self.latest = self.latest._replace(subject=subject, error=f"No simulation. {error}")
            rest_s = _RETRY_S
        self._rested_s = time.monotonic() + rest_s
