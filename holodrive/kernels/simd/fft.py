"""The DFT of 16 lines at once, in a tile that stays in cache.

Library FFTs take and return whole arrays, so every step around them is another trip through
memory. This one runs inside a kernel, between the random phase and the packed bits.

It is a mixed-radix decimation in frequency, in place. Its results are left out of order:
callers read them through `FftPlan.order`, which makes shifts, crops and the inverse free. A length
with a large prime factor goes through Bluestein's convolution.
"""

from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
import scipy
from llvmlite import ir
from numba import types

from holodrive.kernels.jit import address_of, intrinsic, part, routine, shared
from holodrive.kernels.simd.butterflies import radix_2, radix_3, radix_4, radix_5, radix_8
from holodrive.kernels.simd.lanes import LANES, REGISTER, join, times_i
from holodrive.kernels.simd.memory import at, pointer
from holodrive.kernels.simd.tiles import POINT, clear, complex_at, get, put

_LARGEST_RADIX = 100
_FLOATS, _INTEGERS = types.CPointer(types.float32), types.CPointer(types.int64)


class FftPlan(NamedTuple):
    length: int
    room: int
    """Points that a tile needs, work space included."""
    order: np.ndarray
    """Where each frequency of the unnormalized forward DFT is left."""
    stages: np.ndarray
    """Each stage's radix, its length of block, and the index of its first twiddle."""
    twiddles: np.ndarray
    """For each stage, complex [butterfly of a block, result], then the radix's roots of unity."""
    code: int
    """The address of `_all_stages` in this process."""
    # Empty, except for Bluestein's method:
    chirp: np.ndarray
    response: np.ndarray
    scramble: np.ndarray

    def forward(self, frequencies: np.ndarray) -> np.ndarray:
        """Where those results of the forward DFT are."""
        return self.order[frequencies % self.length]

    def inverse(self, positions: np.ndarray) -> np.ndarray:
        """Where those results of the unnormalized inverse DFT are."""
        return self.forward(-positions)


@lru_cache(64)
def plan_for(length: int, quickest: bool = False) -> FftPlan:
    """The `quickest` plan depends on the processor, and so does its rounding."""
    direct = max(_radices(length), default=1) <= _LARGEST_RADIX
    size = length if direct else int(scipy.fft.next_fast_len(2 * length - 1, real=True))
    radices = _radices(size, few_eights=quickest and REGISTER < LANES)
    # A frequency's digits, lowest first, are its position's digits, highest first.
    order = np.arange(size).reshape(radices).transpose().ravel().astype(np.int32)
    stages = *_stage_tables(size, radices), _code()
    if direct:
        none = _floats(np.empty(0))
        return FftPlan(length, size + _LARGEST_RADIX, order, *stages, none, none, order[:0])
    index = np.arange(length)
    chirp = np.exp(-1j * np.pi * (index * index % (2 * length)) / length)
    impulse = np.zeros(size, complex)
    impulse[index] = impulse[-index] = chirp.conj()
    response = _floats(scipy.fft.fft(impulse) / size)
    places = (size + order[-index]).astype(np.int32)
    return FftPlan(length, 2 * size, places, *stages, _floats(chirp), response, order)


