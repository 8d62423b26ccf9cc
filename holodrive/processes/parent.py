"""Where a child process starts, and its parent as the child sees it."""

import importlib
import logging
import os
import queue
import sys
import threading
import time
import traceback
from collections.abc import Callable
from typing import Any

from holodrive.processes.link import Link, LinkClosedError, UnreadableError

_WATCH_EVERY_S = 0.2


class Parent:
    """However the parent ends, this process ends too, even in the middle of its work."""

    def __init__(self, link: Link, pid: int) -> None:
        self.send = link.send
        self.before_exit: Callable[[], None] = lambda: None
        """Called from another thread once the parent has gone."""
        self._inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=self._listen, args=(link,), daemon=True).start()
        if sys.platform != "win32":
            threading.Thread(target=self._watch, args=(pid,), daemon=True).start()

    def receive(self) -> Any:
        """Wait for the next message. Raises UnreadableError for one that cannot be read."""
        if isinstance(message := self._inbox.get(), UnreadableError):
            raise message
        return message

    @property
    def has_message(self) -> bool:
        """Whether `receive` would return at once."""
        return not self._inbox.empty()

    def _listen(self, link: Link) -> None:
        try:
            while True:
                try:
                    self._inbox.put(link.receive())
                except UnreadableError as error:
                    self._inbox.put(error)
        except LinkClosedError:
            pass
        finally:
            self._exit()

    def _watch(self, pid: int) -> None:
        # A dead parent's pipe closes, unless a fork of it lives on. Then only the parent id tells.
        while os.getppid() == pid:
            time.sleep(_WATCH_EVERY_S)
        self._exit()

    def _exit(self) -> None:
        try:
            self.before_exit()
        finally:
            os._exit(0)


def _take_pipes() -> Link:
    """Move the pipes to descriptors of their own, where no library will print or read.

    On Windows, a thread that is blocked on the standard input would also hang the loading of any
    library that looks at it, as BLAS does.
    """
    link = Link(os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb"))
    nothing = os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    os.dup2(2 if sys.stderr else nothing, 1)
    return link


def main(module: str) -> None:
    link, pid = _take_pipes(), os.getppid()
    # Unless `serve` adds a handler, it is for the parent to give the warnings.
    logging.getLogger("holodrive").addHandler(logging.NullHandler())
    try:
        # The import comes first, so that the listening thread never imports beside it.
        serve = importlib.import_module(module).serve
        serve(Parent(link, pid))
    except BaseException:
        traceback.print_exc()
        os._exit(1)
    os._exit(0)  # A thread's long computation is not worth waiting for.


if __name__ == "__main__":
    main(sys.argv[1])
