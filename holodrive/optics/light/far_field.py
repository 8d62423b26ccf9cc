"""From the light at the SLM to the complex field in one window of its replay field."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from holodrive.optics.geometry import Lattice, Window
from holodrive.optics.light.arrays import Array, along, beside, dft, dft_adjoint, namespace
from holodrive.optics.wavefronts import phasors


class Diamonds:
    """(H, W) diamond pixels to their (H, 2W) grid. The pupil then darkens every other point."""

    def forward(self, pixels: Array) -> Array:
        return namespace(pixels).repeat(pixels, 2, axis=-1)

    def adjoint(self, gradient: Array, *_: Array) -> Array:
        return gradient[..., ::2] + gradient[..., 1::2]


@dataclass(frozen=True, eq=False)
class FarField:
    """A DFT with `sampling` samples to a pixel, from the window's first pixel to its last.

    So at a sampling of 2 there are 2h - 1 rows, and the even ones lie on the pixels' centers.
    Phases are referred to the SLM's center. The summed intensity is the power in the window. The
    field is periodic, so the window may reach over its edge.
    """

    lattice: Lattice
    window: Window
    sampling: int = 1
    workers: int = 1

    def forward(self, aperture: Array) -> Array:
        down, across = self._axes
        field = down.forward(across.forward(aperture))
        return field * beside(field, self._factors)

    def adjoint(self, field: Array, *_: Array) -> Array:
        """With one sample to a pixel, this is the least aperture that gives the field."""
        down, across = self._axes
        return across.adjoint(down.adjoint(field * beside(field, self._factors.conj())))

    def adjoint_at(self, field: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """`adjoint`, at only those rows and columns of the grid."""
        if len(rows) * len(columns) > math.prod(self.lattice.shape) / 8:
            return self.adjoint(field)[np.ix_(rows, columns)]
        down, across = (
            phasors(np.outer(at, one.indices) / one.padded)
            for at, one in zip((rows, columns), self._axes, strict=True)
        )
        return down @ (field * self._factors.conj()) @ across.T

    @cached_property
    def _axes(self) -> list["_SampledAxis"]:
        frequencies = self.lattice.frequencies(self.window, self.sampling)[::-1]
        return [
            _SampledAxis(
                axis, length, self.sampling, np.rint(k * self.sampling).astype(int), self.workers
            )
            for axis, length, k in zip((-2, -1), self.lattice.shape, frequencies, strict=True)
        ]

    @cached_property
    def _factors(self) -> np.ndarray:
        down, across = (
            phasors(one.indices * (one.length - 1) / (2 * one.padded)) / math.sqrt(one.padded)
            for one in self._axes
        )
        return np.outer(down, across)


@dataclass(frozen=True, eq=False)
class _SampledAxis:
    """A run of the samples of a padded DFT, along one axis."""

    axis: int
    length: int
    sampling: int
    indices: np.ndarray
    workers: int

    @property
    def padded(self) -> int:
        return self.sampling * self.length

    def forward(self, values: Array) -> Array:
        if self._matrix is not None:
            return self._product(values, self._matrix)
        spectrum = dft(values, self.padded, self.axis, self.workers)
        parts = [spectrum[there] for _, there in self._runs]
        return parts[0] if len(parts) == 1 else namespace(values).concat(parts, axis=self.axis)

    def adjoint(self, samples: Array) -> Array:
        if self._matrix is not None:
            return self._product(samples, self._matrix.conj().T)
        shape = list(samples.shape)
        shape[self.axis] = self.padded
        spectrum = namespace(samples).zeros(tuple(shape), dtype=samples.dtype)
        for here, there in self._runs:
            spectrum[there] += samples[here]
        return dft_adjoint(spectrum, self.axis, self.workers)[along(self.axis, None, self.length)]

    @cached_property
    def _matrix(self) -> np.ndarray | None:
        """(samples, length), where so few samples are wanted that it is quicker than an FFT."""
        quick_length = scipy.fft.next_fast_len(self.padded) == self.padded
        if len(self.indices) > self.sampling * min(self.length / 4, 48 if quick_length else 128):
            return None
        return phasors(-np.outer(self.indices, np.arange(self.length)) / self.padded)

    def _product(self, values: Array, matrix: np.ndarray) -> Array:
        if self.axis == -2:
            return beside(values, matrix) @ values
        if isinstance(values, np.ndarray) and values.dtype == np.float32:
            # Real values need only half of the multiplications.
            return (values @ np.ascontiguousarray(matrix.T).view(np.float32)).view(np.complex64)
        return values @ beside(values, matrix.T)

    @cached_property
    def _runs(self) -> list[tuple[tuple[object, ...], tuple[object, ...]]]:
        """Slices of the samples, and of the periodic spectrum, that hold the same values."""
        places = self.indices % self.padded
        edges = [0, *(np.flatnonzero(places[1:] == 0) + 1).tolist(), len(places)]
        starts = places[edges[:-1]].tolist()
        return [
            (along(self.axis, first, last), along(self.axis, start, start + last - first))
            for first, last, start in zip(edges, edges[1:], starts, strict=False)
        ]
