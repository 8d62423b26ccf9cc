"""Between the SLM and the complex field in one window of its replay field."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from holodrive.optics.geometry import Lattice, Window
from holodrive.optics.wavefronts import phasors


@dataclass(frozen=True, eq=False)
class WindowTransform:
    """A DFT with `sampling` samples to a pixel, from the window's first pixel to its last.

    Phases are referred to the SLM's center. The summed intensity is the power in the window.
    """

    lattice: Lattice
    window: Window
    sampling: int = 1
    workers: int = 1

    def propagate(self, aperture: np.ndarray) -> np.ndarray:
        """A (rows, columns) aperture's complex64 field."""
        (rows, columns), (down, across) = self._lengths, self._indices
        field = scipy.fft.fft(aperture, columns, axis=1, workers=self.workers)[:, across]
        return scipy.fft.fft(field, rows, axis=0, workers=self.workers)[down] * self._factors

    def propagate_adjoint(self, field: np.ndarray) -> np.ndarray:
        """With one sample to a pixel, this is the least aperture that gives the field."""
        return self._inverse(self._inverse((field * self._factors.conj()).T, 0).T, 1)

    def _inverse(self, lines: np.ndarray, axis: int) -> np.ndarray:
        """Each line's inverse DFT, where the lines run along that axis of the grid."""
        spectrum = np.zeros((len(lines), self._lengths[axis]), np.complex64)
        spectrum[:, self._indices[axis]] = lines
        lines = scipy.fft.ifft(spectrum, norm="forward", overwrite_x=True, workers=self.workers)
        return lines[:, : self.lattice.shape[axis]]

    @property
    def _lengths(self) -> tuple[int, ...]:
        return tuple(self.sampling * length for length in self.lattice.shape)

    @cached_property
    def _indices(self) -> tuple[np.ndarray, ...]:
        """Signed, for the rows and then the columns."""
        ends = (self.sampling * k[[0, -1]] for k in self.lattice.frequencies(self.window)[::-1])
        return tuple(np.arange(first, last + 1) for first, last in ends)

    @cached_property
    def _factors(self) -> np.ndarray:
        axes = zip(self._indices, self.lattice.shape, self._lengths, strict=True)
        down, across = (phasors(k * (length - 1) / (2 * padded)) for k, length, padded in axes)
        return np.outer(down, across) / math.sqrt(math.prod(self._lengths))
