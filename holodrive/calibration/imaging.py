"""The camera as the last stage of the light model: from an intensity to its pixels' values."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from holodrive.calibration import pictures
from holodrive.calibration.camera_map import CameraMap
from holodrive.calibration.layout import center_of
from holodrive.optics.geometry import Box
from holodrive.optics.wavefronts import phasors

BLUR_SPREADS = np.array([5, 5, 1, 1, 0.2, 0.2])
"""How large each term of the blur may be expected to be."""
_HALOS_PX = (2, 6)


class Samples(NamedTuple):
    """The camera's pixels that look into a box of the replay field."""

    places: np.ndarray
    """(N, 2)"""
    values: np.ndarray
    """(E, N) float32, for E pictures."""
    valid: np.ndarray
    """(E, N) bool: not saturated."""

    @classmethod
    def of(
        cls, seen: Sequence[np.ndarray], camera: CameraMap, box: Box, binning: int, most: int
    ) -> "Samples":
        """If there are more than `most`, that many are drawn at random."""
        x, y = np.linspace(*box[::2], 9), np.linspace(*box[1::2], 9)
        outline = camera.pixels(np.stack(np.meshgrid(x, y), -1).reshape(-1, 2))
        low = np.maximum(outline.min(0), 0).astype(int)
        high = np.maximum(np.ceil(outline.max(0)).astype(int), low + binning)
        crops = [picture[low[1] : high[1], low[0] : high[0]] for picture in seen]
        values = np.stack([pictures.binned(crop, binning) for crop in crops])
        ceiling = 0.98 * max(picture.max() for picture in seen)
        valid = np.stack([pictures.binned(crop >= ceiling, binning) == 0 for crop in crops])
        wanted = np.prod(box.size) * (camera.scale(center_of(box)) / binning) ** 2
        drawn = np.random.default_rng(0).random(values.shape[1:], np.float32) < most / wanted
        rows, columns = np.nonzero(drawn)
        pixels = (np.stack([columns, rows], -1) + 0.5) * binning - 0.5 + low
        with np.errstate(all="ignore"):  # Far from the box, the map may have no inverse.
            places = camera.places(pixels, center_of(box))
            inside = ((places > box[:2]) & (places < box[2:])).all(-1)
        at = np.s_[:, rows[inside], columns[inside]]
        return cls(
            places[inside], np.ascontiguousarray(values[at]), np.ascontiguousarray(valid[at])
        )


def cubic_taps(at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(N, 4) indices and weights of the cubic B-splines that reach these fractional indices."""
    indices = np.floor(at).astype(np.int32)[:, None] + np.arange(-1, 3, dtype=np.int32)
    distance = abs(at[:, None] - indices).astype(np.float32)
    outer, inner = np.maximum(2 - distance, 0), np.maximum(1 - distance, 0)
    return indices, (outer * outer * outer - 4 * inner * inner * inner) / 6


class Imaging:
    """(E, h, w) intensities, at two samples a replay pixel, to (E, N) values. It is linear."""

    def __init__(
        self,
        shape: tuple[int, int],
        places: np.ndarray,
        shifts: np.ndarray,
        jacobian: np.ndarray,
        blur: np.ndarray,
        soften_px: float = 0.0,
    ) -> None:
        """The (N, 2) `places` count from the first sample, and each picture has moved by a shift.

        `jacobian` gives the pixels' shape. `blur` is a Gaussian's three covariances in camera
        pixels, a term for its tails, and the shares of two halos. `soften_px` blurs it further.
        """
        self._shape = shape
        self._padded = tall, wide = tuple(scipy.fft.next_fast_len(n, True) for n in shape)
        (columns, across), (rows, down) = (cubic_taps(at) for at in 2 * places.T)
        indices = (rows[:, :, None] % tall * wide + columns[:, None, :] % wide).ravel()
        weights = (down[:, :, None] * across[:, None, :]).ravel()
        starts = np.arange(0, len(weights) + 1, 16, dtype=np.int32)
        self._sampling = scipy.sparse.csr_array(
            (weights, indices, starts), (len(places), tall * wide)
        )
        x = 2 * np.fft.rfftfreq(wide).astype(np.float32)[None, :]
        y = 2 * np.fft.fftfreq(tall).astype(np.float32)[:, None]
        p, q = (x * step[0] + y * step[1] for step in np.linalg.inv(jacobian).T.tolist())
        gaussian, squared = -2 * np.pi**2, p * p + q * q
        self.by_shift = [(2j * np.pi * one).astype(np.complex64) for one in (x, y)]
        self.by_blur = [gaussian * p * p, gaussian * q * q, gaussian * p * q, gaussian * squared**2]
        self.by_blur += [np.exp(gaussian * px**2 * squared) - 1 for px in _HALOS_PX]
        exponent = sum(term * rate for term, rate in zip(blur.tolist(), self.by_blur, strict=True))
        exponent = np.minimum(exponent, 2) + gaussian * soften_px**2 * (x * x + y * y)
        # Dividing by the B-splines' own response makes them interpolate.
        splines = (2 + np.cos(np.pi * x)) * (2 + np.cos(np.pi * y)) / 9
        transfer = np.sinc(p) * np.sinc(q) * np.exp(np.maximum(exponent, -30)) / splines
        moves = phasors(x * shifts[:, :1, None]) * phasors(y * shifts[:, 1:, None])
        self._transfer = transfer.astype(np.float32) * moves

    def forward(self, light: np.ndarray) -> np.ndarray:
        return self._sampled(self._spectra(light))

    def adjoint(self, gradient: np.ndarray, *_: np.ndarray) -> np.ndarray:
        spread = np.stack([one @ self._sampling for one in gradient]).reshape(-1, *self._padded)
        spread = scipy.fft.irfft2(scipy.fft.rfft2(spread) * self._transfer.conj(), self._padded)
        return spread[:, : self._shape[0], : self._shape[1]]

    def derivatives(self, light: np.ndarray, rates: Sequence[np.ndarray]) -> np.ndarray:
        """(K, E, N), for some of `by_shift` and `by_blur`."""
        spectra = self._spectra(light)
        return np.stack([self._sampled(spectra * rate) for rate in rates])

    def _spectra(self, light: np.ndarray) -> np.ndarray:
        return scipy.fft.rfft2(light, self._padded) * self._transfer

    def _sampled(self, spectra: np.ndarray) -> np.ndarray:
        blurred = scipy.fft.irfft2(spectra, self._padded).reshape(len(spectra), -1)
        return np.ascontiguousarray((self._sampling @ blurred.T).T)
