"""`Waves` by the kernels of `passes`."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from holodrive.algorithms.spots import passes
from holodrive.algorithms.spots.foci import Foci, centered
from holodrive.algorithms.spots.illumination import Illumination
from holodrive.algorithms.spots.taps import (
    Terms,
    floats,
    moved_down,
    padded,
    slopes,
    terms_of,
    turns_of,
)
from holodrive.algorithms.spots.waves import MatrixWaves, Traced
from holodrive.kernels.pool import KernelPool
from holodrive.kernels.simd.fft import plan_for
from holodrive.kernels.simd.lanes import LANES
from holodrive.kernels.simd.tiles import tiles_of
from holodrive.optics.light.crosstalk import POINTS, Crosstalk
from holodrive.optics.wavefronts import phasors

_STEP = 2**21
"""Products of a tap and a tile between two chances to abandon the work: a few milliseconds."""


class _Point(NamedTuple):
    """One of the points of each pixel at which crosstalk is worked out."""

    blur: passes.Blur
    terms: Terms
    factors: np.ndarray
    """(tiles, T): on each term."""


class FastWaves:
    def __init__(
        self,
        laser: Illumination,
        foci: Foci,
        spare: Foci,
        pulse: Callable[[], None],
        pool: KernelPool,
    ) -> None:
        self._laser, self._foci, self._pool, self._pulse = laser, foci, pool, pulse
        rows, columns = laser.light.shape
        self._plan = plan_for(padded(rows))
        self._terms = terms_of(laser.beyond_lens(foci), rows, columns, pulse)
        self._spare = turns_of(spare, columns), floats(spare.along(1, centered(rows)))
        self._spare_focus = spare
        self._shape = tiles_of(columns), rows, LANES
        self._newest: tuple[np.ndarray, np.ndarray] | None = None
        """A pattern, and the same as tiles."""

    def pattern(self, weights: np.ndarray, spare: float, sectors: int) -> np.ndarray:
        laser, pattern = self._laser, np.empty(self._shape, np.uint8)
        levels = laser.sector_levels[: 0 if laser.channel.device.binary else None]
        weights = floats(self._by_term(weights))[None]
        added = np.float32(spare), *self._spare, laser.tiles[0], np.uint32(laser.seed % 2**32)
        given = self._plan, self._terms, weights, *added, sectors, levels
        self._run(passes.synthesize, *given, pattern)
        rows = _transposed(pattern).reshape(self._shape[1], -1)
        self._newest = np.ascontiguousarray(rows[:, : laser.light.shape[1]]), pattern
        return self._newest[0]

    def fields(self, pattern: np.ndarray, values: np.ndarray) -> np.ndarray:
        tiles, rows, _ = self._shape
        if self._newest is None or self._newest[0] is not pattern:
            whole = np.pad(pattern, ((0, 0), (0, -pattern.shape[1] % LANES)))
            self._newest = pattern, _transposed(whole.reshape(rows, tiles, LANES))
        table, light = np.array([values.real, values.imag], np.float32), self._laser.tiles[1]
        sums = self._sums(passes.measure, self._terms, self._newest[1], table, light)
        return self._by_spot(sums)

    def traced(self, levels: np.ndarray) -> Traced:
        laser, panel = self._laser, self._laser.channel.panel
        if not laser.fused:
            return self.plain.traced(levels)
        points, table = self._points, (panel.phases / (2 * np.pi)).astype(np.float32)
        left, top = (len(weights) // 2 for weights in points[0].blur)
        border = (top, top), (left, left + -levels.shape[1] % LANES)
        turns, light = table.take(np.pad(levels, border, "edge")), laser.tiles[1]
        line = np.polyfit(table, panel.amplitudes, 1)[::-1] if panel.amplitudes else (1, 0)
        amplitude = np.array(line, np.float32)
        sums = sum(
            self._sums(passes.measure_blurred, terms, turns, blur, amplitude, light) * factors
            for blur, terms, factors in points
        )

        def gradient(weights: np.ndarray) -> np.ndarray:
            losses = np.zeros_like(turns)
            total = np.zeros((len(levels), self._shape[0] * LANES), np.float32)
            for blur, terms, factors in points:
                tiled = floats(self._by_term(weights) * factors).reshape(len(factors), -1)
                self._run(passes.pull, self._plan, terms, tiled, turns, blur, light, losses)
                reverse = passes.Blur(*(weights[::-1].copy() for weights in blur))
                self._run(passes.subtract_blurred, losses, reverse, total)
            return total[:, : levels.shape[1]]

        return Traced(self._by_spot(sums) + self._unmodulated, gradient)

    @cached_property
    def plain(self) -> MatrixWaves:
        return MatrixWaves(self._laser, self._foci, self._spare_focus, self._pulse)

    @cached_property
    def _unmodulated(self) -> np.ndarray | float:
        if not (stray := self._laser.channel.panel.unmodulated):
            return 0.0
        return self.fields(np.zeros(self._laser.light.shape, np.uint8), np.array([stray]))

    @cached_property
    def _points(self) -> list[_Point]:
        """Each point's light counts by its place in the pixel, and by the wave's slope there."""
        (rows, columns), terms = self._laser.light.shape, self._terms
        foci = self._laser.beyond_lens(self._foci).separable(columns)[0]
        middles = (2 * LANES * (np.arange(self._shape[0])[:, None] + 0.5) - columns) / columns
        across = (foci.offsets[:, 0] + 4 * foci.curvatures[:, 0] * middles) / columns
        x_weights, y_weights = map(_neighbors, self._laser.channel.panel.crosstalk_px)
        places = (np.arange(POINTS) - (POINTS - 1) / 2) / POINTS
        factors = phasors(-np.multiply.outer(places, across)) / _whole_pixel(across)
        whole = _whole_pixel(slopes(terms, foci, rows))
        by_row = [moved_down(terms, place, 1 / whole) for place in places]
        return [
            _Point(passes.Blur(x_weight, y_weight), own, factor)
            for x_weight, factor in zip(x_weights, factors, strict=True)
            for y_weight, own in zip(y_weights, by_row, strict=True)
        ]

    def _by_term(self, weights: np.ndarray) -> np.ndarray:
        return weights.conj().repeat(len(self._terms.factors))

    def _by_spot(self, sums: Any) -> np.ndarray:
        return sums.sum(axis=0, dtype=complex).reshape(-1, len(self._terms.factors)).sum(axis=1)

    def _sums(self, code: Any, terms: Terms, *arguments: Any) -> np.ndarray:
        sums = np.empty((self._shape[0], len(terms.first)), np.complex64)
        self._run(code, self._plan, terms, *arguments, sums.view(np.float32))
        return sums

    def _run(self, code: Any, *arguments: Any) -> None:
        tiles = self._shape[0]
        step = max(_STEP // (self._terms.taps.size // 2 + 1), self._pool.size)
        for start in range(0, tiles, step):
            self._pulse()
            stop = min(start + step, tiles)
            self._pool.run(code, stop - start, start, stop, *arguments)


def _neighbors(sigma_px: float) -> np.ndarray:
    """(points, taps): what each point takes from the pixels around it, by the light model."""
    reach = int(np.ceil(5 * sigma_px)) + 1
    impulse = (np.arange(2 * reach + 1) == reach).astype(np.float32)[None]
    weights = Crosstalk((sigma_px, 0)).forward(impulse)[0].reshape(-1, POINTS)[::-1].T
    return np.ascontiguousarray(weights[:, (weights + weights[:, ::-1]).max(axis=0) > 1e-6])


def _whole_pixel(cycles: np.ndarray) -> np.ndarray:
    """What a flat pixel's points add up to, in a wave of so many cycles a pixel."""
    places = (np.arange(POINTS) - (POINTS - 1) / 2) / POINTS
    radians = 2 * np.pi * cycles.clip(-0.6, 0.6).astype(np.float32)
    return np.sum([np.cos(radians * float(place)) for place in places], axis=0)


def _transposed(pattern: np.ndarray) -> np.ndarray:
    """(a, b, 16) bytes as (b, a, 16). NumPy moves them sooner as one value of 16 bytes."""
    return np.ascontiguousarray(pattern.view("V16").swapaxes(0, 1)).view(np.uint8)
