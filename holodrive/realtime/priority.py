"""Lets decoding, which works ahead, yield to the frame that is due."""

import os
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import TypeVar

Result = TypeVar("Result")

_NICENESS = (
    10  # A ninth of a normal thread's share. With none, a busy machine would stop the video.
)


def with_modest_threads(start: Callable[[], Result]) -> Result:
    """Call `start` so that the threads it starts, FFmpeg's among them, have a lower priority.

    Only Linux gives each thread a niceness and hands it down. Elsewhere this is a plain call.
    """
    if sys.platform != "linux":
        return start()
    outcome: Future[Result] = Future()

    def run() -> None:
        with suppress(OSError):
            os.nice(_NICENESS)
        try:
            outcome.set_result(start())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return outcome.result()