def _stage_tables(size: int, radices: list[int]) -> tuple[np.ndarray, np.ndarray]:
    powers: list[np.ndarray] = []
    stages, block = [], size
    for radix in radices:
        stages.append((radix, block, sum(one.size for one in powers)))
        steps = np.arange(block // radix + 1) * (size // block)
        powers.append(np.outer(steps, np.arange(radix)).ravel())
        block //= radix
    return np.array(stages, np.int64), _floats(np.exp(-2j * np.pi * np.concatenate(powers) / size))


def _radices(length: int, few_eights: bool = False) -> list[int]:
    twos = (length & -length).bit_length() - 1
    eights = twos // 3 - (twos % 3 == 1 and twos > 1)
    if few_eights:
        eights %= 2
    fours, two = divmod(twos - 3 * eights, 2)
    radices = [8] * eights + [4] * fours + [2] * two
    rest, factor = length >> twos, 3
    while rest > 1:
        while rest % factor == 0:
            radices.append(factor)
            rest //= factor
        factor += 2
    return radices


def _floats(values: np.ndarray) -> np.ndarray:
    return values.astype(np.complex64).view(np.float32)


@part
def _turn(tile: np.ndarray, point: int, value: Any, twiddles: np.ndarray, index: int) -> None:
    put(tile, point, value * complex_at(twiddles, index))


@part
def _radix_odd(tile: Any, size: int, p: int, m: int, w: Any, j: int, radix: int) -> None:
    """One butterfly. The sums and differences of opposite points are kept past the tile's end."""
    first = total = get(tile, p)
    for k in range(1, radix // 2 + 1):
        a, b = get(tile, p + k * m), get(tile, p + (radix - k) * m)
        put(tile, size + k, a + b)
        put(tile, size + radix - k, a - b)
        total += a + b
    put(tile, p, total)
    for k in range(1, radix // 2 + 1):
        even, odd, angle = first, join(0.0, 0.0), 0
        for n in range(1, radix // 2 + 1):
            angle += k if angle + k < radix else k - radix
            even += get(tile, size + n) * at(w, 2 * (m * radix + angle))
            odd += get(tile, size + radix - n) * at(w, 2 * (m * radix + angle) + 1)
        put(tile, p + k * m, (even + times_i(odd)) * complex_at(w, j * radix + k))
        put(tile, p + (radix - k) * m, (even - times_i(odd)) * complex_at(w, (j + 1) * radix - k))


@shared
def _all_stages(points: Any, stages: Any, count: int, twiddles: Any) -> None:
    """After the first stage, each block is finished while it is in the nearest cache."""
    size = stages[1]
    share = size // stages[0]
    stage, start, stop = 0, 0, size
    while start < size:
        radix, block = stages[3 * stage], stages[3 * stage + 1]
        m, w = block // radix, pointer(twiddles, 2 * stages[3 * stage + 2])
        if radix == 8:
            radix_8(points, start, stop, m, w)
        elif radix == 4:
            radix_4(points, start, stop, m, w)
        elif radix == 5:
            radix_5(points, start, stop, m, w)
        elif radix == 3:
            radix_3(points, start, stop, m, w)
        elif radix == 2:
            radix_2(points, start, stop, m, w)
        else:
            for base in range(start, stop, block):
                for j in range(m):
                    _radix_odd(points, size, base + j, m, w, j, radix)
        stage += 1
        if stage == count:
            stage, start = 1, stop
        stop = start + share


@cache
def _code() -> int:
    return address_of(_all_stages, _FLOATS, _INTEGERS, types.int64, _FLOATS)


@intrinsic
def _run_stages(_: Any, code: Any, points: Any, stages: Any, count: Any, twiddles: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        # Numba's C wrapper of a function without a result returns a null pointer.
        kind = ir.FunctionType(context.get_value_type(types.none), [v.type for v in values[1:]])
        builder.call(builder.inttoptr(values[0], kind.as_pointer()), values[1:])

    return types.void(types.int64, _FLOATS, _INTEGERS, types.int64, _FLOATS), generate


@routine
def transform(tile: np.ndarray, plan: FftPlan) -> None:
    """The forward DFT of points 0 to length − 1 of a tile."""
    size, direct = at(plan.stages, 1), len(plan.chirp) == 0
    if not direct:
        for point in range(plan.length):
            _turn(tile, point, get(tile, point), plan.chirp, point)
        clear(tile, plan.length, size)
    for start in range(0, size if direct else 2 * size, size):
        if start:
            for k in range(size):
                _turn(tile, size + k, get(tile, plan.scramble[k]), plan.response, k)
        points, stages = pointer(tile, start * POINT), pointer(plan.stages, 0)
        _run_stages(plan.code, points, stages, len(plan.stages), pointer(plan.twiddles, 0))
    if not direct:
        for k in range(plan.length):
            _turn(tile, plan.order[k], get(tile, plan.order[k]), plan.chirp, k)
