"""NumPy's .npy format, whose header is checked before any memory is taken."""

import io
import math
from pathlib import Path
from typing import IO

import numpy as np

from holodrive.files.formats import ValueProblem


def npy_header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    """The array's shape and type. The file is left at its first value."""
    file.seek(0)
    formats = np.lib.format
    is_first = formats.read_magic(file) == (1, 0)
    read_header = formats.read_array_header_1_0 if is_first else formats.read_array_header_2_0
    shape, _, dtype = read_header(file)
    return shape, dtype


def npy_shape(file: IO[bytes], size: int) -> tuple[int, ...]:
    """The shape of the array in `size` bytes, which must hold all of it."""
    shape, dtype = npy_header(file)
    if dtype.hasobject:
        raise ValueProblem(
            "holds pickled Python objects, which could run code. Save an array of numbers."
        )
    # Windows would report the mapping of a cut file as a lack of memory.
    needed = file.tell() + math.prod(shape) * dtype.itemsize
    if size < needed:
        raise ValueProblem(
            f"is truncated: it has {size:,} of its {needed:,} bytes. Save or copy it again."
        )
    file.seek(0)
    return shape


def map_array(path: Path) -> np.ndarray:
    """A .npy file, mapped so that its shape can be checked before it is read."""
    with path.open("rb") as file:
        npy_shape(file, file.seek(0, io.SEEK_END))
    return np.load(path, mmap_mode="r", allow_pickle=False)
