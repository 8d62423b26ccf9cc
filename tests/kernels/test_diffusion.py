import numpy as np
import pytest

from holodrive.algorithms.quantize.diffusion import Planes, diffuse
from holodrive.kernels.pool import KernelPool
from holodrive.kernels.simd.memory import as_run


def raster_scan(hologram, taps, values):
    """Error diffusion as a textbook gives it."""
    rows, columns = hologram.shape
    errors, levels = np.zeros(hologram.shape, complex), np.zeros(hologram.shape, np.uint8)
    for y, x in np.ndindex(rows, columns):
        wanted = hologram[y, x] + sum(
            weight * errors[y - up, x - left]
            for up, left, weight in taps
            if y >= up and 0 <= x - left < columns
        )
        levels[y, x] = np.argmin(abs(wanted - values))
        error = wanted - values[levels[y, x]]
        errors[y, x] = complex(*np.clip([error.real, error.imag], -1.5, 1.5))
    return levels


@pytest.mark.parametrize("shape", [(2, 3), (70, 37), (131, 20), (5, 300)])
@pytest.mark.parametrize(
    "values", [np.array([1, -1]), np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j]) * 0.75], ids=len
)
def test_the_slanted_front_equals_a_raster_scan(shape, values):
    # Weights of ±1 and i, on values of few bits, keep all arithmetic exact.
    rng, binary = np.random.default_rng(0), len(values) == 2
    parts = (rng.normal(0, 0.6, (2, *shape)) * 2**18).round().astype(np.float32) / 2**18
    taps = [(0, 1, -1), (0, 3, 1), (1, -3, 1 if binary else 1j), (2, 2, -1), (2, -3, 1)]
    parts += np.float32([[[2**-20]], [[2**-21]]])
    hologram = parts[0] + (0 if binary else 1j) * parts[1]
    up, left, weights = map(np.array, zip(*taps, strict=True))
    # Quadrants, from a quarter turn on.
    sector_levels = np.array([] if binary else [1, 2, 3, 0], np.uint32)
    run, (plane_step, row_step, _) = as_run(parts)
    out = np.empty((1, *shape), np.uint8)
    KernelPool().run(
        diffuse,
        1,
        Planes(run, row_step, plane_step),
        np.ones(1, np.complex64),
        *(up, left, weights.astype(np.complex64), 1.5, sector_levels),
        np.array([values.real, values.imag], np.float32),
        out,
    )
    assert np.array_equal(out[0], raster_scan(hologram, taps, values))
