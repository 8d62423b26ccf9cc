"""`Waves` by a non-uniform FFT down the columns, so that time hardly grows with the spots.

Under a smooth window, a spot's wave down a column is a few neighboring frequencies of a slightly
longer FFT: its taps. Sixteen columns are transformed at once, in a tile that stays in cache.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import scipy

from holodrive.algorithms.spots.foci import Foci, centered
from holodrive.algorithms.spots.illumination import DITHER, Illumination
from holodrive.kernels.jit import kernel, part
from holodrive.kernels.pool import KernelPool
from holodrive.kernels.simd.angles import phasor, sector
from holodrive.kernels.simd.fft import FftPlan, plan_for, transform
from holodrive.kernels.simd.lanes import LANES, conjugate, counting, join, signed
from holodrive.kernels.simd.memory import assign, at, load, look_up, scratch, store, taken
from holodrive.kernels.simd.tiles import POINT, clear, complex_at, get, put, tiled, tiles_of
from holodrive.optics.wavefronts import phasors

_OVERSAMPLING = 1.25
_TAPS = 16
"""For a spot in the session's own focus. Defocus adds its blur."""
_KAISER_BETA = 18
"""With the two above, it makes each wave right to a few parts in 10,000."""
_STEP = 2**21
"""Products of a tap and a tile between two chances to abandon the work: a few milliseconds."""
_NOISE = DITHER * 6**0.5 / 2**32


class _Terms(NamedTuple):
    """Conjugate waves that are each a row times a column."""

    turns: np.ndarray
    """(T, 3) uint32: the phase along a row, as a polynomial in the column. A turn is 2³²."""
    factors: np.ndarray
    """(R, 16 · tiles) float32, which the terms take in turn. They are 0 past the last column."""
    first: np.ndarray
    """(T,): the frequency of each term's first tap."""
    taps: np.ndarray
    """(T, 2 · taps) float32: complex values."""
    unwindow: np.ndarray
    """(rows,) float32: one over the window."""


