"""The console's hold on a projection: patches, uploads and undo, from any thread."""

import logging
import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path
from typing import Any

from holodrive.console import policy
from holodrive.console.changes import describe_changes
from holodrive.console.history import History, HistoryEntry
from holodrive.console.uploads import Upload
from holodrive.errors import HolodriveError, InputError
from holodrive.realtime.loop import Loop
from holodrive.session import Session
from holodrive.session.origins import locating
from holodrive.session.resources import named_resources
from holodrive.session.session import leaf_keys, require_files
from holodrive.targets.scene import Scene

log = logging.getLogger(__name__)


@dataclass(eq=False)
class _Change:
    patch: dict[str, Any]
    gesture: str | None
    outcome: Future[Session] = field(default_factory=Future)

    def knob(self) -> object:
        """Of two changes to one knob the later undoes the earlier. A source has to be opened."""
        return self if "source" in self.patch else sorted(leaf_keys(self.patch))


class Controls:
    """Changes pass a session file's validation, and then the console's own policy.

    Each method that changes something either does it all, or raises and changes nothing.
    """

    def __init__(self, loop: Loop) -> None:
        self.loop = loop
        self.original = loop.session
        """The settings as the command line and the last save of the session file gave them."""
        self.history = History(HistoryEntry(loop.session))
        self._first = policy.demands(loop.session, loop.feed.scene)
        self._lent: str | None = None
        self._allowed = set(named_resources(loop.session).values())
        self._waiting: deque[_Change] = deque()
        self._changing = threading.Lock()

    @property
    def upload(self) -> Upload | None:
        """The upload, while it stands in for the session's source."""
        upload = self.history.present.upload
        return upload if upload and upload.scene is self.loop.feed.scene else None

    def status(self) -> dict[str, Any]:
        upload = self.upload
        label = {"name": upload.name, "sha256": upload.sha256} if upload else None
        return self.loop.status() | {"upload": label}

    def changes(self) -> str:
        """What differs from the original settings, for the user. It never waits."""
        if self._changing.acquire(blocking=False):
            try:
                self._notice_saved_file()
            finally:
                self._changing.release()
        return describe_changes(self.original, self.history.present)

    def allow(self, path: Path) -> None:
        """Let patches name a file that the console has made."""
        self._allowed.add(str(path))

    @contextmanager
    def lending(self, refusal: str) -> Iterator[None]:
        """Let this thread show what it likes, and refuse changes until the source is back."""
        with self._exclusively():
            session, upload, self._lent = self.loop.session, self.upload, refusal
            try:
                yield
            finally:
                try:
                    self.loop.apply(
                        session, restart_source=True, scene=upload.scene if upload else None
                    )
                    self.history = self.history._replace(
                        present=HistoryEntry(self.loop.session, upload)
                    )
                finally:
                    self._lent = None

    def show(self, upload: Upload, gesture: str | None = None) -> None:
        self._refuse_if_lent()
        with self._exclusively():
            self._check_demands(self.loop.session, upload.scene)
            self.loop.show(upload.scene)
            self.history = self.history.after(HistoryEntry(self.loop.session, upload), gesture)

    def patch(self, patch: dict[str, Any], gesture: str | None = None) -> Session:
        """Apply a merge patch and return the settings.

        Patches that pile up are taken in order, but a run of them on one knob builds one engine.
        """
        self._refuse_if_lent()
        change = _Change(patch, gesture)
        self._waiting.append(change)
        with self._exclusively():
            batch = [self._waiting.popleft() for _ in range(len(self._waiting))]
            for _, run in groupby(batch, _Change.knob):
                self._settle(list(run))
        return change.outcome.result()

    def undo(self) -> None:
        self._travel(History.undone)

    def redo(self) -> None:
        self._travel(History.redone)

    def revert(self) -> None:
        """Go back to the original settings and source, as one more step that can be undone."""
        self._travel(lambda history: history.after(HistoryEntry(self.original)))

    @contextmanager
    def _exclusively(self) -> Iterator[None]:
        with self._changing, self.loop.exclusively():
            self._notice_saved_file()
            yield

    def _refuse_if_lent(self) -> None:
        if refusal := self._lent:
            raise HolodriveError(refusal)

    def _notice_saved_file(self) -> None:
        """Settings that did not come through here are the operator's own, and so the original."""
        session, before = self.loop.session, self.history.present
        if session is before.session:
            return
        lost = describe_changes(self.original, HistoryEntry(before.session))
        if lost and session != before.session:
            log.warning(
                "The saved session file replaced the console's changes. Undo brings them back:\n%s",
                lost,
            )
        self._allowed.update(named_resources(session).values())
        self.original, self.history = (
            session,
            self.history.after(HistoryEntry(session, self.upload)),
        )

    def _settle(self, run: list[_Change]) -> None:
        """Apply the last good change. Those that it overtakes are only checked."""
        overtaken = False
        for change in reversed(run):
            try:
                session = self._vetted(change.patch)
                if not overtaken:
                    step = self._apply(
                        HistoryEntry(session, None if "source" in change.patch else self.upload)
                    )
                    self.history, overtaken = self.history.after(step, change.gesture), True
                change.outcome.set_result(self.loop.session)
            except Exception as error:
                change.outcome.set_exception(error)

    def _travel(self, move: Callable[[History], History]) -> None:
        self._refuse_if_lent()
        with self._exclusively():
            history = move(self.history)
            self.history = history._replace(present=self._apply(history.present))

    def _vetted(self, patch: dict[str, Any]) -> Session:
        session = self.loop.session.patched(patch)
        with locating({}):
            policy.check_resources(session, self._allowed)  # Before anything touches a file.
            require_files(session)
            self._check_demands(session, None if "source" in patch else self.loop.feed.scene)
        return session

    def _check_demands(self, session: Session, scene: Scene | None) -> None:
        present = policy.demands(self.loop.session, self.loop.feed.scene)
        policy.check_demands(policy.demands(session, scene), self._first, present)

    def _apply(self, step: HistoryEntry) -> HistoryEntry:
        """Make the projection so, and return the step with the loop's own session."""
        session, upload = step
        if session != self.loop.session or upload is not self.upload:
            try:
                scene = upload.scene if upload else None
                self.loop.apply(session, restart_source=bool(self.upload), scene=scene)
            except HolodriveError as error:
                if isinstance(error, InputError) or self.loop.status()["state"] == "stopped":
                    raise
                # Asking for a GPU that is not there is one more patch that changed nothing.
                raise InputError(str(error)) from error
        return HistoryEntry(self.loop.session, upload)
