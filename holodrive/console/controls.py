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
from holodrive.session.session import leaf_keys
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


@dataclass
class Loan:
    """A time in which one thread has the SLM to itself."""

    refusal: str
    """Why others must wait."""
    result: Session | None = None
    """The settings to go on with, as one step that can be undone."""


class Controls:
    """Changes pass a session file's validation, and then the console's own policy.

    Each method that changes something either does it all, or raises and changes nothing.
    """

    def __init__(self, loop: Loop, session_file: Path | None = None) -> None:
        self.loop, self.session_file = loop, session_file and session_file.absolute()
        self.original = loop.session
        """The settings as the command line and the last save of the session file gave them."""
        self.history = History(HistoryEntry(loop.session))
        self._first = policy.demands(loop.session, loop.feed.scene)
        self._loan: Loan | None = None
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
                if not self._loan:
                    self._notice_saved_file()
            finally:
                self._changing.release()
        return describe_changes(self.original, self.history.present)

    def lend(self, refusal: str) -> Loan:
        """Refuse every change from here on, even one that waits already. `lending` must follow."""
        with self._exclusively():
            loan = self._loan = Loan(refusal)
        return loan

    @contextmanager
    def lending(self, loan: Loan) -> Iterator[None]:
        """Let this thread show what it likes. Then the source returns, with the loan's result."""
        with self.loop.exclusively():
            try:
                self._notice_saved_file()
                before = HistoryEntry(self.loop.session, self.upload)
                try:
                    yield
                finally:
                    self._give_back(before, loan.result)
            finally:
                self._loan = None

    def show(self, upload: Upload, gesture: str | None = None) -> None:
        with self._exclusively():
            self._check_demands(self.loop.session, upload.scene)
            self.loop.show(upload.scene)
            self.history = self.history.after(HistoryEntry(self.loop.session, upload), gesture)

    def patch(self, patch: dict[str, Any], gesture: str | None = None) -> Session:
        """Apply a merge patch and return the settings.

        Patches that pile up are taken in order, but a run of them on one knob builds one engine.
        """
        change = _Change(patch, gesture)
        self._waiting.append(change)
        with self._changing:
            batch = [self._waiting.popleft() for _ in range(len(self._waiting))]
            if loan := self._loan:
                for one in batch:
                    one.outcome.set_exception(HolodriveError(loan.refusal))
            elif batch:
                with self.loop.exclusively():
                    self._notice_saved_file()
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
        with self._changing:
            if loan := self._loan:
                raise HolodriveError(loan.refusal)
            with self.loop.exclusively():
                self._notice_saved_file()
                yield

    def _give_back(self, before: HistoryEntry, result: Session | None) -> None:
        session, upload = before
        self.loop.apply(session, restart_source=True, scene=upload.scene if upload else None)
        self.history = self.history._replace(present=HistoryEntry(self.loop.session, upload))
        if result:
            self._allowed.update(named_resources(result).values())
            self.history = self.history.after(self._apply(HistoryEntry(result, upload)))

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
        with self._exclusively():
            history = move(self.history)
            self.history = history._replace(present=self._apply(history.present))

    def _vetted(self, patch: dict[str, Any]) -> Session:
        session = self.loop.session.patched(patch)
        with locating({}):
            # Whether the files are still there is not asked: those in use are held in memory.
            policy.check_resources(session, self._allowed)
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
