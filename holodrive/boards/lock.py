"""Whether a projection is running on this computer, in which case boards are left alone.

A projection holds a file in the temporary folder. Windows deletes it with the process, however
that ends. Elsewhere a file may be left behind, so only one that is locked counts.
"""

import logging
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

if sys.platform != "win32":
    import fcntl

log = logging.getLogger(__name__)

_PREFIX = "holodrive-projecting-"


@contextmanager
def projecting() -> Iterator[None]:
    """Mark a projection. A folder that cannot be written never stops one."""
    with ExitStack() as stack:
        try:
            file = stack.enter_context(tempfile.NamedTemporaryFile(prefix=_PREFIX))
            if sys.platform != "win32":
                fcntl.flock(file, fcntl.LOCK_EX)
                os.fchmod(file.fileno(), 0o644)  # Other users share the board.
        except OSError as error:
            log.debug("The projection could not be marked: %s", error)
        try:
            yield
        finally:
            with suppress(OSError):  # The folder may have been cleaned meanwhile.
                stack.close()


def is_projecting() -> bool:
    return any(map(_is_held, Path(tempfile.gettempdir()).glob(f"{_PREFIX}*")))


def _is_held(path: Path) -> bool:
    if sys.platform == "win32":
        return True
    try:
        with os.fdopen(os.open(path, os.O_RDONLY | os.O_NONBLOCK), "rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False
