"""The two passes over the SLM's pixels: from weights to a pattern, and from that to the spots.

A pattern is uint8. It holds each pixel's level on a multi-level SLM. On a binary one it holds the
sector of the hologram's angle, which decides the pixel's level in every sub-frame.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from holodrive.algorithms.spots.foci import Foci
from holodrive.algorithms.spots.illumination import Illumination
from holodrive.algorithms.spots.transform import SpotTransform
from holodrive.kernels.pool import thread_count


class Traced(NamedTuple):
    fields: np.ndarray
    gradient: Callable[[np.ndarray], np.ndarray]
    """From (N,) weights to the gradient of Re Σ conj(weight)·field by a multi-level SLM's phase."""


class Waves(Protocol):
    @property
    def plain(self) -> "Waves":
        """The same waves, without any kernel."""

    def pattern(self, weights: np.ndarray, spare: float, sectors: int) -> np.ndarray:
        """Quantize the weighted sum of the spots' waves and the spare light's.

        The sum is corrected and dithered first. `sectors` are as in `levels.sector_words`.
        """

    def fields(self, pattern: np.ndarray, values: np.ndarray) -> np.ndarray:
        """(N,): the field at the spots, if each lit pixel transmits `values[pattern]`."""

    def traced(self, levels: np.ndarray) -> Traced:
        """The same for levels on the grid, through the panel's crosstalk."""


class MatrixWaves:
    """By NumPy and the light model alone. It stands in while the kernels compile."""

    def __init__(
        self, laser: Illumination, foci: Foci, spare: Foci, pulse: Callable[[], None]
    ) -> None:
        self._laser = laser
        self._spots = SpotTransform(laser.light.shape, laser.beyond_lens(foci), pulse)
        self._spare = SpotTransform(laser.light.shape, spare, pulse)

    @property
    def plain(self) -> "MatrixWaves":
        return self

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
        return self._spots.propagate(table.take(pattern) * self._laser.light)

    def traced(self, levels: np.ndarray) -> Traced:
        channel, lattice, light = (
            self._laser.channel,
            self._laser.channel.lattice,
            self._laser.light,
        )
        if channel.device.binary:
            chain, drives = channel.panel.from_swings(thread_count()), np.array([1, -1])
        else:
            chain, drives = channel.panel.from_phases(thread_count()), channel.panel.phases
        field, back = chain.trace(drives.astype(np.float32).take(lattice.pixels_of(levels)))

        def gradient(weights: np.ndarray) -> np.ndarray:
            waves = self._spots.propagate_adjoint(weights) * light.conj()
            return lattice.grid_of(back(lattice.pixels_of(waves)))

        return Traced(self._spots.propagate(lattice.grid_of(field) * light), gradient)
