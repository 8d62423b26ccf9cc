"""Where one laser's spots come to focus, and what it takes to bring them there."""

import math
from typing import NamedTuple

import numpy as np
import scipy

from holodrive.optics.geometry import Window
from holodrive.optics.wavefronts import phasors
from holodrive.system.channel import Channel
from holodrive.system.microns import spots_px, spots_vergence
from holodrive.targets.spots import Spots

_MOST_TERMS = 24


class Foci(NamedTuple):
    """The wave that goes to each spot is a tilt, a lens and some astigmatism."""

    offsets: np.ndarray
    """(N, 2): from the zero order, in this laser's replay pixels."""
    curvatures: np.ndarray
    """(N, 3): waves by s², t² and st, where s runs from -1 to 1 across the SLM, and t down it."""

    @classmethod
    def of(cls, spots: Spots, channel: Channel) -> "Foci":
        vergences = spots_vergence(channel.pupil.optics, spots)
        return cls.at(channel, placed(spots, channel), vergences)

    @classmethod
    def at(cls, channel: Channel, offsets: np.ndarray, vergences: np.ndarray | float) -> "Foci":
        """A vergence is one over a focus distance, in 1/mm.

        A calibration adds the focus and astigmatism that it measured at each place.
        """
        lenses = lens(channel, np.broadcast_to(vergences, len(offsets)))
        return cls(offsets, lenses + field_curvatures(channel, offsets))

    @property
    def blur_px(self) -> np.ndarray:
        """(N, 2): the width and height of the patch that each spot lights in the far field.

        They are negative for a diverging wave.
        """
        return -8 * self.curvatures[:, :2]

    def picked(self, which: np.ndarray | slice) -> "Foci":
        return Foci(self.offsets[which], self.curvatures[which])

    def along(self, axis: int, positions: np.ndarray) -> np.ndarray:
        """(P, N) complex64: the conjugate waves at values of s (axis 0) or t (1), without st."""
        at = positions[:, None]
        return phasors(-at * (at * self.curvatures[:, axis] + self.offsets[:, axis] / 2))

    def separable(self, columns: int) -> tuple["Foci", np.ndarray]:
        """Each wave as R terms that are a row times a column, and their (R, columns) factors.

        Oblique astigmatism makes the tilt down the SLM change across it. So the wave is
        interpolated between a few columns. Spot n has terms nR to nR + R - 1.
        """
        radians = 2 * np.pi * abs(self.curvatures[:, 2]).max(initial=0)
        if radians < 0.02:
            return self, np.ones((1, columns), np.float32)
        count = min(math.ceil(radians + 2), _MOST_TERMS)
        nodes, basis = np.polynomial.legendre.leggauss(count)[0], np.polynomial.legendre.legvander
        factors = np.linalg.solve(basis(nodes, count - 1).T, basis(centered(columns), count - 1).T)
        terms = Foci(*(one.repeat(count, axis=0) for one in self))
        terms.offsets[:, 1] += 2 * np.outer(self.curvatures[:, 2], nodes).ravel()
        return terms, factors.astype(np.float32)


def centered(length: int) -> np.ndarray:
    """s or t at the middle of each pixel."""
    return (2 * np.arange(length) + 1 - length) / length


def lens(channel: Channel, vergences: np.ndarray | float) -> np.ndarray:
    """(..., 3): the curvatures of Fresnel lenses."""
    squares_um2 = np.square([*channel.lattice.extent_um, 0])
    return np.multiply.outer(vergences, -squares_um2 / (8 * channel.wavelength_nm))


def placed(spots: Spots, channel: Channel) -> np.ndarray:
    """(N, 2): the spots' offsets from the zero order, in this laser's replay pixels."""
    optics = channel.pupil.optics
    color = optics.wavelengths_nm.index(channel.wavelength_nm)
    xy = spots_px(optics, channel.lattice, spots)
    xy = xy + (optics.offsets_px[color] if optics.offsets_px else 0)
    return (xy - channel.lattice.zero_order) * min(optics.wavelengths_nm) / channel.wavelength_nm


def surrounding(channel: Channel) -> Window:
    """The replay field and one pixel more each way, which holds every spot."""
    return Window(-1, -1, *(length + 2 for length in channel.lattice.size))


def sampled(channel: Channel, values: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """(N,): smooth values over `surrounding`, at those offsets."""
    places = offsets + channel.lattice.zero_order + 1
    return scipy.ndimage.map_coordinates(values, places.T[::-1], float, order=1, mode="nearest")


def field_curvatures(channel: Channel, offsets: np.ndarray) -> np.ndarray:
    """(N, 3): what cancels the focus and astigmatism that a calibration found at those places."""
    if (field := channel.pupil.measured_field) is None:
        return np.zeros((len(offsets), 3))
    x, y = np.divide(channel.lattice.extent_um, math.hypot(*channel.lattice.extent_um))
    # Noll's terms 4, 5 and 6, whose y is upward.
    terms = [[2**0.5 * x * x, 2**0.5 * y * y, 0], [0, 0, -2 * x * y], [x * x, -y * y, 0]]
    return field.zernike_at(offsets) @ (6**0.5 * np.array(terms))
