"""The test patterns, as levels of the SLM."""

import numpy as np

from holodrive.backends.levels import nearest_levels
from holodrive.calibration.layout import Setup
from holodrive.devices.device import Device
from holodrive.optics.geometry import Box
from holodrive.optics.wavefronts import phasors

_SPECKLE_BLOCKS = 4


class Patterns:
    """Makes (H, W) uint8 levels. A `correction` is in waves on the grid, and excludes the lens."""

    def __init__(self, setup: Setup, device: Device) -> None:
        self._setup, self._device = setup, device
        rows, columns = np.indices(device.size[::-1])
        self.blank = np.zeros(rows.shape, np.uint8)
        """Sends no light to the window: mirrors off, or a checkerboard to light the corners."""
        if device.modulation != "binary-amplitude":
            self.blank = nearest_levels(device, np.array([1, -1], complex))[(rows + columns) % 2]
        random = np.random.default_rng(0)
        self._order = random.random(rows.shape, np.float32)
        self._dither = random.uniform(-1, 1, rows.shape).astype(np.float32)

    def gratings(
        self, patches: np.ndarray, places: np.ndarray, correction: np.ndarray | float = 0.0
    ) -> np.ndarray:
        """Each of (N, 4) patches steers its light to one of (N, 2) places. The rest is blank."""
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
        # A plain threshold adds harmonics, which pass for spots. Dither turns them to even noise.
        dither = self._dither[lit] if self._device.binary else 0
        levels[lit] = nearest_levels(self._device, field[lit] + dither)
        return levels

    def speckle(self, region: Box, correction: np.ndarray, seed: int) -> np.ndarray:
        """Random phases over half of a region's blocks, so that no two pictures look alike."""
        setup, (u, v), random = self._setup, self._setup.positions, np.random.default_rng(seed)
        x, y = (
            np.arange(region.left, region.right) + 0.5,
            np.arange(region.top, region.bottom) + 0.5,
        )
        blocks = random.permutation(_SPECKLE_BLOCKS**2).reshape(_SPECKLE_BLOCKS, -1) % 2
        lit = blocks[np.ix_(*(np.arange(len(k)) * _SPECKLE_BLOCKS // len(k) for k in (y, x)))]
        wanted = phasors(random.random(lit.shape)) * lit.astype(np.float32)
        field = phasors(np.outer(v, y)) @ wanted @ phasors(np.outer(x, u))
        field *= phasors(setup.lens_waves + correction)
        return nearest_levels(self._device, setup.lattice.pixels_of(field))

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
        """With so many pixels left blank that the pattern's light falls to that share."""
        return levels if power >= 1 else np.where(self._order < power**0.5, levels, self.blank)
