"""What the camera should see of speckle patterns, for a given pupil, and the gradient of that.

The patterns light only a small region of the replay field, and the pupil that is left to find is
smooth. So the model works on a grid the size of that region, whatever the size of the SLM.
"""

from collections.abc import Sequence

import numpy as np
import scipy

from holodrive.calibration.layout import Setup, center_of
from holodrive.optics.geometry import Box
from holodrive.optics.replay import intensity
from holodrive.optics.wavefronts import phasors

_MARGIN_PX = 16
"""How far outside the region the pupil can take light from."""


def cubic_taps(at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(N, 4) indices and weights of the cubic B-splines that reach these fractional indices."""
    indices = np.floor(at).astype(np.int32)[:, None] + np.arange(-1, 3, dtype=np.int32)
    distance = abs(at[:, None] - indices).astype(np.float32)
    return indices, (np.maximum(2 - distance, 0) ** 3 - 4 * np.maximum(1 - distance, 0) ** 3) / 6


def spline_basis(positions: np.ndarray, spans: int) -> np.ndarray:
    """(N, spans + 3): B-splines over -0.5..0.5, held at their last values beyond."""
    indices, weights = cubic_taps(np.clip(positions + 0.5, 0, 1 - 1e-6) * spans + 1)
    basis = np.zeros((len(positions), spans + 3), np.float32)
    np.put_along_axis(basis, indices, weights, 1)
    return basis


class SpeckleModel:
    """It has two samples a replay pixel, so the SLM fills the middle half of their transform."""

    def __init__(
        self, setup: Setup, region: Box, patterns: Sequence[np.ndarray], waves: np.ndarray
    ) -> None:
        """`waves` is the aberration known so far. The pupil given later multiplies it."""
        wide, tall = (
            2 * scipy.fft.next_fast_len(int(n) + 2 * _MARGIN_PX, True) for n in region.size
        )
        self._shape = tall, wide
        self._origin = center_of(region) - np.array([wide, tall]) / 4
        self.positions = tuple(2 * np.fft.fftfreq(n) for n in (wide, tall))
        """u of the pupil's columns, and v of its rows."""
        across, down = (
            phasors(-np.outer(start + np.arange(n) / 2, at))
            for start, n, at in zip(self._origin, (wide, tall), setup.positions, strict=True)
        )
        known, grid_of = phasors(waves - setup.lens_waves), setup.lattice.grid_of
        fields = [down @ (grid_of(setup.transmissions[p]) * known) @ across.T for p in patterns]
        self._apertures = scipy.fft.ifft2(np.stack(fields))
        self._apertures /= np.sqrt(intensity(self._apertures[0]).sum())
        self._cycles = np.fft.rfftfreq(wide)[None, :], np.fft.fftfreq(tall)[:, None]

    def aim(
        self, places: np.ndarray, shifts: np.ndarray, jacobian: np.ndarray, blur: float
    ) -> None:
        """Say where the (N, 2) camera pixels look, and how far each picture has moved from there.

        `jacobian` gives the pixels' shape, and `blur` is a variance in square camera pixels.
        """
        tall, wide = self._shape
        (columns, across), (rows, down) = (cubic_taps(at) for at in 2 * (places - self._origin).T)
        indices = (rows[:, :, None] % tall * wide + columns[:, None, :] % wide).ravel()
        weights = (down[:, :, None] * across[:, None, :]).ravel()
        starts = np.arange(0, len(weights) + 1, 16)
        self._sampling = scipy.sparse.csr_array(
            (weights, indices, starts), (len(places), tall * wide)
        )
        x, y = self._cycles
        along = [2 * (x * step[0] + y * step[1]) for step in np.linalg.inv(jacobian).T]
        spread = -2 * np.pi**2 * (along[0] ** 2 + along[1] ** 2)
        self._rates = [r.astype(np.complex64) for r in (4j * np.pi * x, 4j * np.pi * y, spread)]
        # Dividing by the B-splines' own response makes them interpolate.
        splines = (2 + np.cos(2 * np.pi * x)) * (2 + np.cos(2 * np.pi * y)) / 9
        transfer = np.sinc(along[0]) * np.sinc(along[1]) * np.exp(blur * spread) / splines
        moves = phasors(2 * x * shifts[:, :1, None]) * phasors(2 * y * shifts[:, 1:, None])
        self._transfer = transfer.astype(np.float32) * moves

    def pictures(self, pupil: np.ndarray) -> np.ndarray:
        """(E, N) for a complex64 pupil. `gradient` and `derivatives` refer to the last call."""
        self._fields = scipy.fft.fft2(self._apertures * pupil, overwrite_x=True)
        self._spectra = scipy.fft.rfft2(intensity(self._fields)) * self._transfer
        return self._sampled(self._spectra)

    def derivatives(self) -> list[np.ndarray]:
        """Of the pictures, by the places' x, their y and the blur."""
        return [self._sampled(self._spectra * rate) for rate in self._rates]

    def gradient(self, errors: np.ndarray) -> np.ndarray:
        """Of sum(errors × pictures), by the pupil's real part, plus i times that by the other."""
        spread = np.ascontiguousarray((self._sampling.T @ errors.T).T).reshape(-1, *self._shape)
        spread = scipy.fft.irfft2(scipy.fft.rfft2(spread) * self._transfer.conj(), self._shape)
        back = scipy.fft.ifft2(self._fields * spread, norm="forward", overwrite_x=True)
        return 2 * (back * self._apertures.conj()).sum(0)

    def _sampled(self, spectra: np.ndarray) -> np.ndarray:
        blurred = scipy.fft.irfft2(spectra, self._shape).reshape(len(spectra), -1)
        return np.ascontiguousarray((self._sampling @ blurred.T).T)
