"""Waiting for a camera in a way that can be given up."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

Result = TypeVar("Result")

_POLL_S = 0.05


def interruptibly(call: Callable[[], Result], check: Callable[[], object]) -> Result:
    """`call()`, on a thread that is left behind if `check` raises or Ctrl-C is pressed.

    A driver that hangs in its own code hears neither. The thread does not hold up the exit.
    """
    outcome: Future[Result] = Future()

    def run() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)

    thread = threading.Thread(target=run, name="holodrive camera", daemon=True)
    thread.start()
    while thread.is_alive():
        check()
        thread.join(_POLL_S)
    return outcome.result()
