"""Calls that must stay in order, and must never hold up whoever asks for them."""

import queue
import threading
import time
from collections.abc import Callable
from typing import Generic, TypeVar

Message = TypeVar("Message")

_POLL_S = 0.002


class Relay(Generic[Message]):
    """Hands each message to `receiver`, which must not raise, on a thread of its own."""

    def __init__(self, receiver: Callable[[Message], object], name: str) -> None:
        self._messages: queue.SimpleQueue[Message | None] = queue.SimpleQueue()
        self._counting, self._sent, self._received = threading.Lock(), 0, 0
        self._closed = False
        self._thread = threading.Thread(None, self._run, name, (receiver,), daemon=True)
        self._thread.start()

    @property
    def backlog(self) -> int:
        return self._sent - self._received

    def send(self, message: Message) -> None:
        with self._counting:
            self._sent += 1
            self._messages.put(message)

    def catch_up(self, patience_s: float, for_each: bool = False) -> None:
        """Wait for the messages sent so far: that long in all, or else for each of them."""
        goal, seen, since_s = self._sent, self._received, time.monotonic()
        while self._received < goal and threading.current_thread() is not self._thread:
            if for_each and self._received > seen:
                seen, since_s = self._received, time.monotonic()
            if self._closed or time.monotonic() - since_s > patience_s:
                return
            time.sleep(_POLL_S)

    def close(self) -> None:
        """Messages that are still waiting are dropped."""
        self._closed = True
        self._messages.put(None)

    def _run(self, receiver: Callable[[Message], object]) -> None:
        while (message := self._messages.get()) is not None and not self._closed:
            receiver(message)
            self._received += 1
            del message  # It may hold a frame.
