"""The parts of a calibration that describe the SLM itself, and the field that it lights."""

from dataclasses import dataclass

import numpy as np

from holodrive.optics import wavefronts
from holodrive.optics.field_aberration import spline_weights
from holodrive.optics.geometry import Box, Lattice


@dataclass(frozen=True, eq=False)
class PanelRecord:
    """What the SLM does to one laser's light.

    A wide patch at level l sends out amplitudes[l]·exp(i·phases[l]) + unmodulated.
    """

    phases: np.ndarray
    """(L,) radians, unwrapped, since crosstalk blurs them. They may fall. A DMD's are 0."""
    amplitudes: np.ndarray
    """(L,), the largest of which is 1."""
    unmodulated: complex
    crosstalk_px: tuple[float, float]
    """The standard deviations along x and y of the Gaussian that blurs the phase."""

    @property
    def levels(self) -> np.ndarray:
        """(L,) complex64: what each level does to the light, with the unmodulated part."""
        return (self.amplitudes * np.exp(1j * self.phases) + self.unmodulated).astype(np.complex64)


@dataclass(frozen=True, eq=False)
class FieldRecord:
    """How the light changes across the replay field. Places are replay pixels from the zero order.

    The maps' samples run evenly from edge to edge of `area`. Beyond it, the nearest edge holds.
    """

    area: Box
    vignetting: np.ndarray
    """(h, w) intensity, relative to the envelope of pixels with `fill_factor`. At most 1."""
    fill_factor: float
    zernike_waves: np.ndarray
    """(3, h, w): Noll's terms 4, 5 and 6 to add to the correction, as `optics.zernike` has them."""

    def brightness(self, lattice: Lattice, columns: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """(rows, columns) float32: the pixels' envelope times the vignetting."""
        envelope = wavefronts.pixel_envelope(lattice, self.fill_factor, columns, rows)
        down, across = self._weights(columns, rows)
        return (envelope * np.maximum(down @ self.vignetting @ across.T, 1e-6)).astype(np.float32)

    def zernike_over(self, columns: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """(3, rows, columns) waves."""
        down, across = self._weights(columns, rows)
        return down @ self.zernike_waves @ across.T

    def zernike_at(self, places: np.ndarray) -> np.ndarray:
        """(N, 3) waves at (N, 2) places."""
        down, across = self._weights(places[:, 0], places[:, 1])
        return ((down @ self.zernike_waves) * across).sum(-1).T

    def _weights(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        tall, wide = self.vignetting.shape
        left, top, right, bottom = self.area
        return spline_weights(y, top, bottom, tall), spline_weights(x, left, right, wide)
