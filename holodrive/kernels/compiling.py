"""Whether kernels are being compiled, as opposed to loaded from the disk cache.

Importing this module does not load Numba.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any

from holodrive.errors import HolodriveError

log = logging.getLogger(__name__)

COMPILING = "Compiling what this job needs. It takes under a minute, and is kept for next time."

_forbidden = ContextVar("forbidden", default=False)


class NotCompiled(HolodriveError):
    """Within `cached_only`, a kernel was needed that is not in the cache.

    `kernel.compile(signature)` compiles it. Every kernel is a global of its module, by its name.
    """

    def __init__(self, kernel: Any, signature: tuple[Any, ...]) -> None:
        super().__init__(f"The kernel {kernel.py_func.__name__} is not compiled yet.")
        self.kernel, self.signature = kernel, signature


@contextmanager
def cached_only() -> Iterator[None]:
    """In this thread and the pools that it runs, raise `NotCompiled` in place of compiling.

    Loading from the cache still waits for another thread's compilation to end.
    """
    token = _forbidden.set(True)
    try:
        yield
    finally:
        _forbidden.reset(token)


@cache
def watch_compiler() -> None:
    """Listen to Numba, which reports a compilation only after it has missed the cache."""
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, report: Any) -> None:
            kernel = report.data["dispatcher"]
            if kernel.py_func.__module__.startswith("holodrive."):
                if _forbidden.get():
                    raise NotCompiled(kernel, tuple(report.data["args"]))
                _explain_wait()

        def on_end(self, report: Any) -> None:
            """Numba requires it."""

    event.register("numba:compile", Listener())


@cache
def _explain_wait() -> None:
    log.info(COMPILING)