class FastWaves:
    def __init__(
        self,
        laser: Illumination,
        foci: Foci,
        spare: Foci,
        pulse: Callable[[], None],
        pool: KernelPool,
    ) -> None:
        self._laser, self._pool, self._pulse = laser, pool, pulse
        rows, columns = laser.light.shape
        self._plan = plan_for(_padded(rows))
        self._terms = _terms(laser.beyond_lens(foci), rows, columns, pulse)
        self._spare = _turns(spare, columns), _floats(spare.along(1, centered(rows)))
        self._shape = tiles_of(columns), rows, LANES
        self._newest: tuple[np.ndarray, np.ndarray] | None = None
        """A pattern, and the same as tiles."""

    def pattern(self, weights: np.ndarray, spare: float, sectors: int) -> np.ndarray:
        laser, pattern = self._laser, np.empty(self._shape, np.uint8)
        levels = laser.sector_levels[: 0 if laser.channel.device.binary else None]
        weights = _floats(weights.conj().repeat(len(self._terms.factors)))
        added = np.float32(spare), *self._spare, laser.tiles[0], np.uint32(laser.seed % 2**32)
        self._run(_synthesize, weights, *added, sectors, levels, pattern)
        rows = _transposed(pattern).reshape(self._shape[1], -1)
        self._newest = np.ascontiguousarray(rows[:, : laser.light.shape[1]]), pattern
        return self._newest[0]

    def fields(self, pattern: np.ndarray, values: np.ndarray) -> np.ndarray:
        return self._measured(pattern, values, self._laser.tiles[1])

    def propagate(self, transmission: np.ndarray) -> np.ndarray:
        light = tiled(transmission * self._laser.light)
        return self._measured(np.zeros(transmission.shape, np.uint8), np.ones(1), light)

    def _measured(self, pattern: np.ndarray, values: np.ndarray, light: np.ndarray) -> np.ndarray:
        tiles, rows, _ = self._shape
        if self._newest is None or self._newest[0] is not pattern:
            padded = np.pad(pattern, ((0, 0), (0, -pattern.shape[1] % LANES)))
            self._newest = pattern, _transposed(padded.reshape(rows, tiles, LANES))
        sums = np.empty((tiles, len(self._terms.first)), np.complex64)
        table = np.array([values.real, values.imag], np.float32)
        self._run(_measure, self._newest[1], table, light, sums.view(np.float32))
        return sums.sum(axis=0, dtype=complex).reshape(-1, len(self._terms.factors)).sum(axis=1)

    def _run(self, code: Any, *arguments: Any) -> None:
        tiles = self._shape[0]
        step = max(_STEP // (self._terms.taps.size // 2 + 1), self._pool.size)
        for start in range(0, tiles, step):
            self._pulse()
            stop = min(start + step, tiles)
            self._pool.run(code, stop - start, start, stop, self._plan, self._terms, *arguments)


def _terms(foci: Foci, rows: int, columns: int, pulse: Callable[[], None]) -> _Terms:
    foci, factors = foci.separable(columns)
    length = _padded(rows)
    blur = abs(foci.blur_px[:, 1]).max(initial=0) * (length / rows) ** 2
    count = min(_TAPS + 2 * math.ceil(blur / 2), length)
    nearest, steps = np.rint(foci.offsets[:, 1] * length / rows), np.arange(count) - count // 2
    # With the nearest frequency taken out, a few samples hold all of a windowed wave. If there
    # must be as many as the FFT has points, they lie on the pixels.
    half = (rows - 1) % 2 / 2
    samples = steps * length / count + half
    window = _window(samples / length).astype(np.float32)[:, None]
    slow = Foci(foci.offsets - np.outer(nearest, [0, rows / length]), foci.curvatures)
    taps, size = np.empty((len(nearest), count), np.complex64), _STEP // 16 // count
    for start in range(0, len(nearest), size):
        pulse()
        batch = slice(start, start + size)
        waves = slow.picked(batch).along(1, 2 * samples / rows) * window
        spectra = scipy.fft.fftshift(scipy.fft.ifft(scipy.fft.ifftshift(waves, 0), axis=0), 0).T
        turns = steps * half + (nearest[batch, None] + steps) * (rows - 1) / 2
        taps[batch] = spectra * phasors(turns / length)
    factors = np.pad(factors, ((0, 0), (0, -columns % LANES)))
    first = (nearest.astype(np.int64) + steps[0]) % length
    return _Terms(_turns(foci, columns), factors, first, taps.view(np.float32), _unwindow(rows))


def _turns(foci: Foci, columns: int) -> np.ndarray:
    start, step = 1 / columns - 1, 2 / columns
    tilt, curvature = foci.offsets[:, 0] / 2, foci.curvatures[:, 0]
    polynomial = [
        start * (start * curvature + tilt),
        step * (2 * start * curvature + tilt),
        step**2 * curvature,
    ]
    return np.rint(-np.column_stack(polynomial) % 1 * 2**32).astype(np.int64).astype(np.uint32)


@lru_cache(16)
def _padded(rows: int) -> int:
    """A multiple of 16 has quick radices."""
    return 16 * int(scipy.fft.next_fast_len(math.ceil(_OVERSAMPLING * rows / 16), real=True))


@lru_cache(16)
def _unwindow(rows: int) -> np.ndarray:
    return (1 / _window(centered(rows) * rows / 2 / _padded(rows))).astype(np.float32)


def _window(shares: np.ndarray) -> np.ndarray:
    """Kaiser's, from -1/2 to 1/2."""
    heights = np.sqrt(np.maximum(1 - 4 * shares**2, 0))
    return scipy.special.i0(_KAISER_BETA * heights) / scipy.special.i0(_KAISER_BETA)


def _floats(values: np.ndarray) -> np.ndarray:
    return values.astype(np.complex64).ravel().view(np.float32)


def _transposed(pattern: np.ndarray) -> np.ndarray:
    """(a, b, 16) bytes as (b, a, 16). NumPy moves them sooner as one value of 16 bytes."""
    return np.ascontiguousarray(pattern.view("V16").swapaxes(0, 1)).view(np.uint8)


@part
def _across(turns: np.ndarray, term: int, tile: int) -> Any:
    x = counting(tile * LANES)
    square, slope, start = at(turns, 3 * term + 2), at(turns, 3 * term + 1), at(turns, 3 * term)
    return phasor((x * square + slope) * x + start)


@part
def _factor(terms: _Terms, term: int, tile: int) -> Any:
    count, columns = terms.factors.shape
    return load(terms.factors, term % count * columns + tile * LANES)


@part
def _noise(pixel: int, seed: int) -> Any:
    word = (counting(pixel) + seed) * 0x9E3779B1
    word = (word ^ word >> 15) * 0x85EBCA6B
    word ^= word >> 13
    return join(signed(word), signed(word << 16)) * _NOISE


@kernel
def _synthesize(
    counter: np.ndarray,
    start: int,
    stop: int,
    plan: FftPlan,
    terms: _Terms,
    weights: np.ndarray,
    spare: float,
    spare_turns: np.ndarray,
    spare_down: np.ndarray,
    correction: np.ndarray,
    seed: int,
    sectors: int,
    levels: np.ndarray,
    pattern: np.ndarray,
) -> None:
    """The forward FFT gives the hologram's conjugate, from the weights' conjugates."""
    rows, taps, points = len(terms.unwindow), terms.taps.shape[1] // 2, scratch(plan.room * POINT)
    found = scratch(rows * LANES).view(np.uint32)
    for tile in range(start, stop):
        if taken(counter, tile):
            continue
        clear(points, 0, plan.length)
        for term in range(len(terms.first)):
            wave = _across(terms.turns, term, tile) * _factor(terms, term, tile)
            wave, place = wave * complex_at(weights, term), at(terms.first, term)
            for tap in range(term * taps, (term + 1) * taps):
                put(points, place, get(points, place) + wave * complex_at(terms.taps, tap))
                place = place + 1 if place + 1 < plan.length else 0
        transform(points, plan)
        spare_across = _across(spare_turns, 0, tile) * spare
        for row in range(rows):
            value = get(points, at(plan.order, row)) * at(terms.unwindow, row)
            if spare:
                value += spare_across * complex_at(spare_down, row)
            value = conjugate(value)
            if len(correction):
                value = value * get(correction, tile * rows + row)
            put(points, at(plan.order, row), value + _noise((tile * rows + row) * LANES, seed))
        for row in range(rows):
            store(found, row * LANES, sector(get(points, at(plan.order, row)), sectors))
        if len(levels):
            for pixel in range(rows * LANES):
                assign(pattern, tile * rows * LANES + pixel, at(levels, at(found, pixel)))
        else:
            for row in range(rows):
                store(pattern, (tile * rows + row) * LANES, load(found, row * LANES))


@kernel
def _measure(
    counter: np.ndarray,
    start: int,
    stop: int,
    plan: FftPlan,
    terms: _Terms,
    pattern: np.ndarray,
    table: np.ndarray,
    light: np.ndarray,
    sums: np.ndarray,
) -> None:
    rows, taps, points = len(terms.unwindow), terms.taps.shape[1] // 2, scratch(plan.room * POINT)
    lanes = scratch(POINT)
    for tile in range(start, stop):
        if taken(counter, tile):
            continue
        for row in range(rows):
            labels = load(pattern, (tile * rows + row) * LANES)
            value = join(look_up(table, 0, labels), look_up(table, table.shape[1], labels))
            if len(light):
                value = value * get(light, tile * rows + row)
            put(points, row, value * at(terms.unwindow, row))
        clear(points, rows, plan.length)
        transform(points, plan)
        for term in range(len(terms.first)):
            total, place = join(0.0, 0.0), at(terms.first, term)
            for tap in range(term * taps, (term + 1) * taps):
                total += get(points, at(plan.order, place)) * complex_at(terms.taps, tap)
                place = place + 1 if place + 1 < plan.length else 0
            put(lanes, 0, total * _across(terms.turns, term, tile) * _factor(terms, term, tile))
            real = imaginary = np.float32(0)
            for lane in range(LANES):
                real, imaginary = real + at(lanes, lane), imaginary + at(lanes, LANES + lane)
            sums[tile, 2 * term], sums[tile, 2 * term + 1] = real, imaginary
