"""The focal plane of the lens that forms the replay field, in microns."""

import numpy as np
from numpy.typing import ArrayLike

from holodrive.errors import InputError
from holodrive.optics.geometry import Lattice
from holodrive.session.settings import OpticsSettings
from holodrive.targets.spots import Spots


def pixel_um(optics: OpticsSettings, lattice: Lattice) -> np.ndarray:
    """The width and height of one replay pixel of the shortest wavelength."""
    area_um2 = min(optics.wavelengths_nm) * _focal_length_mm(optics)  # nm·mm is µm².
    return area_um2 / np.array(lattice.extent_um)


def to_um(optics: OpticsSettings, lattice: Lattice, xy_px: ArrayLike) -> np.ndarray:
    """From the replay field's top left corner to microns from the zero order, y downward."""
    return np.subtract(xy_px, lattice.zero_order) * pixel_um(optics, lattice)


def spots_px(optics: OpticsSettings, lattice: Lattice, spots: Spots) -> np.ndarray:
    """(N, 2): the spots' positions in replay pixels, whatever their unit."""
    if spots.unit == "px":
        return spots.xy
    return spots.xy / pixel_um(optics, lattice) + lattice.zero_order


def vergence_at(optics: OpticsSettings, z_um: ArrayLike) -> np.ndarray:
    """One over the focus distance, in 1/mm, that lies `z_um` beyond the session's focus.

    It is negative where the light must leave the SLM diverging.
    """
    shift = np.divide(z_um, 1000 * _focal_length_mm(optics) ** 2)
    return 1 / (optics.distance_mm or np.inf) - shift


def depth_um(optics: OpticsSettings, vergence: ArrayLike) -> np.ndarray:
    """The inverse of `vergence_at`."""
    return (vergence_at(optics, 0) - vergence) * 1000 * _focal_length_mm(optics) ** 2


def spots_vergence(optics: OpticsSettings, spots: Spots) -> np.ndarray:
    """(N,): one over each spot's focus distance, in 1/mm. The far field is 0."""
    if spots.z_um is not None:
        return vergence_at(optics, spots.z_um)
    if spots.z_mm is not None:
        return 1 / spots.z_mm
    return np.full(len(spots), 1 / (optics.distance_mm or np.inf))


def _focal_length_mm(optics: OpticsSettings) -> float:
    if optics.focal_length_mm is None:
        raise InputError(
            "Positions and depths in microns need the focal length of the lens that forms the"
            " replay field. Set it in the session, or with --set optics.focal_length_mm=200.",
            "optics.focal_length_mm",
        )
    return optics.focal_length_mm
