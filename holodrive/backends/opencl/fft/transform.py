"""The launches that make up a transform."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from holodrive.backends.gpu.runtime import Array
from holodrive.backends.opencl.fft.plan import Limits, Pass, passes

WORK_BYTES = 64 << 20
"""An axis of several passes works in two areas of about this size, or of one plane if larger."""


class Launch(NamedTuple):
    one: Pass
    groups: int
    arguments: tuple[Any, ...]
    """Those of pass.cl's kernel, without its table."""


def launches(
    planes: Array,
    inverse: bool,
    support: Array | None,
    weights: Array | None,
    limits: Limits,
    work: Callable[[int, int], Array],
) -> Iterator[Launch]:
    """See `Runtime.transform`. `work(area, values)` lends memory.

    The rows' passes are next to the spectrum, so that they can skip the rows outside its support.
    """
    assert support is None or not support.offset
    count, rows, columns = planes.shape
    axes = [(passes(rows, True, limits), columns), (passes(columns, False, limits), rows)]
    for axis, others in axes[::-1] if inverse else axes:
        values = others * axis[0].length
        most = count if len(axis) == 1 else max(WORK_BYTES // (8 * values), 1)
        for first in range(0, count, most):
            part = planes[first : first + most]
            between = [work(n % 2, len(part) * values) for n in range(len(axis) - 1)]
            places = [_place(one) for one in (part, *between, part)]
            for n, one in enumerate(axis):
                lines = len(part) * values // one.radix
                sizes = np.uint32(lines), np.uint32(others)
                sign = np.float32(-1 if inverse != (one.half == 2) else 1)
                reads, writes = inverse and n == 0, not inverse and n == len(axis) - 1
                flags = _place(support)[0], np.int32(reads), np.int32(writes)
                weighed = _place(weights if reads and not one.down else None)
                arguments = *places[n], *places[n + 1], *sizes, sign, *flags, *weighed
                yield Launch(one, -(-lines // one.lines), arguments)


def _place(array: Array | None) -> tuple[Any, np.uint64]:
    if array is None:
        return None, np.uint64(0)
    return array.memory, np.uint64(array.offset // array.dtype.itemsize)
