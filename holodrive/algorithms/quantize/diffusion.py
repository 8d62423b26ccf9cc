"""Error diffusion, many rows at a time.

Each row runs a few columns behind the one above. All pixels on that slanted front have their
neighbors' errors already, so they fill the lanes of a vector. The result is exactly that of a
plain raster scan.
"""

from typing import Any, NamedTuple

import numpy as np

from holodrive.kernels.jit import kernel, part, routine
from holodrive.kernels.simd.angles import sector
from holodrive.kernels.simd.lanes import (
    LANES,
    as_reals,
    counting,
    greater,
    imag,
    join,
    lesser,
    real,
    signed,
    truncated,
    where,
)
from holodrive.kernels.simd.memory import (
    assign,
    at,
    load,
    look_up,
    scratch,
    store,
    taken,
    transpose,
)

_BAND = 4 * LANES
"""Rows on one front."""

_SPAN = _BAND + LANES
"""Errors kept for each step of the front: its own, after those of the rows above the band."""

_RING = 64
"""Steps that are remembered. No tap reaches farther back."""

_PLANE = _RING * _SPAN


class Planes(NamedTuple):
    """A hologram's real parts and then its imaginary ones, in one run whose rows may be padded."""

    values: np.ndarray
    row_step: int
    plane_step: int


@kernel
def diffuse(
    counter: np.ndarray,
    hologram: Planes,
    gains: np.ndarray,
    up: np.ndarray,
    left: np.ndarray,
    weights: np.ndarray,
    limit: float,
    sector_levels: np.ndarray,
    values: np.ndarray,
    out: np.ndarray,
) -> None:
    """Quantize hologram·gains[n] to the levels out[n], with errors clipped at `limit`.

    `values` is (2, L), real parts first. `sector_levels` is
    the nearest level by angle, or empty for a binary SLM, which needs only real arithmetic.
    """
    rows, columns = out.shape[1:]
    lag, depth, parts = max(-left.min(), 0) + 1, up.max(), 2 if len(sector_levels) else 1
    steps, ages = columns + lag * (_BAND - 1), left + lag * up
    errors, history = scratch(2 * _PLANE), scratch(2 * depth * columns).reshape(2, depth, columns)
    front, block = scratch(2 * LANES * _BAND), scratch(2 * _BAND * LANES)
    for index in range(len(out)):
        if taken(counter, index):
            continue
        history[:] = 0
        for top in range(0, rows, _BAND):
            errors[:] = 0
            for first in range(-LANES, steps, LANES):
                _read(hologram, gains[index], top, first, lag, parts, block, front)
                for step in range(first, first + LANES):
                    place = (step - first) * _BAND
                    if parts == 1:
                        _binary(front, place, step, errors, ages, up, weights, limit)
                    else:
                        tables = sector_levels, values
                        _multilevel(front, place, step, errors, ages, up, weights, limit, tables)
                    _edges(errors, history, step, lag, parts)
                _write(front, top, first, lag, block, out[index])


@routine
def _read(
    hologram: Planes,
    gain: complex,
    top: int,
    first: int,
    lag: int,
    parts: int,
    block: np.ndarray,
    front: np.ndarray,
) -> None:
    """16 steps of the front, as front[part, step, row]."""
    values, row_step, plane_step = hologram
    last = len(values) - plane_step - 1
    for row in range(_BAND):
        start = (top + row) * row_step + first - lag * row
        if 0 <= start <= last - LANES:  # Lanes past a row's ends are read, and then never used.
            value = join(load(values, start), load(values, start + plane_step))
        else:
            for lane in range(LANES):
                near = min(max(start + lane, 0), last)
                block[row * LANES + lane] = at(values, near)
                block[(_BAND + row) * LANES + lane] = at(values, near + plane_step)
            value = join(load(block, row * LANES), load(block, (_BAND + row) * LANES))
        value *= join(gain.real, gain.imag)
        store(block, row * LANES, real(value))
        store(block, (_BAND + row) * LANES, imag(value))
    for row in range(0, parts * _BAND, LANES):
        transpose(
            block, row * LANES, LANES, front, row // _BAND * LANES * _BAND + row % _BAND, _BAND
        )


