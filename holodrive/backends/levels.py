"""From a hologram's angle to the SLM's levels."""

import numpy as np

from holodrive.devices.device import Device
from holodrive.devices.packing import Packing

FINE_SECTORS = 16384
"""For a multi-level device, whose levels may be uneven."""


def rotations(device: Device, count: int) -> np.ndarray:
    """The angles by which a set of `count` sub-frames turns its hologram.

    They divide one step between levels: πn/N on a binary SLM, where a half turn would only
    invert a sub-frame, and 2πn/(LN) on L levels.
    """
    return 2 * np.pi * np.arange(count) / (len(device.phases) * count)


def nearest_levels(device: Device, hologram: np.ndarray) -> np.ndarray:
    """uint8: the level nearest in phase to each complex value."""
    if device.binary:
        return (hologram.real < 0).view(np.uint8)
    phases = device.phases % (2 * np.pi)
    # A panel that reaches past a whole wave uses its first turn only: a mix of both would put
    # very different voltages side by side.
    usable = np.flatnonzero(abs(device.phases - device.phases[0]) < 2 * np.pi)
    order = usable[np.argsort(phases[usable], kind="stable")]
    ring = np.concatenate([phases[order[-1:]] - 2 * np.pi, phases[order], phases[order[:1]]])
    ring[-1] += 2 * np.pi
    place = np.searchsorted((ring[:-1] + ring[1:]) / 2, np.angle(hologram) % (2 * np.pi))
    return order[(place - 1) % len(order)].astype(np.uint8)


def sector_centers(count: int) -> np.ndarray:
    return 2 * np.pi * ((np.arange(count) + 0.5) / count + 0.25)


def sector_levels(device: Device) -> np.ndarray:
    """(FINE_SECTORS,) uint8: the nearest level, by the sector of a value's angle."""
    return nearest_levels(device, np.exp(1j * sector_centers(FINE_SECTORS)))


def sector_words(packing: Packing, subframes: range, fine: int = FINE_SECTORS) -> np.ndarray:
    """(S, cell rows, cell columns) uint32: a whole set's video bits, by a pixel's angle.

    The angle alone decides all of a pixel's rotations. Its sector is
    floor((angle/2π − ¼)·S) mod S; starting at a quarter turn puts every binary threshold on a
    sector's edge.
    """
    device = packing.device
    count = 2 * len(subframes) if device.binary else fine
    centers = sector_centers(count)
    words = np.zeros((count, *packing.codes.shape[2:]), np.uint32)
    for subframe, angle in zip(subframes, rotations(device, len(subframes)), strict=True):
        words |= packing.codes[subframe, nearest_levels(device, np.exp(1j * (centers + angle)))]
    return words
