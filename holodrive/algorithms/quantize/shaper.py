"""`algorithm.shaping` by error diffusion."""

import numpy as np

from holodrive.algorithms.quantize.diffusion import Planes, diffuse
from holodrive.algorithms.quantize.filters import fitted_filter
from holodrive.backends.levels import rotations, sector_levels
from holodrive.kernels.pool import KernelPool
from holodrive.kernels.simd.memory import as_run
from holodrive.system.channel import Channel

_ERROR_LIMIT = 1.5
"""Peaks of the hologram cannot be paid back. Clipping their errors keeps the scan stable."""


class Shaper:
    """Quantizes one channel's holograms. `strength`, up to 1, trades light for contrast."""

    def __init__(self, channel: Channel, strength: float, pool: KernelPool) -> None:
        self._pool, self._device = pool, (device := channel.device)
        # The hologram's RMS beside levels of ±1: the smaller, the more room to hide errors.
        self._drive = 0.85 - 0.4 * strength
        ridge = 0.03 + 0.27 * (1 / max(strength, 1e-6) - 1) ** 2
        self._filter = fitted_filter(channel, ridge)
        self._tables = (
            sector_levels(device)[: 0 if device.binary else None].astype(np.uint32),
            np.array([np.cos(device.phases), np.sin(device.phases)], np.float32),
        )

    def quantize(self, hologram: np.ndarray, out: np.ndarray) -> None:
        """Rotate (2, rows, columns) real and imaginary parts, once for each plane of `out`."""
        values, (plane_step, row_step, _) = as_run(hologram)
        planes = Planes(values, row_step, plane_step)
        sample = hologram[:, :: hologram.shape[1] // 32 | 1].astype(float)
        moments = np.einsum("aij,bij->ab", sample, sample) / sample[0].size
        turns = np.exp(1j * rotations(self._device, len(out)))
        # The mean square of what is shown: a binary SLM takes only the real part.
        parts = np.array([turns.real, -turns.imag])
        powers = np.einsum("an,ab,bn->n", parts, moments, parts)
        powers = np.maximum(powers if self._device.binary else np.trace(moments), 1e-60)
        gains = (turns * self._drive / np.sqrt(powers)).astype(np.complex64)
        self._pool.run(
            diffuse, len(out), planes, gains, *self._filter, _ERROR_LIMIT, *self._tables, out
        )
