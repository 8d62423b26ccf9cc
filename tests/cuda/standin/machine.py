"""The pretended GPU: guarded memory, and streams that run nothing until someone waits.

Work is put off for as long as CUDA's rules allow. So a missing wait, or a pinned buffer that is
refilled too soon, gives wrong results here every time, and not just on a busy GPU.
"""

import threading
import weakref
from collections import Counter, deque

import numpy as np

GUARD_BYTES, GUARD, UNSET = 1024, 0xFE, 0xFF
"""As floats, guards are huge and unset memory is NaN, so a stray read spoils the result."""

lock = threading.RLock()
tally = Counter()
"""Calls and bytes, for tests of what the steady state does."""
allocations = weakref.WeakValueDictionary()
pinned = weakref.WeakValueDictionary()
streams = weakref.WeakValueDictionary()


class _Thread(threading.local):
    def __init__(self):
        self.streams, self.has_context = [], False


thread = _Thread()


class OutOfMemoryError(MemoryError):
    pass


class Allocation:
    limit_bytes = 1 << 32

    def __init__(self, size, device_id=0):
        if size + used_bytes() > self.limit_bytes:
            raise OutOfMemoryError(f"Out of memory allocating {size:,} bytes")
        tally["allocations"] += 1
        self._all = np.full(size + 2 * GUARD_BYTES, GUARD, np.uint8)
        self.bytes = self._all[GUARD_BYTES:-GUARD_BYTES]
        self.bytes[:] = UNSET
        self.device_id, self.valid = device_id, True
        with lock:
            allocations[self.bytes.ctypes.data] = self

    def check(self):
        assert self.valid, "memory was used after it was unmapped"
        guards = self._all[:GUARD_BYTES], self._all[-GUARD_BYTES:]
        assert all((guard == GUARD).all() for guard in guards), "guard bytes were overwritten"


def used_bytes():
    with lock:
        return sum(allocation.bytes.size for allocation in allocations.values())


def PinnedMemory(size):
    tally["allocations"] += 1
    memory = np.empty(size, np.uint8)
    pinned[memory.ctypes.data] = memory
    return memory


def PinnedMemoryPointer(mem, offset):
    return mem[offset:]


def pinned_at(address, size):
    """A copy with any other memory would make the host wait."""
    return np.ndarray(size, np.uint8, pinned[address])


class Stream:
    def __init__(self, *, non_blocking):
        assert non_blocking, "other streams would wait for the default one"
        self._queue, self._queued, self._done = deque(), 0, 0
        self.ptr = id(self)
        streams[self.ptr] = self
        thread.has_context = True

    def __enter__(self):
        thread.streams.append(self)
        return self

    def __exit__(self, *args):
        thread.streams.pop()

    def synchronize(self):
        tally["stream waits"] += 1
        self._run(self._queued)

    def wait_event(self, event):
        if mark := event._mark:
            self._put(lambda: mark.stream._run(mark.place))

    def _put(self, work, *memory):
        with lock:
            self._queue.append((work, memory))
            self._queued += 1
            self._run(self._queued - 1000)  # A real queue is finite too.

    def _run(self, place):
        with lock:
            while self._done < place:
                work, memory = self._queue.popleft()
                self._done += 1
                work()
                for allocation in memory:
                    allocation.check()


_default_stream = Stream(non_blocking=True)


def get_current_stream():
    return thread.streams[-1] if thread.streams else _default_stream


class _Mark:
    def __init__(self, stream):
        self.stream, self.time_ms = stream, None
        with lock:
            stream._put(lambda: setattr(self, "time_ms", float(tally["operations run"])))
            self.place = stream._queued


class Event:
    """Its clock moves by one millisecond for each kernel or FFT that has run."""

    def __init__(self, block=False, disable_timing=False):
        self._mark, self._timed = None, not disable_timing

    def record(self):
        self._mark = _Mark(get_current_stream())

    def synchronize(self):
        if self._mark and self._mark.time_ms is None:
            tally["event waits"] += 1
            self._mark.stream._run(self._mark.place)


def get_elapsed_time(start_event, end_event):
    assert start_event._timed and end_event._timed
    return end_event._mark.time_ms - start_event._mark.time_ms


class Device:
    compute_capability = "86"

    def __init__(self, device=None):
        self.id = device or 0

    def __enter__(self):
        return self

    def __exit__(self, *args):
        pass


def catch_up():
    """Let the GPU finish all that is queued, as it would while the host does something else."""
    for stream in list(streams.values()):
        stream._run(stream._queued)
