"""Lets a new optical system use the costly parts of those that are still alive."""

from collections.abc import Callable, Hashable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar
from weakref import WeakValueDictionary

Part = TypeVar("Part")

_alive: WeakValueDictionary[Hashable, Any] = WeakValueDictionary()


def shared(key: Hashable, make: Callable[[], Part]) -> Part:
    """The part with that key, if anything still holds one, or else a new one. Never change it."""
    part = _alive.get(key)
    if part is None:
        part = _alive[key] = make()
    return part


def file_version(path: Path) -> Hashable:
    """Changes when the file is saved again. A missing file equals no other."""
    with suppress(OSError):
        status = path.stat()
        return status.st_mtime_ns, status.st_ctime_ns, status.st_size, status.st_ino
    return object()
