"""Ends a command's process while threads that cannot be interrupted are still at work."""

import os
import threading

_abandoned = threading.Event()


def abandon_threads() -> None:
    _abandoned.set()


def exit_if_abandoned(status: int) -> None:
    """Python would wait for a frame that may take minutes, or crash tearing down under it."""
    if _abandoned.is_set():
        os._exit(status)
