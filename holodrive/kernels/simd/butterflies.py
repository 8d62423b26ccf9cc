"""The FFT's stages of radix 2, 3, 4, 5 and 8, written straight into LLVM's language.

A butterfly works on one register's width of lanes at a time. With all 16, radix 8 would need
twice the registers that AVX2 and NEON have.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from holodrive.kernels.jit import intrinsic
from holodrive.kernels.simd.lanes import FUSE, LANES, REGISTER, splat
from holodrive.kernels.simd.memory import moved, read, write
from holodrive.kernels.simd.tiles import POINT

_VECTOR = ir.VectorType(ir.FloatType(), REGISTER)
_HALF_ROOT = math.sqrt(0.5)
_SIN_THIRD = math.sin(2 * math.pi / 3)
_COS_1, _COS_2 = math.cos(2 * math.pi / 5), math.cos(4 * math.pi / 5)
_SIN_1, _SIN_2 = math.sin(2 * math.pi / 5), math.sin(4 * math.pi / 5)


@dataclass
class _Value:
    """Two registers of a complex value. Arithmetic on it writes instructions."""

    builder: Any
    real: Any
    imag: Any

    def each(self, name: str, real: Any, imag: Any) -> "_Value":
        apply = getattr(self.builder, name)
        parts = apply(self.real, real, flags=FUSE), apply(self.imag, imag, flags=FUSE)
        return _Value(self.builder, *parts)

    def __add__(self, other: "_Value") -> "_Value":
        return self.each("fadd", other.real, other.imag)

    def __sub__(self, other: "_Value") -> "_Value":
        return self.each("fsub", other.real, other.imag)

    def __mul__(self, factor: float) -> "_Value":
        return self.each("fmul", _VECTOR(factor), _VECTOR(factor))

    def times_i(self) -> "_Value":
        return _Value(self.builder, self.builder.fneg(self.imag), self.real)

    def turned(self, cosine: Any, sine: Any) -> "_Value":
        own = _Value(self.builder, self.real, self.real).each("fmul", cosine, sine)
        other = _Value(self.builder, self.imag, self.imag).each("fmul", sine, cosine)
        return _Value(self.builder, (own - other).real, (own + other).imag)


def _two(a: _Value, b: _Value) -> Sequence[_Value]:
    return a + b, a - b


def _three(a: _Value, b: _Value, c: _Value) -> Sequence[_Value]:
    middle, side = a - (b + c) * 0.5, (b - c).times_i() * _SIN_THIRD
    return a + (b + c), middle - side, middle + side


def _four(a: _Value, b: _Value, c: _Value, d: _Value) -> Sequence[_Value]:
    even, odd, near, far = a + c, b + d, a - c, (b - d).times_i()
    return even + odd, near - far, even - odd, near + far


def _five(a: _Value, b: _Value, c: _Value, d: _Value, e: _Value) -> Sequence[_Value]:
    outer, inner, outer_gap, inner_gap = b + e, c + d, (b - e).times_i(), (c - d).times_i()
    first, first_side = a + outer * _COS_1 + inner * _COS_2, outer_gap * _SIN_1 + inner_gap * _SIN_2
    next_, next_side = a + outer * _COS_2 + inner * _COS_1, outer_gap * _SIN_2 - inner_gap * _SIN_1
    total = a + outer + inner
    return total, first - first_side, next_ - next_side, next_ + next_side, first + first_side


def _eight(*inputs: _Value) -> Sequence[_Value]:
    (a, b, c, d), (e, f, g, h) = _four(*inputs[::2]), _four(*inputs[1::2])
    f, g, h = (f - f.times_i()) * _HALF_ROOT, g.times_i(), (h + h.times_i()) * _HALF_ROOT
    return a + e, b + f, c - g, d - h, a - e, b - f, c + g, d + h


def _stage(radix: int, butterfly: Callable[..., Sequence[_Value]]) -> Any:
    def write_one(builder: Any, first: Any, stride: Any, twiddles: Any) -> None:
        """On floats `stride` apart. Without twiddles, the results are not turned."""

        def twiddle(index: int) -> Any:
            return splat(builder, builder.load(moved(builder, twiddles, index)), REGISTER)

        points = [builder.gep(first, [builder.mul(stride, stride.type(k))]) for k in range(radix)]
        # Opposite results come from the same two values, whose registers are then free.
        order = sorted(range(radix), key=lambda k: k if radix % 2 else 2 * k % radix)
        # Unrolled, this loop takes a third longer.
        with cgutils.for_range_slice(builder, *map(stride.type, (0, LANES, REGISTER))) as (lane, _):
            reals = [builder.gep(point, [lane]) for point in points]
            places = [(real, moved(builder, real, LANES)) for real in reals]
            inputs = [_Value(builder, *(read(builder, p, _VECTOR) for p in two)) for two in places]
            results = butterfly(*inputs)
            for k in order:
                value = results[k]
                if k and twiddles is not None:
                    value = value.turned(twiddle(2 * k), twiddle(2 * k + 1))
                write(builder, places[k][0], value.real)
                write(builder, places[k][1], value.imag)

    def generate(_: Any, builder: Any, signature: Any, values: Any) -> None:
        tile, start, stop, m, twiddles = values
        one, point = m.type(1), m.type(POINT)
        start, stop, stride = (builder.mul(value, point) for value in (start, stop, m))
        with builder.if_else(builder.icmp_signed("==", m, one)) as (last, earlier):
            with last, cgutils.for_range_slice(builder, start, stop, m.type(radix * POINT)) as at:
                write_one(builder, builder.gep(tile, [at[0]]), point, None)
            with earlier:
                block = builder.mul(stride, m.type(radix))
                with (
                    cgutils.for_range_slice(builder, start, stop, block) as at,
                    cgutils.for_range(builder, m) as j,
                ):
                    first = builder.gep(tile, [builder.add(at[0], builder.mul(j.index, point))])
                    row = builder.gep(twiddles, [builder.mul(j.index, m.type(2 * radix))])
                    write_one(builder, first, stride, row)

    def stage(_: Any, tile: Any, start: Any, stop: Any, m: Any, twiddles: Any) -> Any:
        """Points start..stop, in blocks of radix·m. `twiddles` points at complex [m, radix]."""
        return types.void(tile, types.intp, types.intp, types.intp, twiddles), generate

    return intrinsic(stage)


radix_2, radix_3, radix_4 = _stage(2, _two), _stage(3, _three), _stage(4, _four)
radix_5, radix_8 = _stage(5, _five), _stage(8, _eight)
