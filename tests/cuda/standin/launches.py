"""Kernels and FFTs. CuPy checks none of their arguments, so all of them are checked here."""

import ctypes

import numpy as np
from scipy import fft

from tests.cuda.standin import machine, shim
from tests.cuda.standin.arrays import MemoryPointer, ndarray
from tests.cuda.standin.machine import tally

CUFFT_FORWARD, CUFFT_INVERSE = -1, 1
NULLABLE = {"table", "gain", "wavefronts", "beam", "wavefront", "mobility", "walls"}


class RawModule:
    def __init__(self, code):
        self._library, self._signatures = shim.build(code), shim.signatures(code)

    def get_function(self, name):
        return RawKernel(name, self._signatures[name], getattr(self._library, f"launch_{name}"))


class RawKernel:
    def __init__(self, name, parameters, launcher):
        self._name, self._parameters, self._launcher = name, parameters, launcher

    def __call__(self, grid, block, args):
        assert all(type(each) is tuple for each in (grid, block, args))
        shape = np.array([(*grid, 1, 1)[:3], (*block, 1, 1)[:3]], np.uint32)
        assert shape.all() and shape[1].prod() <= 1024 and shape[0, 1:].max() <= 65535
        values = [self._value(*pair) for pair in zip(self._parameters, args, strict=True)]
        pointers = [a.data if isinstance(a, ndarray) else a for a in args]
        memory = [p.mem for p in pointers if isinstance(p, MemoryPointer)]
        assert all(each.device_id == 0 for each in memory), "memory of another GPU"

        def run():
            addresses = (ctypes.c_void_p * len(values))(*(value.ctypes.data for value in values))
            self._launcher(ctypes.c_void_p(shape.ctypes.data), addresses)

        _queue(self._name, run, *memory)

    def _value(self, parameter, argument):
        """The argument's bytes, taken now as a launch takes them."""
        where = f"{self._name}({parameter.name})"
        if not parameter.pointer:
            assert isinstance(argument, np.generic | np.ndarray), f"{where} got a {type(argument)}"
            assert argument.size == 1 and argument.dtype == parameter.dtype, f"{where}: wrong type"
            return np.array(argument)
        if argument is None:
            assert parameter.name in NULLABLE, f"{where} is null"
            return np.array(0, np.uint64)
        if parameter.dtype != np.void:
            assert isinstance(argument, ndarray), f"{where} got a {type(argument)}"
            assert argument.dtype == parameter.dtype, f"{where}: wrong type"
            assert argument._values.flags.c_contiguous, f"{where} is not contiguous"
            assert argument._values.flags.aligned, f"{where} is misaligned"
            argument = argument.data
        return np.array(argument.ptr, np.uint64)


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
