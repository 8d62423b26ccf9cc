"""Compiles kernels in a child process, since a compilation would hold this one's GIL."""

import logging
import threading
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from typing import Any, TypeVar

from holodrive.errors import HolodriveError
from holodrive.kernels.compiling import COMPILING, NotCompiled, cached_only
from holodrive.processes.child import ChildProcess
from holodrive.processes.link import LinkClosedError
from holodrive.processes.parent import Parent

log = logging.getLogger(__name__)

Result = TypeVar("Result")


class Compiler:
    """The child fills Numba's disk cache, from which this process then loads. For any thread."""

    def __init__(self) -> None:
        self._one_at_a_time = threading.Lock()
        self._child: ChildProcess | None = None
        self._closed = self._announced = False

    @property
    def busy(self) -> bool:
        return self._child is not None

    def run(self, work: Callable[[], Result]) -> Result:
        """Call `work`, and again after compiling each kernel that it turns out to lack."""
        compiled = False
        try:
            while True:
                try:
                    with cached_only():
                        return work()
                except NotCompiled as error:  # The error would keep a frame's arrays alive.
                    kernel, signature = error.kernel, error.signature
                compiled = True
                self._compile(kernel, signature)
        finally:
            if compiled:
                with self._one_at_a_time:
                    self._end_child()

    def close(self) -> None:
        self._closed = True
        self._end_child()

    def _compile(self, kernel: Any, signature: tuple[Any, ...]) -> None:
        with self._one_at_a_time:
            if not self._announced:
                self._announced = True
                log.info("%s Frames are slower or simpler until then.", COMPILING)
            function = kernel.py_func
            with suppress(LinkClosedError):
                if not self._closed:
                    child = self._child = self._child or ChildProcess(__name__, "low", threads=1)
                    child.send((function.__module__, function.__name__, signature))
                    child.receive()
            if self._closed:
                self._end_child()
                raise HolodriveError("The projection has ended.")
            # This only loads it, unless the child failed or there is no folder for the cache.
            kernel.compile(signature)

    def _end_child(self) -> None:
        child, self._child = self._child, None
        if child:
            child.close()


def serve(parent: Parent) -> None:
    while True:
        with suppress(Exception):  # The parent will meet the same error, and report it.
            module, name, signature = parent.receive()
            getattr(import_module(module), name).compile(signature)
        parent.send(None)
