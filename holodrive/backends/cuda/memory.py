"""Buffers that are allocated once, and copies between the host and the GPU.

Everything here uses the current stream.
"""

import math
import threading
from collections import deque

import cupy
import numpy as np
from numpy.typing import DTypeLike

_CHUNK_BYTES = 32 << 20
"""Pinned memory is scarce, so a larger array goes up in parts. A 4K picture fits in one."""


def new_event() -> cupy.cuda.Event:
    """A thread that waits for it sleeps, and leaves its core to the video decoder."""
    return cupy.cuda.Event(block=True, disable_timing=True)


class Scratch:
    """Device memory that grows to the largest shape asked of it. Use it on one stream."""

    def __init__(self) -> None:
        self._bytes: cupy.ndarray | None = None

    def view(self, shape: tuple[int, ...], dtype: DTypeLike) -> cupy.ndarray:
        size = math.prod(shape) * np.dtype(dtype).itemsize
        if self._bytes is None or self._bytes.nbytes < size:
            self._bytes = None  # Let go first, so that old and new need not both fit.
            self._bytes = cupy.empty((size,), np.uint8)
        return cupy.ndarray(shape, dtype, self._bytes.data)


class Pinned:
    """Host memory that the GPU copies to or from while the processor goes on."""

    def __init__(self) -> None:
        self._bytes = np.empty(0, np.uint8)
        self._copied = new_event()

    def send(self, values: np.ndarray, to: cupy.ndarray) -> None:
        staged = self._view(to)
        np.copyto(staged, values)
        to.set(staged)
        self._copied.record()

    def request(self, array: cupy.ndarray) -> np.ndarray:
        """Start a download. What it returns is filled after `wait`, and lasts until the next."""
        staged = self._view(array)
        array.get(out=staged, blocking=False)
        self._copied.record()
        return staged

    def wait(self) -> None:
        self._copied.synchronize()

    def fetch(self, array: cupy.ndarray) -> np.ndarray:
        """Download now. The result lasts until the next use."""
        staged = self.request(array)
        self.wait()
        return staged

    def _view(self, like: cupy.ndarray) -> np.ndarray:
        self.wait()
        if self._bytes.size < like.nbytes:
            # Not from CuPy's pinned pool, which would keep the memory after the engine closes.
            memory = cupy.cuda.PinnedMemoryPointer(cupy.cuda.PinnedMemory(like.nbytes), 0)
            self._bytes = np.frombuffer(memory, np.uint8, like.nbytes)
        return self._bytes[: like.nbytes].view(like.dtype).reshape(like.shape)


class Uploader:
    """Takes turns between pinned buffers, so that filling one need not wait for the last copy."""

    def __init__(self) -> None:
        self._buffers = deque(Pinned() for _ in range(3))

    def send(self, values: np.ndarray, to: cupy.ndarray) -> None:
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

    def __init__(self, number: cupy.ndarray, buffer: Pinned) -> None:
        self._lock = threading.Lock()
        self._buffer: Pinned | None = buffer
        self._value = buffer.request(number)

    def __float__(self) -> float:
        """After this, the buffer is free for another reading."""
        with self._lock:
            if self._buffer is not None:
                self._buffer.wait()
                self._value, self._buffer = self._value.copy(), None
            return float(self._value[0])


class Readings:
    """Starts readings in a ring of buffers, long enough that the oldest has always arrived."""

    def __init__(self) -> None:
        self._ring: deque[tuple[Pinned, Reading | None]]
        self._ring = deque((Pinned(), None) for _ in range(4))

    def start(self, number: cupy.ndarray) -> Reading:
        buffer, oldest = self._ring[0]
        if oldest is not None:
            float(oldest)
        reading = Reading(number, buffer)
        self._ring[0] = buffer, reading
        self._ring.rotate()
        return reading
