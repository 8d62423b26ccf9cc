"""Kernels and FFTs."""

import ctypes

import numpy as np
from scipy import fft

from tests.cuda.standin import machine, shim
from tests.cuda.standin.arrays import MemoryPointer
from tests.cuda.standin.machine import tally

CUFFT_FORWARD, CUFFT_INVERSE = -1, 1


class RawModule:
    def __init__(self, code):
        self._code = code

    def get_function(self, name):
        launcher = getattr(shim.build(self._code), f"launch_{name}")

        def kernel(grid, block, args):
            assert all(type(each) is tuple for each in (grid, block, args))
            shape = np.array([(*grid, 1, 1)[:3], (*block, 1, 1)[:3]], np.uint32)
            assert shape.all() and shape[1].prod() <= 1024 and shape[0, 1:].max() <= 65535
            values = [_bytes(each) for each in args]
            memory = [each.mem for each in args if isinstance(each, MemoryPointer)]
            assert all(each.device_id == 0 for each in memory), "memory of another GPU"

            def run():
                addresses = (ctypes.c_void_p * len(values))(*(one.ctypes.data for one in values))
                launcher(ctypes.c_void_p(shape.ctypes.data), addresses)

            _queue(name, run, *memory)

        return kernel


def _bytes(argument):
    """Taken now, as a launch takes them. CuPy would widen a number of Python's."""
    if argument is None or isinstance(argument, MemoryPointer):
        return np.array(argument.ptr if argument else 0, np.uint64)
    assert isinstance(argument, np.generic | np.ndarray) and argument.size == 1
    return np.array(argument)


class PlanNd:
    """Like cuFFT it does not normalize, and it serves one shape on one stream."""

    def __init__(self, shape):
        self._shape, self._stream = shape, None
        self._work_area = machine.Allocation(8 * int(np.prod(shape)))

    def fft(self, a, out, direction):
        for array in (a, out):
            assert (array.shape, array.dtype) == (self._shape, np.complex64)
            assert array._values.flags.c_contiguous
        self._stream = self._stream or machine.get_current_stream()
        assert self._stream is machine.get_current_stream()
        transform, norm = {
            CUFFT_FORWARD: (fft.fft2, "backward"),
            CUFFT_INVERSE: (fft.ifft2, "forward"),
        }[direction]

        def run():
            result = transform(a._values, norm=norm)
            a._values[...] = np.nan
            out._values[...] = result

        _queue("fft", run, a._memory, out._memory)


def get_fft_plan(a, *, axes):
    assert a.ndim == 3 and axes == (1, 2) and min(a.shape[1:]) > 1
    return PlanNd(a.shape)


def _queue(name, work, *memory):
    def run():
        work()
        tally["operations run"] += 1

    assert machine.thread.streams, "work on the default stream"
    tally[name] += 1
    machine.get_current_stream()._put(run, *memory)
