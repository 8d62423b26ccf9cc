"""Tiles: 16 lines of a complex picture side by side, one in each lane.

A tile is a run of points, each 16 real parts and then 16 imaginary ones, as float32.
"""

from typing import Any

import numpy as np
from numba import types

from holodrive.kernels.jit import intrinsic, part
from holodrive.kernels.simd.lanes import FLOATS, LANES, complexes, halves, join, pair
from holodrive.kernels.simd.memory import aligned, at, element, read, transpose, write

POINT = 2 * LANES
"""Floats in one point of a tile."""


def tiles_of(lines: int) -> int:
    return -(-lines // LANES)


def tiled(array: np.ndarray) -> np.ndarray:
    """(..., length, lines) complex values as (..., tiles, length, 2, 16) float32."""
    *batch, length, lines = array.shape
    result = aligned(*batch, tiles_of(lines), length, 2, LANES)
    for tile in range(tiles_of(lines)):
        strip = array[..., tile * LANES : (tile + 1) * LANES]
        result[..., tile, :, 0, : strip.shape[-1]] = strip.real
        result[..., tile, :, 1, : strip.shape[-1]] = strip.imag
    return result


def untiled(tiles: np.ndarray, lines: int) -> np.ndarray:
    """The inverse of `tiled`."""
    values = (tiles[..., 0, :] + 1j * tiles[..., 1, :]).swapaxes(-2, -3)
    return values.reshape(*values.shape[:-2], -1)[..., :lines]


def _addresses(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """Of a point's real parts and of its imaginary ones."""
    tile, point = values[:2]
    first = builder.mul(point, point.type(POINT))
    indices = first, builder.add(first, point.type(LANES))
    return [element(context, builder, signature, (tile, index)) for index in indices]


@intrinsic
def get(_: Any, tile: Any, point: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        addresses = _addresses(context, builder, signature, values)
        return pair(builder, *(read(builder, address, FLOATS) for address in addresses))

    return complexes(tile, types.intp), generate


@intrinsic
def put(_: Any, tile: Any, point: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        addresses = _addresses(context, builder, signature, values)
        for address, vector in zip(addresses, halves(builder, values[2]), strict=True):
            write(builder, address, vector)

    return types.void(tile, types.intp, complexes), generate


@part
def clear(tile: np.ndarray, start: int, stop: int) -> None:
    for point in range(start, stop):
        put(tile, point, join(0.0, 0.0))


@part
def complex_at(table: np.ndarray, index: int) -> Any:
    """One entry of a complex64 table, viewed as float32, in every lane."""
    return join(at(table, 2 * index), at(table, 2 * index + 1))


@part
def put_transposed(block: np.ndarray, result: np.ndarray, point: int) -> None:
    """A tile of 16 points goes to result[point:], with points and lanes exchanged."""
    for half in range(0, POINT, LANES):
        transpose(block, half, POINT, result, point * POINT + half, POINT)
