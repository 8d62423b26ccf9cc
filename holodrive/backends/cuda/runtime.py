"""`gpu.runtime.Runtime` on CuPy."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.resources import files
from typing import Any

import cupy
import numpy as np
from cupyx.scipy.fft import get_fft_plan

from holodrive.backends.gpu import kernels
from holodrive.backends.gpu.runtime import Array, GpuMemoryError, Seconds, blocks, gpu_failure


class CudaRuntime:
    """A stream. An `Array`'s memory is a `cupy.cuda.MemoryPointer`."""

    name = "cuda"
    prunes = False

    def __init__(self, device: Any = None) -> None:
        """On the current device, unless one is given."""
        with plain_errors():
            self.device = device or cupy.cuda.Device()
            with self.device:
                # This also makes CUDA's context current on this thread, as driver calls need.
                self.stream = cupy.cuda.Stream(non_blocking=True)
        # A pool of its own, so that closing frees this memory and none of the caller's.
        self._pool = cupy.cuda.MemoryPool()
        self._module = cupy.RawModule(code=cuda_source(kernels.source()))
        self._kernels: dict[str, Any] = {}
        self._plans: dict[tuple[int, ...], Any] = {}

    @contextmanager
    def working(self) -> Iterator[None]:
        """Direct this thread's CuPy calls here."""
        with plain_errors(), self.device, self.stream, cupy.cuda.using_allocator(self._pool.malloc):
            yield

    def another(self) -> "CudaRuntime":
        return CudaRuntime(self.device)

    def allocate(self, nbytes: int) -> Any:
        with self.working():
            return self._pool.malloc(nbytes)

    def pinned(self, nbytes: int) -> np.ndarray:
        """Not from CuPy's pinned pool, which would keep the memory after the engine closes."""
        with self.working():
            memory = cupy.cuda.PinnedMemoryPointer(cupy.cuda.PinnedMemory(nbytes), 0)
        return np.frombuffer(memory, np.uint8, nbytes)

    def send(self, pinned: np.ndarray, to: Array) -> Any:
        with self.working():
            _pointer(to).copy_from_host_async(pinned.ctypes.data, to.nbytes)
        return self.mark()

    def receive(self, array: Array, pinned: np.ndarray) -> Any:
        with self.working():
            _pointer(array).copy_to_host_async(pinned.ctypes.data, array.nbytes)
        return self.mark()

    def copy(self, source: Array, to: Array) -> None:
        with self.working():
            _pointer(to).copy_from_device_async(_pointer(source), source.nbytes)

    def launch(self, kernel: str, extent: tuple[int, ...], arguments: Sequence[Any]) -> None:
        values = tuple(_pointer(one) if isinstance(one, Array) else one for one in arguments)
        with self.working():
            if kernel not in self._kernels:
                self._kernels[kernel] = self._module.get_function(kernel)
            self._kernels[kernel](*blocks(extent), values)

    def transform(
        self, planes: Array, inverse: bool, support: Array | None, weights: Array | None
    ) -> None:
        cufft = cupy.cuda.cufft
        direction = cufft.CUFFT_INVERSE if inverse else cufft.CUFFT_FORWARD
        with self.working():
            values = cupy.ndarray(planes.shape, planes.dtype, _pointer(planes))
            if planes.shape not in self._plans:
                self._plans[planes.shape] = get_fft_plan(values, axes=(1, 2))
            self._plans[planes.shape].fft(values, values, direction)

    def mark(self, timed: bool = False) -> Any:
        with self.working():
            # A thread that waits for a blocking event sleeps, and leaves its core to the decoder.
            event = cupy.cuda.Event(block=True, disable_timing=not timed)
            event.record()
        return event

    def follow(self, event: Any) -> None:
        with self.working():
            self.stream.wait_event(event)

    def wait(self, event: Any) -> None:
        with self.working():
            event.synchronize()

    @contextmanager
    def timing(self) -> Iterator[Seconds]:
        def seconds() -> float:
            self.wait(ended)
            with self.working():
                return float(cupy.cuda.get_elapsed_time(began, ended)) / 1000

        began = self.mark(timed=True)
        yield seconds
        ended = self.mark(timed=True)

    def close(self) -> None:
        self.wait(self.mark())
        with self.working():
            self._plans.clear()
            self._pool.free_all_blocks()


def cuda_source(source: str) -> str:
    return (files(__package__) / "dialect.h").read_text("utf-8") + source


def _pointer(array: Array) -> Any:
    return array.memory + array.offset


@contextmanager
def plain_errors() -> Iterator[None]:
    """Turn CuPy's failures into messages that name a remedy."""
    cuda, hint = cupy.cuda, " (`nvidia-smi` lists them)"
    try:
        yield
    except cuda.memory.OutOfMemoryError as error:
        raise GpuMemoryError.of(error, hint) from error
    except (
        cuda.runtime.CUDARuntimeError,
        cuda.driver.CUDADriverError,
        cuda.cufft.CuFFTError,
    ) as error:
        if any(word in str(error) for word in ("MemoryAllocation", "OF_MEMORY", "ALLOC_FAILED")):
            raise GpuMemoryError.of(error, hint) from error
        raise gpu_failure(error) from error
