"""The far field of a hologram, as the eye sees it.

A DFT on the SLM's own grid misses the speckle between its samples, so the field is sampled
twice over and then averaged to replay pixels.
"""

import numpy as np
import scipy

from holodrive.optics.geometry import Lattice, Window


def far_field(
    aperture: np.ndarray, sampling: int, workers: int = 1, lower: bool = False
) -> np.ndarray:
    """With that many samples a pixel each way, unshifted; scaled so that pixels keep the power.

    A real aperture gives only the columns up to the middle: the rest are their twins. With `lower`,
    all samples lie half a pixel farther down.
    """
    rows, columns = aperture.shape[-2:]
    across = scipy.fft.fft if np.iscomplexobj(aperture) else scipy.fft.rfft
    field = across(aperture, sampling * columns, axis=-1, workers=workers)
    ramp = (
        np.exp(-1j * np.pi * np.arange(rows) / rows).astype(np.complex64)[:, None] if lower else 1
    )
    field *= np.float32(1 / np.sqrt(rows * columns)) * ramp
    return scipy.fft.fft(field, sampling * rows, axis=-2, workers=workers, overwrite_x=True)


def oversampled(aperture: np.ndarray, workers: int = 1) -> np.ndarray:
    """The far field at every half pixel."""
    return far_field(aperture, 2, workers)


def binned(samples: np.ndarray) -> np.ndarray:
    """Half-pixel samples averaged to pixels, with weights ¼, ½, ¼ around the periodic field."""
    for _ in range(2):
        between = samples[1::2]
        samples = (samples[::2] / 2 + (between + np.roll(between, 1, axis=0)) / 4).T
    return samples


def intensity(field: np.ndarray) -> np.ndarray:
    return field.real**2 + field.imag**2


def with_twin(half: np.ndarray, width: int | None = None, lower: bool = False) -> np.ndarray:
    """The whole intensity of a real aperture, from its columns up to the middle.

    Only an odd `width` needs to be given. `lower` is as in `far_field`, at one sample a pixel.
    """
    last = -1 if width and width % 2 else -2
    return np.hstack([half, np.roll(half[::-1, last:0:-1], 0 if lower else 1, axis=0)])


def window_index(lattice: Lattice, window: Window) -> tuple[np.ndarray, ...]:
    """Picks a window out of an unshifted spectrum of the grid."""
    columns, rows = lattice.frequencies(window)
    return np.ix_(rows % lattice.shape[0], columns % lattice.shape[1])
