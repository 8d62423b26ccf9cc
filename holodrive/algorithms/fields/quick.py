"""A complex field in one pass, where its window is only a few rows tall.

Each column of pixels is set from the top down. It keeps the error that it has so far sent to the
window's middle row, and each pixel takes the level that best pays that back. So the noise has a
zero on that row, and is weak near it.
"""

import math

import numpy as np

from holodrive.algorithms.fields.reach import Reach
from holodrive.backends.levels import FINE_SECTORS, sector_levels
from holodrive.kernels.jit import kernel, part
from holodrive.optics.light.far_field import FarField

_SUM_SHARE = 0.3
"""How much the sum of past errors counts too, which makes the zero a double one."""
_BINARY_EXCESS = 3.8
"""By experiment, binary pixels brighten a row by this times its squared distance from the middle
one, in radians a pixel."""


class QuickEncoder:
    def __init__(self, reach: Reach) -> None:
        channel = reach.channel
        lattice, device = channel.lattice, channel.device
        self._transform = FarField(lattice, reach.window)
        pupil = channel.pupil.aperture(channel.wavefront(channel.pupil.optics.distance_mm))
        self._pupil = np.ascontiguousarray(pupil, np.complex64)
        self._most = np.ascontiguousarray(
            np.broadcast_to(np.float32(reach.strongest) * reach.beam, lattice.shape)
        )
        radians = math.tau * lattice.frequencies(reach.window)[1] / lattice.shape[0]
        self._turn = np.complex64(np.exp(1j * radians.mean()))
        excess = _BINARY_EXCESS * device.binary * (radians - radians.mean()) ** 2
        self._evening = (1 / (1 + excess)).astype(np.float32)[:, None]
        levels = channel.panel.transmissions
        self._middle = complex(levels.mean()) if device.binary else 0j
        self._levels = (levels - self._middle).astype(np.complex64)
        self._slack = float(abs(self._levels).max()) / reach.strongest
        self._sectors = np.zeros(0, np.uint8) if device.binary else sector_levels(device)
        # The levels' common light, which on a DMD is half of it, reaches the window too.
        self._stray = self._transform.forward(self._pupil * np.complex64(self._middle))
        self._light = np.empty(lattice.shape, np.complex64)

    def encode(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(rows, columns) levels for the window's values, and the field that they really give."""
        aperture = np.ascontiguousarray(
            self._transform.adjoint((values - self._stray) * self._evening)
        )
        levels = np.empty(aperture.shape, np.uint8)
        tables = self._turn, self._slack, self._levels, self._sectors
        _diffuse(aperture, self._most, self._pupil, *tables, levels, self._light)
        return levels, self._transform.forward(self._light) + self._stray


@kernel
def _diffuse(
    aperture: np.ndarray,
    most: np.ndarray,
    pupil: np.ndarray,
    turn: complex,
    slack: float,
    transmissions: np.ndarray,
    sectors: np.ndarray,
    levels: np.ndarray,
    light: np.ndarray,
) -> None:
    """A wave toward the middle row changes by `turn` a row. Two transmissions are opposite.

    A pixel's own light is `slack` times the `most` that may be asked of it.
    """
    errors, sums = np.zeros(aperture.shape[1], np.complex64), np.zeros_like(aperture[0])
    swing = transmissions[0]
    for row in range(len(aperture)):
        asked, limits, optics = aperture[row], most[row], pupil[row]
        chosen, sent = levels[row], light[row]
        for n in range(len(errors)):
            errors[n] = _limited(errors[n] * turn, limits[n], 3 * slack) + _limited(
                asked[n], limits[n], 1
            )
            sums[n] = _limited(sums[n] * turn, limits[n], 6 * slack)
            sent[n] = (errors[n] + np.float32(_SUM_SHARE) * sums[n]) * optics[n].conjugate()
        if len(sectors):
            for n in range(len(errors)):
                turns = np.arctan2(sent[n].imag, sent[n].real) * np.float32(1 / math.tau) + 0.75
                chosen[n] = sectors[int(turns * FINE_SECTORS) % FINE_SECTORS]
                sent[n] = transmissions[chosen[n]]
        else:
            for n in range(len(errors)):
                chosen[n] = opposite = sent[n].real * swing.real + sent[n].imag * swing.imag < 0
                sent[n] = -swing if opposite else swing
        for n in range(len(errors)):
            sent[n] *= optics[n]
            errors[n] -= sent[n]
            sums[n] += errors[n]


@part
def _limited(value: np.complex64, limit: float, times: float) -> np.complex64:
    most = np.float32(times) * limit
    modulus = np.sqrt(value.real * value.real + value.imag * value.imag)
    share = min(np.float32(1), most / (modulus + np.float32(1e-30)))
    return np.complex64(complex(value.real * share, value.imag * share))
