"""What the projection has been, for undo and redo."""

from typing import NamedTuple

from holodrive.console.uploads import Upload
from holodrive.session import Session

STEPS = 200
UPLOADED_BYTES = 256 * 2**20
"""The decoded uploads that are kept for undo. The step before the present is always kept."""


class HistoryEntry(NamedTuple):
    """The settings, and the upload that stood in for their source."""

    session: Session
    upload: Upload | None = None


class History(NamedTuple):
    """An immutable value, so any thread may read it. Both tuples start next to the present."""

    present: HistoryEntry
    past: tuple[HistoryEntry, ...] = ()
    future: tuple[HistoryEntry, ...] = ()
    gesture: str | None = None

    def after(self, step: HistoryEntry, gesture: str | None = None) -> "History":
        """Changes that name the same gesture, such as one drag of a slider, make one step."""
        if step == self.present:
            return self._replace(present=step)
        if gesture and gesture == self.gesture:
            return History(step, self.past, (), gesture)
        return History(step, _affordable((self.present, *self.past)), (), gesture)

    def undone(self) -> "History":
        if not self.past:
            return self
        return History(self.past[0], self.past[1:], (self.present, *self.future))

    def redone(self) -> "History":
        if not self.future:
            return self
        return History(self.future[0], (self.present, *self.past), self.future[1:])


def _affordable(past: tuple[HistoryEntry, ...]) -> tuple[HistoryEntry, ...]:
    seen, size = set(), 0
    for count, (_, upload) in enumerate(past):
        if upload and upload not in seen:
            seen.add(upload)
            size += upload.nbytes
        if count == STEPS or (count and size > UPLOADED_BYTES):
            return past[:count]
    return past
