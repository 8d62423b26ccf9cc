"""A small cache that an object can own without referring to itself."""

import threading
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

Value = TypeVar("Value")


class Memo(Generic[Value]):
    """Keeps the `size` values used last. Any thread may use it.

    `lru_cache` on a bound method would make a cycle, and its owner's large arrays would then wait
    for the garbage collector.
    """

    def __init__(self, size: int) -> None:
        self._size, self._lock = size, threading.Lock()
        self._values: dict[Hashable, Value] = {}

    def get(self, key: Hashable, make: Callable[[], Value]) -> Value:
        with self._lock:
            if key in self._values:
                value = self._values[key] = self._values.pop(key)
                return value
        made = make()  # Outside the lock, so that a running projection never waits for it.
        with self._lock:
            value = self._values.setdefault(key, made)
            if len(self._values) > self._size:
                del self._values[next(iter(self._values))]
            return value
