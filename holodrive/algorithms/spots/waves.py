"""The two passes over the SLM's pixels: from weights to a pattern, and from that to the spots.

A pattern is uint8. It holds each pixel's level on a multi-level SLM. On a binary one it holds the
sector of the hologram's angle, which decides the pixel's level in every sub-frame.
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from holodrive.algorithms.spots.foci import Foci
from holodrive.algorithms.spots.illumination import Illumination
from holodrive.algorithms.spots.transform import SpotTransform


class Waves(Protocol):
    def pattern(self, weights: np.ndarray, spare: float, sectors: int) -> np.ndarray:
        """Quantize the weighted sum of the spots' waves and the spare light's.

        The sum is corrected and dithered first. `sectors` are as in `levels.sector_words`.
        """

    def fields(self, pattern: np.ndarray, values: np.ndarray) -> np.ndarray:
        """(N,): the field at the spots, if each lit pixel transmits `values[pattern]`."""

    def propagate(self, transmission: np.ndarray) -> np.ndarray:
        """The same for any complex64 transmission on the grid."""


class MatrixWaves:
    """By NumPy alone, for when the kernels are not compiled yet."""

    def __init__(
        self, laser: Illumination, foci: Foci, spare: Foci, pulse: Callable[[], None]
    ) -> None:
        self._laser = laser
        self._spots = SpotTransform(laser.light.shape, laser.beyond_lens(foci), pulse)
        self._spare = SpotTransform(laser.light.shape, spare, pulse)

    def pattern(self, weights: np.ndarray, spare: float, sectors: int) -> np.ndarray:
        laser, hologram = self._laser, self._spots.propagate_adjoint(weights)
        if spare:
            hologram += self._spare.propagate_adjoint(np.array([spare]))
        if laser.correction is not None:
            hologram *= laser.correction
        turns = np.angle(hologram + laser.dither) / np.float32(2 * np.pi)
        found = ((turns + 0.75) * sectors).astype(np.int32) % sectors
        return found.astype(np.uint8) if laser.channel.device.binary else laser.sector_levels[found]

    def fields(self, pattern: np.ndarray, values: np.ndarray) -> np.ndarray:
        real = not np.imag(values).any()
        table = values.real.astype(np.float32) if real else values.astype(np.complex64)
        return self.propagate(table.take(pattern))

    def propagate(self, transmission: np.ndarray) -> np.ndarray:
        return self._spots.propagate(transmission * self._laser.light)
