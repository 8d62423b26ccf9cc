"""From the far field to what a viewer sees, between the replay pixels as well as on them.

Pictures here have two samples to a pixel, which holds all of an intensity's detail: 2h - 1 rows,
of which the even ones lie on the pixels' centers.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from holodrive.optics.light.arrays import Array, along, beside, namespace

EYE_PX = 0.5
"""The standard deviation of the viewer's Gaussian blur, in replay pixels."""
SHARP_EYE_PX = 0.3
"""That of a closer look, on which no solver is tuned."""


@dataclass(frozen=True, eq=False)
class Intensity:
    """(N, h, w) fields to their (h, w) intensity, averaged over time."""

    shares: np.ndarray
    """(N,): each sub-frame's share of the time."""

    def forward(self, fields: Array) -> Array:
        xp = namespace(fields)
        power = xp.real(fields) ** 2 + xp.imag(fields) ** 2
        return xp.sum(power * beside(fields, self._shares), axis=-3)

    def adjoint(self, gradient: Array, fields: Array, *_: Array) -> Array:
        return fields * (2 * beside(fields, self._shares) * gradient[..., None, :, :])

    @property
    def _shares(self) -> np.ndarray:
        return np.asarray(self.shares, np.float32)[:, None, None]


@dataclass(frozen=True)
class Viewer:
    """Blurs an intensity as the eye does. It takes all beyond the array's edge to be dark."""

    eye_px: float = EYE_PX

    def forward(self, light: Array) -> Array:
        return _convolved(light, self._taps)

    def adjoint(self, gradient: Array, *_: Array) -> Array:
        return self.forward(gradient)

    def perfect(self, pixels: np.ndarray) -> np.ndarray:
        """What this viewer sees of a perfect projector's (..., h, w) square pixels."""
        *batch, height, width = pixels.shape
        centers = np.zeros((*batch, 2 * height - 1, 2 * width - 1), np.float32)
        centers[..., ::2, ::2] = pixels
        edges = np.arange(7) / 2 + np.array([[0.5], [-0.5]])
        return _convolved(centers, np.subtract(*scipy.special.ndtr(edges / self.eye_px)).tolist())

    @cached_property
    def _taps(self) -> list[float]:
        """From the middle outward. A narrow Gaussian would alias if it were simply sampled."""
        sigma = 2 * self.eye_px
        if sigma >= 1:
            taps = np.exp(-0.5 * (np.arange(round(4 * sigma) + 1) / sigma) ** 2)
        else:
            taps = np.fft.irfft(np.exp(-2 * (np.pi * sigma * np.fft.rfftfreq(256)) ** 2))[:13]
        return (taps / (2 * taps.sum() - taps[0])).tolist()


def interpolated(pixels: np.ndarray) -> np.ndarray:
    """The smooth intensity that has these (h, w) values at the pixels' centers."""
    for _ in range(2):
        knots = np.pad(pixels, [(1, 1), (0, 0)], "edge")
        knots = scipy.ndimage.spline_filter1d(knots, 3, 0, np.float32, "nearest")  # Cubic.
        fine = np.repeat(pixels, 2, axis=0)[:-1].astype(np.float32)
        fine[1::2] = (23 * (knots[1:-2] + knots[2:-1]) + knots[:-3] + knots[3:]) / 48
        # A spline would ring on the flat ground beside a hard edge.
        same = np.pad(pixels[1:] == pixels[:-1], [(1, 1), (0, 0)])
        np.copyto(fine[1::2], pixels[1:], where=same[1:-1] & (same[:-2] | same[2:]))
        pixels = fine.T
    return np.maximum(pixels, 0)


def _convolved(values: Array, taps: list[float]) -> Array:
    """Along both axes, with a symmetric filter that is given from its middle outward."""
    for axis in -2, -1:
        total = taps[0] * values
        for shift, tap in enumerate(taps[1 : values.shape[axis]], 1):
            early, late, part = along(axis, None, -shift), along(axis, shift, None), tap * values
            total[early] += part[late]
            total[late] += part[early]
        values = total
    return values
