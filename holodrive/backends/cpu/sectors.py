"""A hologram's levels on a multi-level device, by the sector of each pixel's angle."""

import numpy as np

from holodrive.backends.levels import FINE_SECTORS, sector_levels
from holodrive.devices.device import Device
from holodrive.kernels.jit import kernel
from holodrive.kernels.simd.angles import sector
from holodrive.kernels.simd.lanes import LANES, join
from holodrive.kernels.simd.memory import load, store


def phase_levels(device: Device, hologram: np.ndarray) -> np.ndarray:
    """`nearest_levels`, to within a fine sector, but faster."""
    size = hologram.size
    real, imaginary = np.zeros((2, size + LANES), np.float32)
    real[:size], imaginary[:size] = hologram.reshape(-1).real, hologram.reshape(-1).imag
    sectors = np.empty(size + LANES, np.uint16)
    _sort(real, imaginary, sectors)
    return sector_levels(device).take(sectors[:size]).reshape(hologram.shape)


@kernel
def _sort(real: np.ndarray, imaginary: np.ndarray, sectors: np.ndarray) -> None:
    for start in range(0, len(sectors) - LANES, LANES):
        value = join(load(real, start), load(imaginary, start))
        store(sectors, start, sector(value, FINE_SECTORS))
