"""`gpu.runtime.Runtime` on PyOpenCL."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyopencl as cl

from holodrive.backends.gpu import kernels
from holodrive.backends.gpu.memory import Scratch
from holodrive.backends.gpu.readiness import first_line
from holodrive.backends.gpu.runtime import Array, GpuMemoryError, Seconds, blocks, gpu_failure
from holodrive.backends.opencl import programs
from holodrive.backends.opencl.devices import Listed
from holodrive.backends.opencl.fft.plan import Limits, passes
from holodrive.backends.opencl.fft.transform import launches

_NO_MEMORY = ("ALLOCATION_FAILURE", "OUT_OF_RESOURCES", "OUT_OF_HOST_MEMORY", "INVALID_BUFFER_SIZE")
"""Most drivers find memory for a buffer at its first use, so any call may give these."""


@contextmanager
def plain_errors() -> Iterator[None]:
    try:
        yield
    except cl.Error as error:
        if any(word in str(error) for word in _NO_MEMORY):
            raise GpuMemoryError.of(first_line(error)) from error
        # A failed build has the compiler's words further down.
        complaints = [line.strip() for line in str(error).splitlines() if "error" in line]
        raise gpu_failure("; ".join([first_line(error), *complaints[:1]])) from error


class OpenclRuntime:
    name = "opencl"
    prunes = True

    @plain_errors()
    def __init__(self, device: Listed) -> None:
        self._device, self._context = device, programs.context(device)
        self._limits = programs.limits_of(device)
        self._kernels = programs.shared_kernels(device, kernels.source())
        self._signatures = kernels.signatures(kernels.source())
        profiling = cl.command_queue_properties.PROFILING_ENABLE
        self._queue = cl.CommandQueue(self._context, properties=profiling)
        self._work = Scratch(self), Scratch(self)
        self._timed: list[cl.Event] | None = None

    def another(self) -> "OpenclRuntime":
        return OpenclRuntime(self._device)

    @plain_errors()
    def allocate(self, nbytes: int) -> cl.Buffer:
        return cl.Buffer(self._context, cl.mem_flags.READ_WRITE, nbytes)

    @plain_errors()
    def pinned(self, nbytes: int) -> np.ndarray:
        """Drivers pin a buffer that they allocate on the host. It stays mapped while it is used."""
        buffer = cl.Buffer(self._context, cl.mem_flags.ALLOC_HOST_PTR, nbytes)
        access: Any = cl.map_flags.READ | cl.map_flags.WRITE
        return cl.enqueue_map_buffer(self._queue, buffer, access, 0, (nbytes,), np.dtype("u1"))[0]

    def send(self, pinned: np.ndarray, to: Array) -> cl.Event:
        return self._copy(to.memory, pinned, dst_offset=to.offset)

    def receive(self, array: Array, pinned: np.ndarray) -> cl.Event:
        return self._copy(pinned, array.memory, src_offset=array.offset)

    @plain_errors()
    def launch(self, kernel: str, extent: tuple[int, ...], arguments: Sequence[Any]) -> None:
        values: list[Any] = []
        for parameter, one in zip(self._signatures[kernel], arguments, strict=True):
            if isinstance(one, Array):
                values += one.memory, np.int64(one.offset // one.dtype.itemsize)
            else:
                values += (None, np.int64(0)) if parameter.pointer else (one,)
        built = self._kernels[kernel]
        shape = blocks(extent, min(built.threads, self._limits.threads))
        self._queued(built.launch(self._queue, *shape, *values))

    @plain_errors()
    def transform(
        self, planes: Array, inverse: bool, support: Array | None, weights: Array | None
    ) -> None:
        def work(area: int, values: int) -> Array:
            return self._work[area].view((values,), np.complex64)

        limits = self._fitting_limits(*planes.shape[1:])
        for one, groups, arguments in launches(planes, inverse, support, weights, limits, work):
            kernel, table = programs.fft_kernel(self._device, one)
            self._queued(kernel.launch(self._queue, [groups], [one.threads], *arguments, table))

    @plain_errors()
    def mark(self) -> cl.Event:
        event = cl.enqueue_marker(self._queue)
        self._queue.flush()  # Or the driver may hold back work that another queue waits for.
        return event

    @plain_errors()
    def follow(self, event: cl.Event) -> None:
        cl.enqueue_barrier(self._queue, wait_for=[event])

    @plain_errors()
    def wait(self, event: cl.Event) -> None:
        event.wait()

    @contextmanager
    def timing(self) -> Iterator[Seconds]:
        events: list[cl.Event] = []

        @plain_errors()
        def seconds() -> float:
            for event in events:
                event.wait()
            return sum(event.profile.end - event.profile.start for event in events) / 1e9

        self._timed = events
        try:
            yield seconds
        finally:
            self._timed = None

    @plain_errors()
    def close(self) -> None:
        self._work = Scratch(self), Scratch(self)
        self._queue.finish()

    def _fitting_limits(self, rows: int, columns: int) -> Limits:
        """The device's, unless a compiled pass turns out to allow fewer threads than it needs."""
        limits = self._limits
        while limits.threads > 32 and any(
            programs.fft_kernel(self._device, one)[0].threads < one.threads
            for one in (*passes(rows, True, limits), *passes(columns, False, limits))
        ):
            limits = limits._replace(threads=limits.threads // 2)
        return limits

    @plain_errors()
    def _copy(self, to: Any, source: Any, **offset: Any) -> cl.Event:
        event = cl.enqueue_copy(self._queue, to, source, is_blocking=False, **offset)
        self._queue.flush()
        return self._queued(event)

    def _queued(self, event: cl.Event) -> cl.Event:
        if self._timed is not None:
            self._timed.append(event)
        return event
