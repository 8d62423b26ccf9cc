"""Each frame's laser powers, in the formats that have no place for a header.

They follow the pixels of a .npy or .bmp file as one more array in NumPy's format. Other programs
stop reading at the end of the pixels, and a second `numpy.load` on the open file gets them.
"""

import io
import struct
from pathlib import Path
from typing import IO, Any

import numpy as np

FIELD = "laser_powers"
_BMP_LAYOUT = struct.Struct("<10xI4xii")
"""Where the pixels start, their width and their height."""


def checked_powers(values: Any, count: int) -> np.ndarray:
    """As (count, lasers) float64. Lasers follow them, so damaged ones are refused."""
    powers = np.array(values, float)
    if powers.ndim != 2 or len(powers) != count or not powers.size:
        raise ValueError("its laser powers do not match its frames")
    if not ((powers >= 0) & (powers <= 1)).all():
        raise ValueError("its laser powers are not between 0 and 1")
    return powers


def append_powers(file: IO[bytes], powers: np.ndarray) -> None:
    records = np.zeros(len(powers), [(FIELD, "<f8", powers.shape[1:])])
    records[FIELD] = powers
    np.save(file, records)


def append_powers_to_bmp(path: Path, powers: np.ndarray) -> None:
    with path.open("r+b") as file:
        file.seek(0, io.SEEK_END)
        append_powers(file, powers)
        size = file.seek(0, io.SEEK_END)
        file.seek(2)  # Strict readers compare the stated size with the file's.
        file.write(struct.pack("<I", size))


def appended_powers(file: IO[bytes], offset: int, count: int) -> np.ndarray | None:
    """The powers of `count` frames whose pixels end at `offset`, if any are there."""
    file.seek(offset)
    if file.read(8) != np.lib.format.magic(1, 0):
        return None
    shape, _, dtype = np.lib.format.read_array_header_1_0(file)
    if dtype.names != (FIELD,) or dtype.hasobject or dtype.itemsize > 1024:
        return None
    records = np.frombuffer(file.read(count * dtype.itemsize), dtype)
    return checked_powers(records[FIELD] if shape == (count,) else [], count)


def powers_in_bmp(file: IO[bytes]) -> np.ndarray | None:
    file.seek(0)
    start, width, height = _BMP_LAYOUT.unpack(file.read(_BMP_LAYOUT.size))
    row_bytes = (3 * abs(width) + 3) // 4 * 4
    return appended_powers(file, start + row_bytes * abs(height), 1)
