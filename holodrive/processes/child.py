"""A child process, as its parent sees it."""

import os
import subprocess
import sys
from contextlib import suppress
from typing import IO, Literal

from holodrive.processes.link import Link

Priority = Literal["live", "normal", "low", "idle"]

_WINDOWS_CLASSES = {"low": "BELOW_NORMAL_PRIORITY_CLASS", "idle": "IDLE_PRIORITY_CLASS"}
_NICENESS = {"low": 10, "idle": 19}
_THREAD_COUNTS = ("HOLODRIVE_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class ChildProcess(Link):
    """A fresh interpreter that runs `module.serve(parent)`, and ends when this process does.

    It finds this same package, never imports the caller's script, and is out of Ctrl-C's reach.
    A `live` child is scheduled apart from its parent, a `low` one yields to it, and an `idle` one
    gets only the time that is left over. `threads` limits the threads of its kernels and libraries.
    """

    def __init__(
        self, module: str, priority: Priority = "normal", threads: int | None = None
    ) -> None:
        search_path = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)  # noqa: PTH100
        limits = dict.fromkeys(_THREAD_COUNTS, str(threads)) if threads else {}
        flags = "CREATE_NEW_PROCESS_GROUP", _WINDOWS_CLASSES.get(priority, "")
        self._process = process = subprocess.Popen(
            [sys.executable, "-P", "-m", "holodrive.processes.parent", module],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | limits | {"PYTHONPATH": search_path},
            # Linux shares the processor out between sessions first, whatever their priorities.
            start_new_session=priority == "live",
            process_group=None if priority == "live" else 0,
            creationflags=sum(getattr(subprocess, flag, 0) for flag in flags),
        )
        assert process.stdin and process.stdout
        _widen(process.stdin)
        super().__init__(process.stdout, process.stdin)
        self._pipes, self._owner = (process.stdin, process.stdout), os.getpid()
        self.pid = process.pid
        _lower(process.pid, priority)

    def close(self, patience_s: float = 0.0) -> int | None:
        """Kill the child, unless it ends by itself in that time, and return its exit status.

        Any thread may call it, and more than once. A `receive` under way raises LinkClosedError.
        """
        if os.getpid() != self._owner:  # A forked copy must not end its parent's child.
            return None
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(patience_s)
        self._process.kill()
        status = self._process.wait()
        for pipe in self._pipes:
            with suppress(OSError):
                pipe.close()
        return status


def _widen(pipe: IO[bytes]) -> None:
    """A frame then crosses in a few pieces. Each costs both sides a wait for their GIL."""
    if sys.platform == "linux":
        import fcntl

        with suppress(OSError):
            fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, 2**20)


def _lower(pid: int, priority: Priority) -> None:
    with suppress(OSError):
        if sys.platform != "win32" and priority in _NICENESS:
            os.setpriority(os.PRIO_PROCESS, pid, _NICENESS[priority])
        if sys.platform == "linux" and priority == "idle":
            os.sched_setscheduler(pid, os.SCHED_IDLE, os.sched_param(0))
