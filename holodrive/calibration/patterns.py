"""The test patterns, as levels of the SLM."""

import numpy as np

from holodrive.calibration.layout import Setup
from holodrive.optics.geometry import Box
from holodrive.optics.light.far_field import FarField
from holodrive.optics.light.panel import Panel
from holodrive.optics.wavefronts import phasors

SWINGS = (0.3, 0.18, 0.45, 0.65, 1.0)
"""Shares of a multi-level SLM's range between the two levels of a grating, to be tried in turn."""
_BLOCKS = 4
_TILE_RANGES = ((0, 1), (0, 0.4), (0, 1), (0.6, 1), (0, 0.8), (0.2, 0.6), (0.2, 1), (0.4, 0.8))
"""Of the levels. Wide ones take turns with narrow ones, in which no phase can be off by a wave."""


class Patterns:
    """Makes (H, W) uint8 levels. A `correction` is in waves on the grid, and excludes the lens.

    Gratings have only two levels, so that they work whatever the phase curve is.
    """

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        rows, columns = np.indices(setup.lattice.size[::-1])
        self._checkers = ((rows + columns) % 2).astype(np.uint8)
        random = np.random.default_rng(0)
        self._order = random.random(rows.shape, np.float32)
        self._dither = random.uniform(-1, 1, rows.shape).astype(np.float32)
        self._nominal = Panel(np.unwrap(np.angle(setup.transmissions).astype(float)))
        self.set_swing(SWINGS[0])

    def set_swing(self, swing: float) -> None:
        """Choose a multi-level SLM's two levels, that share of its nominal phases apart."""
        self.swing, self._pair = swing, np.arange(2, dtype=np.uint8)
        if not self._setup.binary:
            self._pair = self._graded(0.5 + swing * np.array([-0.5, 0.5]))
        self.blank = self._pair[self._checkers * self._setup.transmissions.all()]
        """Sends no light to the window: mirrors off, or a checkerboard to light the corners."""

    def gratings(
        self,
        patches: np.ndarray,
        places: np.ndarray,
        correction: np.ndarray | float = 0.0,
        blazed: bool = False,
    ) -> np.ndarray:
        """Each of (N, 4) patches steers its light to one of (N, 2) places. The rest is blank.

        If `blazed`, a multi-level SLM whose phase rises as it should favors those over their twins.
        """
        setup, (u, v) = self._setup, self._setup.positions
        waves = setup.lens_waves + correction
        field = np.zeros(setup.lattice.shape, np.complex64)
        for patch, (x, y) in zip(patches, places, strict=True):
            rows, columns = setup.slices(patch)
            field[rows, columns] = phasors(
                waves[rows, columns] + x * u[columns] + y * v[rows, None]
            )
        field = setup.lattice.pixels_of(field)
        lit, levels = field != 0, self.blank.copy()
        if blazed:
            levels[lit] = self._graded(0.5 + self.swing * np.angle(field[lit]) / np.pi)
        else:
            # A plain threshold adds harmonics, which pass for spots. Dither makes even noise.
            levels[lit] = self._pair[(field[lit].real + self._dither[lit] < 0).view(np.uint8)]
        return levels

    def speckle(
        self, region: Box, correction: np.ndarray | float, seed: int, panel: Panel | None = None
    ) -> np.ndarray:
        """Random phases over half of a region's blocks. An odd seed lights the other half.

        Given a multi-level `panel`, it uses a whole wave, from anywhere on the curve.
        """
        setup, random = self._setup, np.random.default_rng(seed)
        window = setup.window_of(region)
        blocks = np.random.default_rng(seed // 2).permutation(_BLOCKS**2).reshape(_BLOCKS, -1)
        lit = (blocks + seed)[np.ix_(*(np.arange(n) * _BLOCKS // n for n in window.shape))] % 2
        wanted = phasors(random.random(lit.shape)) * lit.astype(np.float32)
        field = FarField(setup.lattice, window).adjoint(wanted)
        field = setup.lattice.pixels_of(field * phasors(setup.lens_waves + correction))
        if self._setup.binary or panel is None:
            return self._pair[(field.real < 0).view(np.uint8)]
        low, high = panel.span
        spare = high - low - 2 * np.pi
        return panel.levels_at(
            low + spare * (random.random() if spare > 0 else 0.5) + np.pi + np.angle(field)
        )

    def tiles(self) -> np.ndarray:
        """(E, h, w): speckle to be repeated over the SLM, each over some range of the levels."""
        lattice, random = self._setup.lattice, np.random.default_rng(1)
        shape = [min(n, int(np.clip(n // 8, 20, 64)) * 2) for n in lattice.size[::-1]]
        y, x = (np.fft.fftfreq(n) * own for n, own in zip(shape, lattice.size[::-1], strict=True))
        left, top, right, bottom = self._setup.box
        lit = np.outer((y > top) & (y < bottom), (x > left) & (x < right))
        tiles = []
        for n, (low, high) in enumerate(_TILE_RANGES):
            # Half are for a phase that falls. A little of each stays at the ends of its range.
            field = np.fft.ifft2(phasors(random.random(shape)) * (lit + 0.3))
            shares = (0.5 + 0.53 * (-1) ** (n // 2) * np.angle(field) / np.pi).clip(0, 1)
            tiles.append(self._graded(low + (high - low) * shares))
        return np.stack(tiles)

    def spot_power(self, levels: np.ndarray, place: np.ndarray) -> float:
        """The light that a pattern adds to the blank's at one place, on a perfect bench."""
        setup, (u, v) = self._setup, self._setup.positions
        change = setup.lattice.grid_of(
            setup.transmissions[levels] - setup.transmissions[self.blank]
        )
        field = (
            phasors(-place[1] * v) @ (change * phasors(-setup.lens_waves)) @ phasors(-place[0] * u)
        )
        return float(abs(field) ** 2)

    def dimmed(self, levels: np.ndarray, power: float) -> np.ndarray:
        """With so many pixels left blank that the light falls to that share. Tiles will do."""
        own = np.s_[: levels.shape[-2], : levels.shape[-1]]
        kept = self._order[own] < power**0.5
        return levels if power >= 1 else np.where(kept, levels, self.blank[own])

    def _graded(self, shares: np.ndarray) -> np.ndarray:
        """The levels at these shares of the way up the nominal phases."""
        low, high = self._nominal.span
        return self._nominal.levels_at(low + (high - low) * shares)
