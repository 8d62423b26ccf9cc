"""MATLAB's formats before 7.3.

SciPy unpacks a whole variable to reach one field of it, and gives a double that MATLAB packed as
bytes as an integer. So version 5 is walked here, and only the chosen array is kept.
"""

import io
import math
import struct
import zlib
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import islice
from typing import IO, Any, NamedTuple

import numpy as np
import scipy

from holodrive.files.arrays.attributes import SIDE_NAMES, with_attributes
from holodrive.files.arrays.npy import read_values
from holodrive.files.formats import ValueProblem, check_bytes
from holodrive.files.stored import Request, Shape, Stored, Unread, choose_array

MOST_ARRAYS = 100_000
DEEPEST = 32
_MATRIX, _COMPRESSED = 14, 15
_CELL, _STRUCT, _CHAR, _SPARSE = 1, 2, 4, 5
_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8"}
_TYPES |= {13: "u8", 16: "u1", 17: "u2", 18: "u4"}
_CLASSES = dict(enumerate(("u4", "f8", "f8", "f4", "i1", "u1", "i2", "u2"), _CHAR))
_CLASSES |= dict(enumerate(("i4", "u4", "i8", "u8"), 12))


class Variable(NamedTuple):
    """`read` gives (..., H, W) values, but only until the walk goes on."""

    name: str
    shape: Shape
    dtype: np.dtype
    is_text: bool
    read: Callable[[], np.ndarray]


def read_mat(file: IO[bytes], request: Request) -> Stored:
    """Fields and cells are named by a path: result.phase, or runs.2.phase for the second run."""
    arrays, beside = {}, {}
    for one in islice(_variables(file), MOST_ARRAYS):
        if SIDE_NAMES.fullmatch(one.name) and math.prod(one.shape) < 1000:
            values = one.read().ravel()
            beside[one.name] = "".join(map(chr, values)) if one.is_text else values
        if not one.is_text and 0 not in one.shape:
            arrays[one.name] = one
    name = choose_array({key: one.shape for key, one in arrays.items()}, request)
    whole = cache(lambda: next(one for one in _variables(file) if one.name == name).read())
    unread = Unread(*arrays[name][1:3], lambda index: whole() if index is None else whole()[index])
    group = name.rpartition(".")[0]
    beside = {k.rpartition(".")[2]: v for k, v in beside.items() if k.rpartition(".")[0] == group}
    return with_attributes(Stored(unread, "planes", name), {}, beside)


def read_mat4(file: IO[bytes], request: Request) -> Stored:
    """It has no compression, and no class but double."""
    found = {name: shape for name, shape, kind in scipy.io.whosmat(file) if kind == "double"}
    name = choose_array(found, request)
    check_bytes(8 * math.prod(found[name]))
    values = scipy.io.loadmat(file, variable_names=[name])[name]
    return with_attributes(Stored(values * np.float64(1), "planes", name), {})


class _Inflated:
    """A compressed variable as a stream that can only go forward."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._inflater, self._place = file, zlib.decompressobj(), 0

    def tell(self) -> int:
        return self._place

    def read(self, size: int) -> bytes:
        data = b""
        while len(data) < size:
            packed = self._inflater.unconsumed_tail or self._file.read(2**14)
            piece = self._inflater.decompress(packed, size - len(data))
            if not piece and (not packed or self._inflater.eof):
                raise EOFError
            data += piece
        self._place += size
        return data

    def seek(self, place: int) -> None:
        while self._place < place:
            self.read(min(place - self._place, 2**20))


def _variables(file: IO[bytes]) -> Iterator[Variable]:
    end = file.seek(0, io.SEEK_END)
    file.seek(116)
    header = file.read(12)
    order, place = "<" if header[10:] == b"IM" else ">", 128
    # Objects, such as tables and strings, keep their insides in a last, nameless variable.
    while place < end and place != struct.unpack(f"{order}Q", header[:8])[0]:
        file.seek(place)
        kind, size = struct.unpack(f"{order}2I", file.read(8))
        place += 8 + size
        if place > end + 7 or kind not in (_MATRIX, _COMPRESSED):
            raise EOFError
        stream: Any = _Inflated(file) if kind == _COMPRESSED else file
        if kind == _COMPRESSED:
            stream.read(8)
        yield from _matrix(stream, order, "", 0)


def _matrix(stream: Any, order: str, name: str, depth: int) -> Iterator[Variable]:
    """The arrays of numbers and text in the matrix that starts here, however deeply nested."""
    element = partial(_element, stream, order)
    flags = int(element()[0])
    kind, is_complex, is_logical = flags & 255, flags & 0x800, flags & 0x200
    if kind not in (_CELL, _STRUCT, *_CLASSES):
        return
    sides = tuple(element().tolist())
    name += element().tobytes().decode(errors="replace")
    if kind in _CLASSES:
        dtype = np.dtype(bool if is_logical else _CLASSES[kind])
        dtype = np.result_type(dtype, np.complex64) if is_complex else dtype

        def read() -> np.ndarray:
            check_bytes(math.prod(sides) * dtype.itemsize)
            rows, starts = (element(), element()) if kind == _SPARSE else (None, None)
            values = element().astype(dtype, copy=False)
            if is_complex:
                values.imag = element()
            if kind == _SPARSE:
                return scipy.sparse.csc_array((values, rows, starts), sides).toarray()
            return values if kind == _CHAR else values.reshape(sides[::-1]).swapaxes(-1, -2)

        yield Variable(name, (*sides[:1:-1], *sides[:2]), dtype, kind == _CHAR, read)
        return
    if depth >= DEEPEST:
        raise ValueProblem(f"nests more than {DEEPEST} structs or cells. Save the array alone.")
    fields, count = [""], math.prod(sides)
    if kind == _STRUCT:
        length, names = int(element()[0]), element().tobytes()
        starts = range(0, len(names), length or 1)
        fields = ["." + names[at : at + length].split(b"\0")[0].decode() for at in starts]
    for index in range(min(count, MOST_ARRAYS) if fields else 0):
        for field in fields:
            size = struct.unpack(f"{order}2I", stream.read(8))[1]
            end = stream.tell() + size
            if size:
                number = f".{index + 1}" * (count > 1)
                yield from _matrix(stream, order, name + number + field, depth + 1)
            stream.seek(end)


def _element(stream: Any, order: str) -> np.ndarray:
    """One run of numbers, in the type that it was packed in. Short ones share their tag's bytes."""
    tag = stream.read(8)
    kind, size = struct.unpack(f"{order}2I", tag)
    dtype = np.dtype(order + _TYPES[kind & 0xFFFF])
    if kind >> 16:
        return np.frombuffer(tag[4 : 4 + (kind >> 16)], dtype).copy()
    start = stream.tell()
    values = read_values(stream, start, (size // dtype.itemsize,), dtype)
    stream.seek(start + size + -size % 8)
    return values
