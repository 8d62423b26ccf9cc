"""A sum of waves that each go to one spot, sorted by angle, and the light that each sector gives.

The rotations of a binary hologram differ only in which sectors are inverted. So one pass over the
pixels gives the exact field at the spots in all of the sub-frames.
"""

from functools import cached_property
from typing import Any

import numpy as np

from holodrive.kernels.jit import kernel, part
from holodrive.kernels.pool import KernelPool
from holodrive.kernels.simd.angles import sector
from holodrive.kernels.simd.lanes import LANES, imag, join, real
from holodrive.kernels.simd.memory import aligned, at, scratch, store, taken
from holodrive.kernels.simd.tiles import POINT, get, put, tiled, untiled


class SpotWaves:
    """The wave to spot n is the conjugate of down[row, n] · across[column, n]."""

    def __init__(self, down: np.ndarray, across: np.ndarray, pool: KernelPool) -> None:
        self._down, self._across, self._pool = down, across, pool
        self._by_column = tiled(across.T.conj())

    def sectors(
        self, weights: np.ndarray, factors: np.ndarray, noise: np.ndarray, count: int
    ) -> np.ndarray:
        """uint16: the sector of each pixel of (Σ weight · wave) · factor + noise.

        Those are as `levels.sector_words` defines them. `factors` and `noise` are `tiled`.
        """
        rows = (self._down.conj() * weights.astype(np.complex64)).view(np.float32)
        tiles = len(self._by_column)
        sectors = np.empty((len(rows), tiles * LANES), np.uint16)
        self._pool.run(_sort, tiles, rows, self._by_column, factors, noise, count, sectors)
        return np.ascontiguousarray(sectors[:, : len(self._across)])

    def fields(self, sectors: np.ndarray, count: int, light: np.ndarray) -> np.ndarray:
        """(count, N): the field at each spot from each sector's pixels, under that light."""
        down, across = self._by_spot
        sums = aligned(len(down), count, 2, LANES)
        arrays = sectors, light.view(np.float32), down, across, sums
        self._pool.run(_add_up, len(down), np.iscomplexobj(light), *arrays)
        return untiled(sums, self._down.shape[1])

    @cached_property
    def _by_spot(self) -> tuple[np.ndarray, np.ndarray]:
        return tiled(self._down), tiled(self._across)


@part
def _plus_product(total: Any, wave: Any, values: np.ndarray, index: int) -> Any:
    """total + wave times one complex number of `values`, in four fused steps."""
    x, y = at(values, 2 * index), at(values, 2 * index + 1)
    return join(
        real(total) + real(wave) * x + imag(wave) * -y,
        imag(total) + imag(wave) * x + real(wave) * y,
    )


@kernel
def _sort(
    counter: np.ndarray,
    down: np.ndarray,
    across: np.ndarray,
    factors: np.ndarray,
    noise: np.ndarray,
    count: int,
    sectors: np.ndarray,
) -> None:
    (tiles, spots), rows = across.shape[:2], len(down)
    for tile in range(tiles):
        if taken(counter, tile):
            continue
        # Two rows share each wave that is loaded. An odd last row is done twice.
        for upper in range(0, rows, 2):
            lower = min(upper + 1, rows - 1)
            one = other = join(0.0, 0.0)
            for spot in range(spots):
                wave = get(across, tile * spots + spot)
                one = _plus_product(one, wave, down, upper * spots + spot)
                other = _plus_product(other, wave, down, lower * spots + spot)
            for row, total in (upper, one), (lower, other):
                value = total * get(factors, tile * rows + row) + get(noise, tile * rows + row)
                store(sectors, (row * tiles + tile) * LANES, sector(value, count))


@kernel
def _add_up(
    counter: np.ndarray,
    complex_light: bool,
    sectors: np.ndarray,
    light: np.ndarray,
    down: np.ndarray,
    across: np.ndarray,
    sums: np.ndarray,
) -> None:
    (rows, columns), count = sectors.shape, sums.shape[1]
    row_sums = scratch(count * POINT)
    for tile in range(len(sums)):
        if taken(counter, tile):
            continue
        for row in range(rows):
            row_sums[:] = 0
            for column in range(columns):
                pixel = row * columns + column
                wave, place = get(across, tile * columns + column), np.int64(at(sectors, pixel))
                if complex_light:
                    put(row_sums, place, _plus_product(get(row_sums, place), wave, light, pixel))
                else:
                    put(row_sums, place, get(row_sums, place) + wave * at(light, pixel))
            wave = get(down, tile * rows + row)
            for one in range(count):
                place = tile * count + one
                put(sums, place, get(sums, place) + get(row_sums, one) * wave)
