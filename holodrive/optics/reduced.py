"""A small SLM whose whole replay field is the real one's window.

Light in a window varies slowly across the SLM, so a window-sized aperture models the speckle
between replay pixels almost exactly, at a fraction of the cost.
"""

import numpy as np
import scipy

from holodrive.optics.fitting import resized
from holodrive.optics.geometry import Lattice, Window


class ReducedAperture:
    """Its field is the window, grown to a size that transforms quickly; `inner` picks it out.

    `ramp` takes the small aperture's DFT to the real field's values: the two grids have
    different centers. It turns by `ramp_turns` for each row and column.
    `beam` is the beam's amplitude on the small aperture, or None.
    """

    def __init__(self, lattice: Lattice, window: Window, beam: np.ndarray | None) -> None:
        rows, columns = self.shape = (
            _length(window.height, lattice.size[1]),
            _length(window.width, lattice.size[0]),
        )
        x, y = (columns - window.width) // 2, (rows - window.height) // 2
        self.inner = Window(x, y, window.width, window.height)
        self.beam = None if beam is None else resized(beam, self.shape).astype(np.float32)
        self.ramp_turns = tuple(
            (1 / large - 1 / small) / 2
            for small, large in zip(self.shape, lattice.shape, strict=True)
        )
        down, across = (
            np.exp(2j * np.pi * turns * np.arange(length))
            for turns, length in zip(self.ramp_turns, self.shape, strict=True)
        )
        self.ramp = np.outer(down, across).astype(np.complex64)

    def padded(self, inside: np.ndarray) -> np.ndarray:
        """A window's values in the small field, with 0 around them."""
        values = np.zeros(self.shape, inside.dtype)
        values[self.inner.slices] = inside
        return values

    def aperture(self, field: np.ndarray) -> np.ndarray:
        """The small aperture that gives this small field."""
        return scipy.fft.ifft2(field * self.ramp.conj(), norm="ortho")


def separable(beam: np.ndarray | None) -> np.ndarray | None:
    """A beam as its column profile times its row profile: exact for an upright Gaussian."""
    return None if beam is None else np.outer(*beam_profiles(beam))


def beam_profiles(beam: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The RMS amplitude of each row, and of each column."""
    return np.sqrt(np.mean(beam**2, axis=1)), np.sqrt(np.mean(beam**2, axis=0))


def _length(window: int, field: int) -> int:
    """The next length that transforms quickly, or the whole field if that is shorter."""
    return min(int(scipy.fft.next_fast_len(max(window, 2), real=True)), field)