@routine
def _write(
    front: np.ndarray, top: int, first: int, lag: int, block: np.ndarray, out: np.ndarray
) -> None:
    rows, columns = out.shape
    for row in range(0, _BAND, LANES):
        transpose(front, row, _BAND, block, row * LANES, LANES)
    for row in range(min(_BAND, rows - top)):
        x = first - lag * row
        if 0 <= x <= columns - LANES:
            store(out, (top + row) * columns + x, truncated(load(block, row * LANES)))
        else:
            for lane in range(max(-x, 0), min(LANES, columns - x)):
                out[top + row, x + lane] = at(block, row * LANES + lane)


@part
def _slot(step: int) -> int:
    """Where the errors of the band's first row are, for that step."""
    return (step & _RING - 1) * _SPAN + LANES


@part
def _clipped(error: Any, limit: float) -> Any:
    return lesser(greater(error, -limit), limit)


@part
def _binary(
    front: np.ndarray,
    place: int,
    step: int,
    errors: np.ndarray,
    ages: np.ndarray,
    up: np.ndarray,
    weights: np.ndarray,
    limit: float,
) -> None:
    """Replace one step of the front by its levels. Four sums at once hide each other's latency."""
    a, b = load(front, place), load(front, place + LANES)
    c, d = load(front, place + 2 * LANES), load(front, place + 3 * LANES)
    for tap in range(len(weights)):
        source, weight = _slot(step - at(ages, tap)) - at(up, tap), at(weights, tap).real
        a += load(errors, source) * weight
        b += load(errors, source + LANES) * weight
        c += load(errors, source + 2 * LANES) * weight
        d += load(errors, source + 3 * LANES) * weight
    for offset, wanted in (0, a), (LANES, b), (2 * LANES, c), (3 * LANES, d):
        level = where(wanted < 0.0, as_reals(1.0), 0.0)
        store(front, place + offset, level)
        store(errors, _slot(step) + offset, _clipped(wanted - (1.0 - level * 2.0), limit))


@routine
def _multilevel(
    front: np.ndarray,
    place: int,
    step: int,
    errors: np.ndarray,
    ages: np.ndarray,
    up: np.ndarray,
    weights: np.ndarray,
    limit: float,
    tables: tuple[np.ndarray, np.ndarray],
) -> None:
    sector_levels, values = tables
    for row in range(0, _BAND, LANES):
        wanted = join(load(front, place + row), load(front, LANES * _BAND + place + row))
        for tap in range(len(weights)):
            source, weight = _slot(step - at(ages, tap)) - at(up, tap) + row, at(weights, tap)
            error = join(load(errors, source), load(errors, _PLANE + source))
            wanted += error * join(weight.real, weight.imag)
        level = look_up(sector_levels, 0, sector(wanted, len(sector_levels)))
        error = wanted - join(look_up(values, 0, level), look_up(values, values.shape[1], level))
        store(front, place + row, signed(level))
        store(errors, _slot(step) + row, _clipped(real(error), limit))
        store(errors, _PLANE + _slot(step) + row, _clipped(imag(error), limit))


@part
def _edges(errors: np.ndarray, history: np.ndarray, step: int, lag: int, parts: int) -> None:
    """Silence the rows that are off the hologram, and pass the last rows on to the next band."""
    depth, columns = history.shape[1:]
    for half in range(parts):
        slot = half * _PLANE + _slot(step)
        if not lag * _BAND <= step < columns:
            for row in range(0, _BAND, LANES):
                x = step - signed(counting(row)) * lag
                inside = where(x < 0.0, 0.0, load(errors, slot + row))
                store(errors, slot + row, where(x < columns, inside, 0.0))
        for above in range(1, depth + 1):
            line, x = (half * depth + above - 1) * columns, step + lag * above
            errors[slot - above] = at(history, line + x) if 0 <= x < columns else 0
            x = step - lag * (_BAND - above)
            if 0 <= x < columns:
                assign(history, line + x, errors[slot + _BAND - above])
