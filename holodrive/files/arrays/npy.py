"""NumPy's .npy and .npz formats, whose headers are checked before any memory is taken."""

import io
import math
import zipfile
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import IO

import numpy as np

from holodrive.files.arrays.attributes import SIDE_NAMES, with_attributes
from holodrive.files.formats import ValueProblem, check_bytes
from holodrive.files.stored import Request, Stored, Unread, choose_array


def npy_header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    """The array's shape and type. The file is left at its first value."""
    shape, _, dtype = _header(file)
    return shape, dtype


def read_npy(file: IO[bytes], request: Request) -> Stored:
    return Stored(_unread(file, file.seek(0, io.SEEK_END)), "unknown")


def read_npz(file: IO[bytes], request: Request) -> Stored:
    """Only the chosen array is unpacked. Pickled notes beside it are never opened."""
    archive = zipfile.ZipFile(file)
    if {"xl/workbook.xml", "content.xml"} & set(archive.namelist()):
        raise ValueProblem("is a workbook. Save its sheet as CSV.")
    entries = {one.filename[:-4]: one for one in archive.infolist() if one.filename[-4:] == ".npy"}
    if archive.namelist() and not entries:
        raise ValueProblem("is a ZIP archive with no arrays. Unpack it, and name a file inside.")

    def array(name: str) -> Unread:
        return _unread(archive.open(entries[name]), entries[name].file_size)

    shapes, beside = {}, {}
    for name in entries:
        with suppress(ValueProblem):
            one = array(name)
            if one.dtype.kind in "biufc":
                shapes[name] = one.shape
            if SIDE_NAMES.fullmatch(name) and entries[name].file_size < 4096:
                beside[name] = one.read(None)
    name = choose_array(shapes, request)
    return with_attributes(Stored(array(name), "unknown", name), {}, beside)


def map_array(path: Path) -> np.ndarray:
    """A .npy file, mapped so that its shape can be checked before it is read."""
    with path.open("rb") as file:
        _unread(file, file.seek(0, io.SEEK_END))
    return np.load(path, mmap_mode="r", allow_pickle=False)


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    file.seek(0)
    formats = np.lib.format
    is_first = formats.read_magic(file) == (1, 0)
    return (formats.read_array_header_1_0 if is_first else formats.read_array_header_2_0)(file)


def _unread(file: IO[bytes], size: int) -> Unread:
    """The array in `size` bytes, which must hold all of it."""
    shape, by_column, dtype = _header(file)
    if dtype.hasobject:
        raise ValueProblem(
            "holds pickled Python objects, which could run code. Save an array of numbers."
        )
    start, count = file.tell(), math.prod(shape) * dtype.itemsize
    if size < start + count:
        raise ValueProblem(
            f"is truncated: it has {size:,} of its {start + count:,} bytes. Save or copy it again."
        )

    def read(index: int | None) -> np.ndarray:
        if index is None:
            values = read_values(file, start, shape[::-1] if by_column else shape, dtype)
            return values.T if by_column else values
        if by_column:
            return whole()[index]
        return read_values(file, start + index * (count // shape[0]), shape[1:], dtype)

    whole = cache(lambda: read(None))
    return Unread(shape, dtype, read)


def read_values(file: IO[bytes], start: int, shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    """In pieces, so that a compressed stream takes no memory beside the array's own."""
    check_bytes(math.prod(shape) * dtype.itemsize)
    data = np.empty(math.prod(shape) * dtype.itemsize, np.uint8)
    file.seek(start)
    for place in range(0, len(data), 2**22):
        piece = data[place : place + 2**22]
        piece[:] = np.frombuffer(file.read(len(piece)), np.uint8).reshape(len(piece))
    return data.view(dtype).reshape(shape)
