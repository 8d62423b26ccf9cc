"""`Resampler.apply`, fast enough for video."""

from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from holodrive.kernels.jit import kernel, part, routine
from holodrive.kernels.pool import KernelPool
from holodrive.kernels.simd.angles import horner
from holodrive.kernels.simd.colors import load_color
from holodrive.kernels.simd.lanes import (
    LANES,
    as_reals,
    signed,
    where,
)
from holodrive.kernels.simd.memory import (
    as_run,
    at,
    load,
    load_some,
    prefetch,
    scratch,
    store,
    taken,
    transpose,
)
from holodrive.kernels.simd.tiles import tiles_of
from holodrive.optics.fitting import Resampler
from holodrive.optics.transfer import to_intensity

_WIDEST = 2**16
"""A thread holds 16 source rows. Past this width that would outweigh the picture itself."""

_EXPONENTS = {"srgb": 0, "linear": 1, "amplitude": 2}
_TOE = 0.04045
_SRGB = tuple(
    map(
        float,
        Chebyshev.interpolate(to_intensity, 8, (_TOE, 1), ["srgb"])
        .convert(kind=Polynomial)
        .coef[::-1],
    )
)
"""sRGB above its straight toe, to 2·10⁻⁶. A polynomial is several times faster than a table."""


class _Encoding(NamedTuple):
    """What the samples mean."""

    scale: float
    exponent: int
    color: bool
    red: float
    green: float
    blue: float


def fit_picture(pool: KernelPool, resampler: Resampler, pixels: np.ndarray) -> np.ndarray:
    view, transfer = resampler.orient(pixels), resampler.transfer
    if view.shape[1] > _WIDEST:
        return resampler.apply(pixels)
    white = 1 if view.dtype.kind == "f" else np.iinfo(view.dtype).max
    encoding = _Encoding(
        1 / white, _EXPONENTS[transfer], view.ndim == 3, *map(float, resampler.mix)
    )
    rows, columns = resampler.rows, resampler.columns
    light = np.empty((len(rows.starts), len(columns.starts)), np.float32)
    taps = rows.starts, rows.weights, columns.starts, columns.weights
    samples, steps = as_run(view)
    tasks = tiles_of(len(light))
    pool.run(_resize, tasks, samples, steps[0], view.shape[1], encoding, *taps, light)
    if resampler.warp is None:
        return light
    warped = np.empty_like(light)
    pool.run(_warp, tasks, light, resampler.warp, warped)
    return warped


@kernel
def _resize(
    counter: np.ndarray,
    samples: np.ndarray,
    stride: int,
    width: int,
    encoding: _Encoding,
    row_starts: np.ndarray,
    row_weights: np.ndarray,
    column_starts: np.ndarray,
    column_weights: np.ndarray,
    out: np.ndarray,
) -> None:
    """16 output rows a task: first down the source, then across it with one row in each lane."""
    taps, padded = row_weights.shape[1], -(-width // LANES) * LANES
    linear, sums, turned = scratch(padded), scratch(LANES * padded), scratch(padded * LANES)
    spare = np.zeros(3 * LANES, samples.dtype)
    for top in range(0, len(out), LANES):
        if taken(counter, top):
            continue
        lanes = min(LANES, len(out) - top)
        sums[:] = 0
        for source in range(row_starts[top], row_starts[top + lanes - 1] + taps):
            _linearize(samples, source * stride, width, encoding, spare, linear)
            for lane in range(lanes):
                tap = source - at(row_starts, top + lane)
                if 0 <= tap < taps:
                    weight = at(row_weights, (top + lane) * taps + tap)
                    for x in range(0, width, LANES):
                        place = lane * padded + x
                        store(sums, place, load(sums, place) + load(linear, x) * weight)
        for x in range(0, width, LANES):
            transpose(sums, x, padded, turned, x * LANES, LANES)
        _across(turned, column_starts, column_weights, sums, out[top : top + lanes])


@part
def _intensity(samples: Any, encoding: _Encoding) -> Any:
    value = samples * encoding.scale
    if encoding.exponent == 0:
        return where(value < _TOE, value * (1 / 12.92), horner(_SRGB, value))
    return value * value if encoding.exponent == 2 else value


@routine
def _linearize(
    samples: np.ndarray,
    start: int,
    width: int,
    encoding: _Encoding,
    spare: np.ndarray,
    out: np.ndarray,
) -> None:
    """One row, padded to whole vectors."""
    if not encoding.color:
        for x in range(0, width, LANES):
            gray = signed(load_some(samples, start + x, width - x, spare))
            store(out, x, _intensity(gray, encoding))
        return
    whole = width - width % LANES
    for sample in range(3 * (width - whole)):
        spare[sample] = at(samples, start + 3 * whole + sample)
    _mix(samples, start, whole, encoding, out, 0)
    _mix(spare, np.int64(0), width - whole, encoding, out, whole)


@routine
def _mix(
    samples: np.ndarray, start: int, width: int, encoding: _Encoding, out: np.ndarray, first: int
) -> None:
    """A color at a time, so that the polynomial's coefficients can stay in registers."""
    for x in range(0, width, LANES):
        prefetch(samples, start + 3 * x + 1024)
        red = _intensity(load_color(samples, start + 3 * x, 0), encoding)
        store(out, first + x, red * encoding.red)
    for x in range(0, width if encoding.green else 0, LANES):
        green = _intensity(load_color(samples, start + 3 * x, 1), encoding)
        store(out, first + x, green * encoding.green + load(out, first + x))
    for x in range(0, width if encoding.blue else 0, LANES):
        blue = _intensity(load_color(samples, start + 3 * x, 2), encoding)
        store(out, first + x, blue * encoding.blue + load(out, first + x))
    if min(encoding.red, encoding.green, encoding.blue) < 0:
        for x in range(0, width, LANES):
            light = load(out, first + x)
            store(out, first + x, where(light < 0.0, as_reals(0.0), light))


@routine
def _across(
    mixed: np.ndarray, starts: np.ndarray, weights: np.ndarray, block: np.ndarray, out: np.ndarray
) -> None:
    (rows, width), taps = out.shape, weights.shape[1]
    for left in range(0, width, LANES):
        count = min(LANES, width - left)
        for x in range(left, left + count):
            total = as_reals(0.0)
            for tap in range(taps):
                total += load(mixed, (at(starts, x) + tap) * LANES) * at(weights, x * taps + tap)
            store(block, (x - left) * LANES, total)
        if rows == count == LANES:
            transpose(block, 0, LANES, out, left, width)
        else:
            for row in range(rows):
                for x in range(count):
                    out[row, left + x] = block[x * LANES + row]


@kernel
def _warp(counter: np.ndarray, light: np.ndarray, points: np.ndarray, out: np.ndarray) -> None:
    height, width = light.shape
    for top in range(0, height, LANES):
        if taken(counter, top):
            continue
        for row in range(top, min(top + LANES, height)):
            for column in range(width):
                y, x = points[0, row, column], points[1, row, column]
                above, left, total = int(np.floor(y)), int(np.floor(x)), 0.0
                for v in range(max(above, 0), min(above + 2, height)):
                    for u in range(max(left, 0), min(left + 2, width)):
                        total += at(light, v * width + u) * (1 - abs(y - v)) * (1 - abs(x - u))
                out[row, column] = total * points[2, row, column]
