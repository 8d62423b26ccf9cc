"""Buffers that are allocated once, and copies between the host and the GPU."""

import math
import threading
from collections import deque
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from holodrive.backends.gpu.runtime import Array, Runtime

_CHUNK_BYTES = 32 << 20
"""Pinned memory is scarce, so a larger array goes up in parts. A 4K picture fits in one."""


def empty(runtime: Runtime, shape: tuple[int, ...], dtype: DTypeLike) -> Array:
    return Scratch(runtime).view(shape, dtype)


class Scratch:
    """Device memory that grows to the largest shape asked of it. Use it on one queue."""

    def __init__(self, runtime: Runtime) -> None:
        self._runtime, self._memory, self._size = runtime, None, 0

    def view(self, shape: tuple[int, ...], dtype: DTypeLike) -> Array:
        size = math.prod(shape) * np.dtype(dtype).itemsize
        if self._size < size:
            self._memory, self._size = None, 0  # First, so that old and new need not both fit.
            self._memory, self._size = self._runtime.allocate(size), size
        return Array(self._memory, shape, np.dtype(dtype))


class Pinned:
    """Host memory that the GPU copies to or from while the processor goes on."""

    def __init__(self, runtime: Runtime) -> None:
        self._runtime, self._bytes = runtime, np.empty(0, np.uint8)
        self._copied: Any = None

    def send(self, values: np.ndarray, to: Array) -> None:
        staged = self._view(to)
        np.copyto(staged, values)
        self._copied = self._runtime.send(staged, to)

    def request(self, array: Array) -> np.ndarray:
        """Start a download. What it returns is filled after `wait`, and lasts until the next."""
        staged = self._view(array)
        self._copied = self._runtime.receive(array, staged)
        return staged

    def wait(self) -> None:
        if self._copied is not None:
            self._runtime.wait(self._copied)

    def _view(self, like: Array) -> np.ndarray:
        self.wait()
        if self._bytes.size < like.nbytes:
            self._bytes = self._runtime.pinned(like.nbytes)
        return self._bytes[: like.nbytes].view(like.dtype).reshape(like.shape)


class Uploader:
    """Takes turns between pinned buffers, so that filling one need not wait for the last copy."""

    def __init__(self, runtime: Runtime) -> None:
        self._buffers = deque(Pinned(runtime) for _ in range(3))

    def send(self, values: np.ndarray, to: Array) -> None:
        if values.shape != to.shape:
            raise ValueError(f"Cannot upload {values.shape} values to a {to.shape} array.")
        rows = _CHUNK_BYTES // (to.nbytes // len(values))
        if not rows:  # Even one is too large.
            for index, part in enumerate(values):
                self.send(part, to[index])
            return
        for start in range(0, len(values), rows):
            self._buffers.rotate()
            self._buffers[0].send(values[start : start + rows], to[start : start + rows])


class Reading:
    """One number on its way to the host. Only a thread that asks for it waits."""

    def __init__(self, number: Array, buffer: Pinned, factor: float) -> None:
        self._lock, self._factor = threading.Lock(), factor
        self._buffer: Pinned | None = buffer
        self._value = buffer.request(number)

    def __float__(self) -> float:
        """After this, the buffer is free for another reading."""
        with self._lock:
            if self._buffer is not None:
                self._buffer.wait()
                self._value, self._buffer = self._value.copy(), None
            return self._factor * float(self._value[0])


class Readings:
    """Starts readings in a ring of buffers, long enough that the oldest has always arrived."""

    def __init__(self, runtime: Runtime) -> None:
        self._ring: deque[tuple[Pinned, Reading | None]]
        self._ring = deque((Pinned(runtime), None) for _ in range(4))

    def start(self, number: Array, factor: float = 1.0) -> Reading:
        buffer, oldest = self._ring[0]
        if oldest is not None:
            float(oldest)
        reading = Reading(number, buffer, factor)
        self._ring[0] = buffer, reading
        self._ring.rotate()
        return reading
