"""Between the SLM and a few points of its replay field, by one matrix product along each axis."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from holodrive.optics.wavefronts import phasors, pixel_envelope
from holodrive.system.channel import Channel
from holodrive.system.microns import spots_px, spots_vergence
from holodrive.targets.spots import Spots


def placed(spots: Spots, channel: Channel) -> np.ndarray:
    """(N, 2): the spots' offsets from the zero order, in this laser's replay pixels."""
    optics = channel.pupil.optics
    color = optics.wavelengths_nm.index(channel.wavelength_nm)
    xy = spots_px(optics, channel.lattice, spots)
    xy = xy + (optics.offsets_px[color] if optics.offsets_px else 0)
    return (xy - channel.lattice.zero_order) * min(optics.wavelengths_nm) / channel.wavelength_nm


def distances_mm(spots: Spots, channel: Channel) -> np.ndarray:
    """(N,): where the spots focus, with inf for the far field."""
    with np.errstate(divide="ignore"):
        return 1 / spots_vergence(channel.pupil.optics, spots)


def blur_px(channel: Channel, distances_mm: np.ndarray) -> np.ndarray:
    """(N, 2): the width and height of the patch that each spot lights in the far field."""
    return np.square(channel.lattice.extent_um) / (channel.wavelength_nm * distances_mm[:, None])


def envelope(channel: Channel, offsets: np.ndarray) -> np.ndarray:
    """(N,): the share of its light that the pixels' own envelope leaves each spot."""
    x, y = offsets.T
    # With y as one row, each x meets only its own y.
    return pixel_envelope(channel.lattice, channel.device.fill_factor or 0, x, y[None]).ravel()


@dataclass(frozen=True, eq=False)
class SpotTransform:
    """A DFT at N points, each with its own focus. Phases are referred to the SLM's center.

    A tilt and a Fresnel lens are both a function of the row times one of the column. `down` is
    (rows, N) and `across` is (columns, N), both complex64.
    """

    down: np.ndarray
    across: np.ndarray

    @classmethod
    def of(cls, channel: Channel, offsets: np.ndarray, distances_mm: np.ndarray) -> Self:
        curvature = channel.lattice.spacing_um**2 / (2 * channel.wavelength_nm * distances_mm)

        def waves(length: int, cycles: np.ndarray) -> np.ndarray:
            position = np.arange(length)[:, None] - (length - 1) / 2
            return phasors(position * (position * curvature - cycles / length))

        rows, columns = channel.lattice.shape
        return cls(waves(rows, offsets[:, 1]), waves(columns, offsets[:, 0]))

    def propagate(self, aperture: np.ndarray) -> np.ndarray:
        """(N,): the sum over a float32 or complex64 aperture that gives each spot's field."""
        if np.iscomplexobj(aperture):
            rows = aperture @ self.across
        else:
            rows = (aperture @ self.across.view(np.float32)).view(np.complex64)
        return np.einsum("rn,rn->n", rows, self.down)

    def propagate_adjoint(self, fields: np.ndarray) -> np.ndarray:
        """(rows, columns) complex64: the sum of the waves that go to the spots."""
        conjugate = (self.down * fields.conj().astype(np.complex64)) @ self.across.T
        return np.conjugate(conjugate, out=conjugate)

    def real_adjoint(self, fields: np.ndarray) -> np.ndarray:
        """The real part of `propagate_adjoint`, in half the time."""
        rows = self.down.conj() * fields.astype(np.complex64)
        return rows.view(np.float32) @ self.across.view(np.float32).T
