"""Loads and stores of interleaved red, green and blue.

Without AVX-512, LLVM moves single bytes unless the work is cut into pieces of 16 for it.
"""

from itertools import pairwise
from typing import Any

from llvmlite import ir
from numba import types

from holodrive.kernels.jit import intrinsic
from holodrive.kernels.simd.lanes import (
    FLOATS,
    INTEGERS,
    LANES,
    PIECE,
    joined,
    reals,
    shuffle,
    words,
)
from holodrive.kernels.simd.memory import element, moved, read, write

_BYTE = ir.IntType(8)


@intrinsic(prefer_literal=True)
def load_color(_: Any, array: Any, index: Any, color: Any) -> Any:
    """As reals, one of the three float32 or unsigned samples of each of 16 pixels."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first, sample = element(context, builder, signature, values), array.dtype
        if sample == types.uint8 and PIECE < LANES:
            return builder.sitofp(_color_bytes(builder, first, color.literal_value), FLOATS)
        samples = read(builder, first, ir.VectorType(context.get_data_type(sample), 3 * LANES))
        picked = shuffle(builder, samples, samples, range(color.literal_value, 3 * LANES, 3))
        if sample == types.float32:
            return picked
        return builder.sitofp(builder.zext(picked, INTEGERS), FLOATS)

    return (reals(array, index, color), generate) if hasattr(color, "literal_value") else None


def _color_bytes(builder: Any, first: Any, color: int) -> Any:
    """Each 16 bytes give four pixels. The last are read early, so as to end with the 48th byte."""
    piece = ir.VectorType(_BYTE, 16)
    starts, picks = (0, 12, 24, 32), []
    for pixel in range(LANES):
        picks += [16 * (pixel // 4) + 3 * pixel + color - starts[pixel // 4], *[4 * LANES] * 3]
    samples = joined(builder, [read(builder, moved(builder, first, n), piece) for n in starts])
    return builder.bitcast(shuffle(builder, samples, samples.type(None), picks), INTEGERS)


@intrinsic
def store_rgb(_: Any, video: Any, index: Any, vector: Any, merge: Any) -> Any:
    """The three low bytes of each word, as 48 bytes; with `merge`, or-ed into what is there."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        first = element(context, builder, signature, values)
        wide = builder.bitcast(values[2], ir.VectorType(_BYTE, 4 * LANES))
        kept = [byte for byte in range(4 * LANES) if byte % 4 < 3]
        pieces = [shuffle(builder, wide, wide, kept)]
        if PIECE < LANES:
            fours = [shuffle(builder, wide, wide, range(n, n + 16)) for n in range(0, 64, 16)]
            pieces = [
                shuffle(builder, a, b, [k - 16 * n for k in kept[16 * n :][:16]])
                for n, (a, b) in enumerate(pairwise(fours))
            ]
        places = [(moved(builder, first, 16 * n), rgb) for n, rgb in enumerate(pieces)]
        with builder.if_else(values[3]) as (merging, replacing):
            with merging:
                for address, rgb in places:
                    write(builder, address, builder.or_(rgb, read(builder, address, rgb.type)))
            with replacing:
                for address, rgb in places:
                    write(builder, address, rgb)

    return types.void(video, index, words, types.boolean), generate
