"""Noticing that a source has changed while it is being read."""

import time
from collections.abc import Iterable
from pathlib import Path

from holodrive.errors import HolodriveError

CHECK_EVERY_S = 1.0


class SourceWatch:
    """A projection goes on through damage. A render would pass it off as the whole clip."""

    def __init__(self, files: Iterable[Path]) -> None:
        self._stamps = {file: _stamp(file) for file in files}
        self._due_s = time.monotonic() + CHECK_EVERY_S

    def check(self) -> None:
        started_s = time.monotonic()
        for file, before in self._stamps.items():
            if (now := _stamp(file)) != before:
                shorter = now and before and now[0] < before[0]
                how = "overwritten or cut short" if shorter else "changed"
                raise HolodriveError(
                    f"The source {file} was {how if now else 'moved or deleted'} while it was being"
                    " read, so nothing was written. When it is complete and in place, run the same"
                    " command again."
                )
        # A large folder on a slow disk is looked at less often.
        self._due_s = time.monotonic() + max(CHECK_EVERY_S, 50 * (time.monotonic() - started_s))

    def check_if_due(self) -> None:
        if time.monotonic() >= self._due_s:
            self.check()


def _stamp(file: Path) -> tuple[int, int] | None:
    try:
        status = file.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns
