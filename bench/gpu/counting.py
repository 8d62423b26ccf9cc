"""A runtime that runs the shipped kernels on the processor, and counts what they touch.

A launch is charged for each 32-byte sector that it reads and for each that it writes, once. That is
what a GPU's memory must deliver if its caches hold all that one launch reads again, and nothing
from one launch to the next. A pass of an FFT is charged in the same way, by its plan.
"""

import ctypes
import math
import shutil
import subprocess
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any, Self

import numpy as np
import scipy

from holodrive.backends.gpu import kernels
from holodrive.backends.gpu.runtime import Array, Seconds, blocks
from holodrive.backends.opencl.fft.plan import Limits, passes
from holodrive.errors import HolodriveError
from tests.cuda.standin import shim

SECTOR_BYTES = 32
_ARENA_BYTES = 3 << 30
"""Only the pages that are used take memory."""
_SMALL_GPU = Limits(32 << 10, 256)


class CountingRuntime:
    """As `cuda`, it takes cuFFT to read and write each plane twice, which is its best."""

    def __init__(self, name: str) -> None:
        self.name, self.prunes = name, name == "opencl"
        self.moved: Counter[str] = Counter()
        """Bytes in the GPU's memory, by kernel."""
        self.crossed: Counter[str] = Counter()
        """Bytes `up` from the host, and `down` to it."""
        self._arena, self._used = np.zeros(_ARENA_BYTES, np.uint8), 0
        self._start = -self._arena.ctypes.data % 256
        self._marks = np.zeros((2, _ARENA_BYTES // SECTOR_BYTES), np.uint8)

    def another(self) -> Self:
        return self

    def allocate(self, nbytes: int) -> int:
        first, self._used = self._used, self._used + -(-nbytes // 256) * 256
        if self._start + self._used > _ARENA_BYTES:
            raise HolodriveError("That size needs more memory than the count has. Take a smaller.")
        return self._start + first

    def pinned(self, nbytes: int) -> np.ndarray:
        return np.empty(nbytes, np.uint8)

    def send(self, pinned: np.ndarray, to: Array) -> None:
        self._values(to)[...] = pinned
        self.crossed["up"] += to.nbytes

    def receive(self, array: Array, pinned: np.ndarray) -> None:
        pinned[...] = self._values(array)
        self.crossed["down"] += array.nbytes

    def launch(self, kernel: str, extent: tuple[int, ...], arguments: Sequence[Any]) -> None:
        shape = np.array([(*part, 1, 1)[:3] for part in blocks(extent)], np.uint32)
        values = [
            np.array(self._values(one).ctypes.data if isinstance(one, Array) else 0, np.uint64)
            if one is None or isinstance(one, Array)
            else np.array(one)
            for one in arguments
        ]
        addresses = (ctypes.c_void_p * len(values))(*(one.ctypes.data for one in values))
        marks, arena = self._marks[:, : self._used // SECTOR_BYTES], self._arena[self._start :]
        watched = arena.ctypes.data, self._used, *(one.ctypes.data for one in marks)
        _library().watch(*map(ctypes.c_size_t, watched))
        getattr(_library(), f"launch_{kernel}")(ctypes.c_void_p(shape.ctypes.data), addresses)
        self.moved[kernel] += SECTOR_BYTES * np.count_nonzero(marks)
        marks[:] = 0

    def transform(
        self, planes: Array, inverse: bool, support: Array | None, weights: Array | None
    ) -> None:
        values, (count, rows, columns) = self._values(planes), planes.shape
        flags = np.ones(rows + columns, bool) if support is None else self._values(support) != 0
        if inverse:
            values[:, ~flags[:rows]] = values[:, :, ~flags[rows:]] = 0
        if weights is not None:
            lit = np.outer(flags[:rows], flags[rows:])
            values *= np.where(lit, self._values(weights), 0)
            self.moved["FFT"] += 4 * np.count_nonzero(lit)
        for plane in values:
            plane[:] = scipy.fft.ifft2(plane, norm="forward") if inverse else scipy.fft.fft2(plane)
        each = transform_bytes(flags[:rows], flags[rows:]) if self.prunes else 32 * rows * columns
        self.moved["FFT"] += count * each

    def mark(self) -> None:
        """All work is done at once, so there is nothing to wait for."""

    def follow(self, event: None) -> None: ...

    def wait(self, event: None) -> None: ...

    def close(self) -> None: ...

    @contextmanager
    def timing(self) -> Iterator[Seconds]:
        yield lambda: 0.0

    def _values(self, array: Array) -> np.ndarray:
        return np.ndarray(array.shape, array.dtype, self._arena, array.memory + array.offset)


def transform_bytes(rows: np.ndarray, columns: np.ndarray) -> int:
    """For one plane of the OpenCL FFT, from the flags of its support, without its small tables."""
    down, along = passes(len(rows), True, _SMALL_GPU), passes(len(columns), False, _SMALL_GPU)
    sectors = np.pad(columns, (0, -len(columns) % 4)).reshape(-1, 4).any(axis=1)
    lengths = [sum(p.read_length + p.written_length for p in axis) for axis in (down, along)]
    skipped = np.count_nonzero(~rows), len(columns) - min(4 * int(sectors.sum()), len(columns))
    lines = len(columns), np.count_nonzero(rows)
    return 8 * sum(map(math.prod, zip(lines, np.subtract(lengths, skipped).tolist(), strict=True)))


@cache
def _library() -> ctypes.CDLL:
    if not shutil.which("g++"):
        raise HolodriveError("Counting needs g++, to build the kernels for the processor.")
    dialect = (files("holodrive.backends.cuda") / "dialect.h").read_text("utf-8")
    code, hooks = shim.write(dialect + kernels.source()), Path(__file__).with_name("tracing.h")
    traced, library = code.with_suffix(".o"), code.with_suffix(".traced")
    compiler = "g++", "-std=c++17", "-O1", "-fPIC"
    subprocess.run([*compiler, "-fsanitize=thread", "-c", code, "-o", traced], check=True)
    subprocess.run([*compiler, "-shared", traced, "-xc++", hooks, "-o", library], check=True)
    return ctypes.CDLL(str(library))
