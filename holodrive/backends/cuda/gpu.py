"""One back end's share of a GPU: its stream, memory, kernels and FFT plans."""

import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import cupy
import numpy as np
from cupyx.scipy.fft import get_fft_plan

from holodrive.backends.cuda import kernels
from holodrive.backends.cuda.memory import Scratch, Uploader
from holodrive.errors import HolodriveError

_SCALARS: dict[type, type] = {bool: np.int32, int: np.int32, float: np.float32}

BATCH_BYTES = 256 << 20
"""For the planes of one transform, and so cuFFT's work area: 32 at 1024², and 2 at 4096²."""

_LANES = (16384, 128, 1)
"""Partial sums at each step toward a total."""


class Gpu:
    """Works on the device that is current when it is made. Call its methods inside `working`."""

    def __init__(self) -> None:
        self.device = cupy.cuda.Device()
        # A pool of its own, so that closing frees this memory and none of the caller's.
        self._pool = cupy.cuda.MemoryPool()
        self._plans: dict[tuple[int, ...], Any] = {}
        self._resident: dict[int, tuple[weakref.ref[np.ndarray], cupy.ndarray]] = {}
        self._kernels: dict[str, Any] = {}
        self._sums = [Scratch() for _ in _LANES[:-1]]
        with plain_errors():
            self.stream = cupy.cuda.Stream(non_blocking=True)
            self._uploader = Uploader()
            for file, names in kernels.KERNELS.items():
                module = cupy.RawModule(code=kernels.source(file))
                self._kernels |= {name: module.get_function(name) for name in names}

    @contextmanager
    def working(self, stream: Any = None) -> Iterator[None]:
        """Direct this thread's CuPy calls here: to the main stream, unless another is given."""
        allocator = cupy.cuda.using_allocator(self._pool.malloc)
        with plain_errors(), self.device, stream or self.stream, allocator:
            yield

    def launch(self, name: str, extent: tuple[int, ...], *arguments: Any) -> None:
        """Run a kernel with a thread for each x, (x, y) or (x, y, z) of `extent`.

        CuPy checks no argument, and would pass Python's numbers as 64 bits. Here they take 32.
        """
        block = (256,) if len(extent) == 1 else (64, 4, 1)[: len(extent)]
        grid = tuple(-(-threads // side) for threads, side in zip(extent, block, strict=True))
        narrowed = (_SCALARS[type(a)](a) if type(a) in _SCALARS else a for a in arguments)
        self._kernels[name](grid, block, tuple(narrowed))

    def fft(self, planes: cupy.ndarray, inverse: bool) -> None:
        """Transform (n, rows, columns) complex64 planes in place, without normalization."""
        cufft = cupy.cuda.cufft
        direction = cufft.CUFFT_INVERSE if inverse else cufft.CUFFT_FORWARD
        for batch in batches(planes.shape[0], BATCH_BYTES // planes[0].nbytes):
            part = planes[batch]
            if part.shape not in self._plans:
                self._plans[part.shape] = get_fft_plan(part, axes=(1, 2))
            self._plans[part.shape].fft(part, part, direction)

    def add_up(self, values: cupy.ndarray, out: Scratch, largest: bool = False) -> cupy.ndarray:
        """(1,) float32 in `out`: the sum of float32 values, or the largest of them and 0."""
        for lanes, scratch in zip(_LANES, [*self._sums, out], strict=True):
            sums = scratch.view((lanes,), np.float32)
            self.launch("add_up", (lanes,), sums, lanes, values, np.int64(values.size), largest)
            values = sums
        return values

    def upload(self, values: np.ndarray) -> cupy.ndarray:
        """A new copy on the device."""
        return self.send(values, cupy.empty(values.shape, values.dtype))

    def send(self, values: np.ndarray, to: cupy.ndarray) -> cupy.ndarray:
        """Fill `to`, and return it. The caller may change `values` at once."""
        self._uploader.send(values, to)
        return to

    def resident(self, values: np.ndarray | None) -> cupy.ndarray | None:
        """A copy of an array that never changes, uploaded once and kept while the array lives."""
        if values is None:
            return None
        key, copies = id(values), self._resident
        if key not in copies:
            copy = self.upload(values)
            copies[key] = weakref.ref(values, lambda _: copies.pop(key, None)), copy
        return copies[key][1]

    def close(self) -> None:
        with self.working():
            self.stream.synchronize()
            self._plans.clear()
            self._sums.clear()
            self._resident.clear()
            self._uploader = Uploader()
            self._pool.free_all_blocks()


def batches(count: int, most: int) -> list[slice]:
    """As few as `most` in each allows, and in two sizes at most, since each size needs a plan."""
    size = -(-count // -(-count // max(most, 1)))
    return [slice(start, start + size) for start in range(0, count, size)]


@contextmanager
def plain_errors() -> Iterator[None]:
    """Turn CuPy's failures into messages that name a remedy."""
    cuda = cupy.cuda
    try:
        yield
    except cuda.memory.OutOfMemoryError as error:
        raise _out_of_memory(error) from error
    except (
        cuda.runtime.CUDARuntimeError,
        cuda.driver.CUDADriverError,
        cuda.cufft.CuFFTError,
    ) as error:
        if any(word in str(error) for word in ("MemoryAllocation", "OF_MEMORY", "ALLOC_FAILED")):
            raise _out_of_memory(error) from error
        raise HolodriveError(
            f"The GPU failed ({error}).\nRun `holodrive doctor`, or use the cpu back end."
        ) from error


def _out_of_memory(error: Exception) -> HolodriveError:
    return HolodriveError(
        f"The GPU is out of memory ({error}).\nClose other programs that use it (`nvidia-smi`"
        " lists them), or use a smaller SLM, fewer layers or the cpu back end."
    )
