"""Keeping a long projection's memory small, and running out of it."""

import ctypes
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from holodrive.errors import InputError

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8


@contextmanager
def refusing_what_is_too_large() -> Iterator[None]:
    try:
        yield
    except MemoryError:
        message = "There is not enough memory to prepare this target. Use a smaller one."
        raise InputError(message) from None


def tune_heap() -> None:
    """Have glibc keep one heap, and in it the room that each frame's arrays will need again.

    It would give threads heaps of their own, each keeping what its thread has freed. Every live
    edit comes on a new thread, so a projection would grow by hundreds of megabytes.
    """
    if libc := _glibc():
        libc.mallopt(_M_ARENA_MAX, 1)
        libc.mallopt(_M_MMAP_THRESHOLD, 32 * 2**20)
        libc.mallopt(_M_TRIM_THRESHOLD, 32 * 2**20)


def return_freed_memory() -> None:
    """glibc would keep what an old engine has freed. Other C libraries give it back unasked."""
    if libc := _glibc():
        libc.malloc_trim(0)


@cache
def _glibc() -> ctypes.CDLL | None:
    libc = ctypes.CDLL(None) if sys.platform == "linux" else None
    return libc if hasattr(libc, "malloc_trim") else None
