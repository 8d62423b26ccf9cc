"""Moving lanes to and from arrays.

Arrays are C-contiguous and indexed as if flat, and a pointer serves as one. Nothing checks bounds.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numpy.lib.stride_tricks import as_strided

from holodrive.kernels.jit import intrinsic, kernel, part
from holodrive.kernels.simd.lanes import (
    FLOATS,
    INTEGERS,
    LANES,
    PIECE,
    REGISTER,
    call,
    joined,
    reals,
    shuffle,
    words,
)


def aligned(*shape: int, cleared: bool = True, dtype: type = np.float32) -> np.ndarray:
    """An array that starts on a cache line, so that no vector straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    spare = (np.zeros if cleared else np.empty)(size + 64, np.uint8)
    return spare[-spare.ctypes.data % 64 :][:size].view(dtype).reshape(shape)


@kernel
def scratch(length: int) -> np.ndarray:
    """The same inside a kernel, flat and not cleared."""
    spare = np.empty(length + LANES, np.float32)
    start = (LANES - np.int64(spare.ctypes.data) // 4 % LANES) % LANES
    return spare[start : start + length]


def as_run(array: np.ndarray) -> tuple[np.ndarray, tuple[int, ...]]:
    """An array as one read-only run of elements, and its strides in elements.

    Padding between rows or planes costs no copy. Rows, with their colors, are always dense.
    """
    size = array.itemsize
    row = array[0] if array.shape[2:] == (3,) else array[(0,) * (array.ndim - 1)]
    if not (row.flags.c_contiguous and array.flags.aligned and min(array.strides) > 0):
        array = np.array(array, order="C")
    steps = tuple(stride // size for stride in array.strides)
    length = 1 + sum((count - 1) * step for count, step in zip(array.shape, steps, strict=True))
    return as_strided(array, (length,), (size,), writeable=False), steps


def element(context: Any, builder: Any, signature: Any, values: Any, at: int = 0) -> Any:
    """The address of array[index], for the arguments at that place and the next."""
    kind, data = signature.args[at], values[at]
    if not isinstance(kind, types.CPointer):
        data = context.make_array(kind)(context, builder, data).data
    index = context.cast(builder, values[at + 1], signature.args[at + 1], types.intp)
    return builder.gep(data, [index])


def moved(builder: Any, address: Any, elements: int) -> Any:
    return builder.gep(address, [ir.IntType(64)(elements)])


def read(builder: Any, address: Any, kind: Any) -> Any:
    return builder.load(builder.bitcast(address, kind.as_pointer()), align=1, typ=kind)


def write(builder: Any, address: Any, value: Any) -> None:
    builder.store(value, builder.bitcast(address, value.type.as_pointer()), align=1)


def _kind(array: Any) -> Any:
    return reals if array.dtype == types.float32 else words


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """16 elements: float32 as reals, unsigned integers as words."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.VectorType(context.get_data_type(array.dtype), LANES)
        vector = read(builder, element(context, builder, signature, values), kind)
        return vector if array.dtype.bitwidth == 32 else builder.zext(vector, INTEGERS)

    return _kind(array)(array, index), generate


@intrinsic
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        kind = ir.VectorType(context.get_data_type(array.dtype), LANES)
        narrowed = values[2] if array.dtype.bitwidth == 32 else builder.trunc(values[2], kind)
        write(builder, element(context, builder, signature, values), narrowed)

    return types.void(array, index, _kind(array)), generate


@intrinsic
def pointer(_: Any, array: Any, index: Any) -> Any:
    """The address of one element."""
    return types.CPointer(array.dtype)(array, index), element


@intrinsic
def at(_: Any, array: Any, index: Any) -> Any:
    """One element, without the test for a negative index."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(element(context, builder, signature, values))

    return array.dtype(array, index), generate


@intrinsic
def assign(_: Any, array: Any, index: Any, value: Any) -> Any:
    """The counterpart of `at`. A loop with it stays scalar, so look-ups never become gathers."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = element(context, builder, signature, values)
        builder.store_atomic(values[2], address, "unordered", array.dtype.bitwidth // 8)

    return types.void(array, index, array.dtype), generate


@intrinsic
def look_up(_: Any, table: Any, start: Any, indices: Any) -> Any:
    """table[start + indices], from float32 or uint32."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        base = element(context, builder, signature, values)
        # Plain loads: hardware gathers are no quicker, and microcode updates have crippled some.
        result = ir.Constant(FLOATS if _kind(table) == reals else INTEGERS, None)
        for lane in map(ir.IntType(32), range(LANES)):
            index = builder.zext(builder.extract_element(values[2], lane), ir.IntType(64))
            result = builder.insert_element(result, builder.load(builder.gep(base, [index])), lane)
        return result

    return _kind(table)(table, start, words), generate


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start array[index] on its way to the second-level cache. Any index is safe."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = element(context, builder, signature, values)
        address = builder.bitcast(address, ir.IntType(8).as_pointer())
        call(builder, "llvm.prefetch.p0", ir.VoidType(), address, *map(ir.IntType(32), (0, 2, 1)))

    return types.void(array, index), generate


def _rows(builder: Any, first: Any, stride: Any) -> list[Any]:
    return [builder.gep(first, [builder.mul(stride, stride.type(n))]) for n in range(LANES)]


def _transpose(builder: Any, sources: list[Any], results: list[Any]) -> None:
    """Between two lists of the addresses of 16 rows."""
    piece, half = ir.VectorType(ir.FloatType(), PIECE), PIECE // 2
    interleavings = [
        [k - k % PIECE + start + k % PIECE // 2 + k % 2 * REGISTER for k in range(REGISTER)]
        for start in (0, half)
    ]
    for top in range(0, LANES, REGISTER):
        for left in range(0, LANES, PIECE):
            rows = sources[top : top + REGISTER]
            pieces = [read(builder, moved(builder, row, left), piece) for row in rows]
            block = [joined(builder, pieces[k::PIECE]) for k in range(PIECE)]
            # Each perfect shuffle of the rows moves one index bit from row to column.
            for _ in range(half.bit_length()):
                block = [
                    shuffle(builder, a, b, picks)
                    for a, b in zip(block[:half], block[half:], strict=True)
                    for picks in interleavings
                ]
            for row, vector in zip(results[left:], block, strict=False):
                write(builder, moved(builder, row, top), vector)


@intrinsic
def transpose(
    _: Any, source: Any, start: Any, stride: Any, result: Any, result_start: Any, result_stride: Any
) -> Any:
    """A 16×16 block of 32-bit values whose rows lie `stride` apart, to another place."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        sources, results = (
            _rows(builder, element(context, builder, signature, values, at), values[at + 2])
            for at in (0, 3)
        )
        _transpose(builder, sources, results)

    return types.void(source, types.intp, types.intp, result, types.intp, types.intp), generate


@intrinsic
def transpose_picked(
    _: Any, source: Any, start: Any, picks: Any, first: Any, stride: Any, result: Any, place: Any
) -> Any:
    """`transpose` of the rows numbered picks[first : first + 16], with one stride for both."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        base, numbers, out = (element(context, builder, signature, values, at) for at in (0, 2, 5))
        step = values[4]
        rows = [builder.load(moved(builder, numbers, n)) for n in range(LANES)]
        offsets = [builder.mul(builder.sext(row, step.type), step) for row in rows]
        sources = [builder.gep(base, [offset]) for offset in offsets]
        _transpose(builder, sources, _rows(builder, out, step))

    return types.void(source, types.intp, picks, types.intp, types.intp, result, place), generate


@intrinsic
def taken(_: Any, counter: Any, task: Any) -> Any:
    """Whether another thread of the `KernelPool` has this task; if not, it is now the caller's.

    Every thread goes through the same rising task numbers.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(counter)(context, builder, values[0]).data
        following = builder.add(values[1], ir.IntType(64)(1))
        before = builder.atomic_rmw("max", data, following, "monotonic")
        return builder.icmp_signed(">", before, values[1])

    return types.boolean(counter, types.int64), generate


@part
def load_some(array: np.ndarray, index: int, count: int, spare: np.ndarray) -> Any:
    """`load` that reads only `count` elements, through a `spare` of 16 of the array's type."""
    if count >= LANES:
        return load(array, index)
    for lane in range(LANES):
        spare[lane] = at(array, index + lane) if lane < count else 0
    return load(spare, 0)
