"""Device memory, and arrays with only the operations that a user's tensor goes through."""

import math

import numpy as np

from tests.cuda.standin import machine
from tests.cuda.standin.machine import Allocation, Device, get_current_stream, tally


def UnownedMemory(ptr, size, owner, device_id):
    allocation = machine.allocations[ptr]
    assert type(ptr) is int and size <= allocation.bytes.size and device_id == allocation.device_id
    return allocation


class MemoryPointer:
    def __init__(self, mem, offset):
        self.mem, self._offset = mem, offset
        self.ptr = mem.bytes.ctypes.data + offset

    def __add__(self, offset):
        return MemoryPointer(self.mem, self._offset + offset)

    def copy_from_device_async(self, src, size):
        self._copy(self._bytes(size), src._bytes(size), "bytes copied", src.mem)

    def copy_from_host_async(self, mem, size):
        self._copy(self._bytes(size), machine.pinned_at(mem, size), "bytes up")

    def copy_to_host_async(self, mem, size):
        self._copy(machine.pinned_at(mem, size), self._bytes(size), "bytes down")

    def _bytes(self, size):
        return np.ndarray(size, np.uint8, self.mem.bytes, self._offset)

    def _copy(self, to, source, counted, *others):
        tally[counted] += to.size
        get_current_stream()._put(lambda: np.copyto(to, source), self.mem, *others)


class MemoryPool:
    def malloc(self, size):
        return MemoryPointer(Allocation(size), 0)

    def free_all_blocks(self):
        pass


def _shared(name):
    return property(lambda self: getattr(self._values, name))


class ndarray:
    shape, strides, dtype = _shared("shape"), _shared("strides"), _shared("dtype")
    size, nbytes, ndim = _shared("size"), _shared("nbytes"), _shared("ndim")
    itemsize = _shared("itemsize")

    def __init__(self, shape, dtype, memptr):
        self._memory = memptr.mem
        self._values = np.ndarray(shape, dtype, memptr.mem.bytes, memptr._offset)

    @property
    def data(self):
        return MemoryPointer(
            self._memory, self._values.ctypes.data - self._memory.bytes.ctypes.data
        )

    @property
    def device(self):
        return Device(self._memory.device_id)

    def get(self):
        tally["bytes down"] += self.nbytes
        get_current_stream().synchronize()
        return self._values.copy()

    def __getitem__(self, key):
        return self._view(self._values[key])

    def copy(self):
        return _computed(np.copy, self)

    def astype(self, dtype):
        return _computed(lambda values: values.astype(dtype), self)

    def clip(self, min, max):
        return _computed(np.clip, self, min, max)

    def round(self):
        return _computed(np.round, self)

    def min(self):
        return _computed(np.min, self)

    def max(self):
        return _computed(np.max, self)

    def __truediv__(self, other):
        return _computed(np.divide, self, other)

    def __mul__(self, other):
        return _computed(np.multiply, self, other)

    def __array__(self, dtype=None, copy=None):
        raise TypeError("Implicit conversion to a NumPy array is not allowed.")

    def __dlpack__(self, *, stream=None):
        return self

    def __dlpack_device__(self):
        return 2, self._memory.device_id

    def _view(self, values):
        assert np.may_share_memory(values, self._values), "only plain slicing gives a view"
        view = object.__new__(ndarray)
        view._memory, view._values = self._memory, values
        return view


def _empty(shape, dtype):
    size = math.prod(shape) * np.dtype(dtype).itemsize
    return ndarray(shape, dtype, MemoryPointer(Allocation(size), 0))


def asarray(a):
    """For tests to make their tensors with. The upload is still queued on return."""
    values, array = np.array(a), _empty(a.shape, a.dtype)
    get_current_stream()._put(lambda: np.copyto(array._values, values))
    return array


def from_dlpack(array):
    assert array.__dlpack_device__()[0] in (2, 13)
    return array.__dlpack__(stream=get_current_stream().ptr)


def _computed(function, *inputs):
    assert not any(isinstance(each, np.ndarray) for each in inputs), "a host array was mixed in"
    values = [each._values if isinstance(each, ndarray) else each for each in inputs]
    like = function(*(np.ones_like(v) if isinstance(v, np.ndarray) else v for v in values))
    result = _empty(like.shape, like.dtype)
    get_current_stream()._put(lambda: np.copyto(result._values, function(*values)))
    return result
