"""The parent's end of a projection that runs in another process."""

import itertools
import logging
import math
import os
import queue
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any

from holodrive.errors import HolodriveError, InputError
from holodrive.processes.child import ChildProcess
from holodrive.processes.link import LinkClosedError
from holodrive.realtime.present.records import FrameRecord
from holodrive.realtime.remote.messages import ChildRequest, Ended, Notice, Reply

_PATIENCE_S = 3.0


class Remote:
    """Starts the process, and calls its loop's methods from any thread."""

    def __init__(self, on_frame: Callable[[FrameRecord], None] | None) -> None:
        self._on_frame = on_frame
        self._process = ChildProcess("holodrive.realtime.remote.child", "live")
        self._numbers = itertools.count()
        self._waiting: dict[int, Future[Any]] = {}
        self._ended: Future[Exception] = Future()
        self._owner = os.getpid()
        # Writing in a thread means that an interrupted caller leaves no half-written message.
        self._outbox: queue.SimpleQueue[ChildRequest | None] = queue.SimpleQueue()
        for task in (self._write, self._read):
            threading.Thread(target=task, name="holodrive link", daemon=True).start()

    @property
    def ended(self) -> bool:
        return self._ended.done()

    def call(self, method: str, *arguments: Any, timeout_s: float = math.inf) -> Any:
        """After TimeoutError the work goes on."""
        number, end_s = next(self._numbers), time.perf_counter() + timeout_s
        reply = self._waiting[number] = Future()
        try:
            if not self.ended:
                self._outbox.put(ChildRequest(number, method, arguments))
            # Short waits, because Windows cannot interrupt a long one.
            while not (reply.done() or self.ended):
                if (left_s := end_s - time.perf_counter()) <= 0:
                    raise TimeoutError
                wait([reply, self._ended], min(left_s, 0.2), "FIRST_COMPLETED")
        finally:
            del self._waiting[number]
        if reply.done():
            return reply.result()
        raise self._ended.result()

    def close(self) -> None:
        if os.getpid() != self._owner:  # A forked copy must not end its parent's projection.
            return
        self._outbox.put(None)
        if not wait([self._ended], _PATIENCE_S).done:
            self._process.close()
            wait([self._ended], _PATIENCE_S)

    def _write(self) -> None:
        while request := self._outbox.get():
            try:
                self._process.send(request, request.number)
            except Exception as error:
                refusal = InputError(f"This cannot be sent to the projector's process: {error}")
                self._settle(Reply(request.number, error=refusal))
        self._process.send(ChildRequest(-1, "close", ()))

    def _read(self) -> None:
        failure: Exception | None = None
        try:
            while not isinstance(message := self._process.receive(), Ended):
                if isinstance(message, Notice):
                    logging.getLogger(message.logger).log(message.level, "%s", message.message)
                elif isinstance(message, FrameRecord) and self._on_frame:
                    self._on_frame(message)
                else:
                    self._settle(message)
            failure = message.error
        except LinkClosedError:
            pass
        except Exception as error:
            failure = error
        status = self._process.close(_PATIENCE_S)
        how = f"its process died with status {status}" if status else "it was closed or stopped"
        self._ended.set_result(failure or HolodriveError(f"The projection has ended: {how}."))

    def _settle(self, message: Reply) -> None:
        if reply := self._waiting.get(message.number):
            if message.error:
                reply.set_exception(message.error)
            else:
                reply.set_result(message.value)
