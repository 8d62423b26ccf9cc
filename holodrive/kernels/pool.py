"""Threads for kernels that release the GIL."""

import os
import threading
import weakref
from contextvars import copy_context
from queue import SimpleQueue
from typing import Any

import numpy as np

from holodrive.errors import InputError

_MOST_THREADS = 256


def thread_count() -> int:
    """HOLODRIVE_THREADS, or else the cores that this process may use, up to 16."""
    setting = os.environ.get("HOLODRIVE_THREADS", "").strip()
    if not setting:
        affinity = getattr(os, "sched_getaffinity", None)
        return min(len(affinity(0)) if affinity else os.cpu_count() or 1, 16)
    if not (setting.isdecimal() and 1 <= int(setting) <= _MOST_THREADS):
        raise InputError(f"HOLODRIVE_THREADS is {setting!r}; use 1 to {_MOST_THREADS}.")
    return int(setting)


class KernelPool:
    """Runs one kernel on several threads, the caller's among them.

    A kernel takes a shared counter first, and claims tasks through it until none is left. So a
    thread that wakes late, or shares its core with a video decoder, holds nothing up.
    """

    def __init__(self) -> None:
        self.size = thread_count()
        # A bare queue and locks: an executor's futures cost as much as a small kernel does.
        self._jobs: SimpleQueue[_Job | None] = SimpleQueue()
        self._threads: list[threading.Thread] = []
        self.close = weakref.finalize(self, _dismiss, self._jobs, self._threads)

    def run(self, kernel: Any, tasks: int, *arguments: Any) -> None:
        """`tasks` only limits how many threads are worth waking."""
        arguments = (np.zeros(1, np.int64), *arguments)
        jobs = [_Job(kernel, arguments) for _ in range(min(self.size, tasks) - 1)]
        for number, job in enumerate(jobs):
            if number == len(self._threads):
                self._threads.append(
                    threading.Thread(None, _serve, "pool", (self._jobs,), daemon=True)
                )
                self._threads[-1].start()
            self._jobs.put(job)
        try:
            kernel(*arguments)
        finally:
            for job in jobs:
                job.turn.acquire()  # Waits for a job that has begun, and cancels one that has not.
        for job in jobs:
            if job.error:
                raise job.error


class _Job:
    def __init__(self, kernel: Any, arguments: tuple[Any, ...]) -> None:
        self._kernel, self._arguments = kernel, arguments
        self._context = copy_context()  # For `compiling.cached_only`.
        self.turn = threading.Lock()
        self.error: Exception | None = None

    def attempt(self) -> None:
        if self.turn.acquire(blocking=False):
            try:
                self._context.run(self._kernel, *self._arguments)
            except Exception as error:
                self.error = error
            finally:
                self.turn.release()


def _serve(jobs: "SimpleQueue[_Job | None]") -> None:
    while job := jobs.get():
        job.attempt()
        del job  # It holds the frame's buffers.


def _dismiss(jobs: "SimpleQueue[_Job | None]", threads: list[threading.Thread]) -> None:
    for _ in threads:
        jobs.put(None)
