"""Error diffusion lights a window unevenly. This measures by how much, on a small trial SLM."""

import numpy as np
from scipy import fft, ndimage

from holodrive.algorithms.quantize.shaper import Shaper
from holodrive.backends.randomness import phase_key, random_phasors
from holodrive.kernels.pool import KernelPool
from holodrive.optics.fitting import resized
from holodrive.optics.geometry import Window
from holodrive.optics.replay import intensity
from holodrive.system.channel import Channel

_SIDE, _ROUNDS, _HOLOGRAMS = 192, 4, 8


def flat_field_gain(channel: Channel, shaping: float, white: np.ndarray) -> np.ndarray:
    """The (h, w) aim whose shaped replay is in proportion to `white`."""
    pool = KernelPool()
    shaper = Shaper(channel, shaping, pool)
    rows, columns = (
        np.arange(k[0] * _SIDE // length, k[-1] * _SIDE // length + 1) % _SIDE
        for k, length in zip(
            channel.lattice.frequencies(channel.window)[::-1], channel.lattice.shape, strict=True
        )
    )
    index, wanted = np.ix_(rows, columns), resized(white, (len(rows), len(columns)))
    values = channel.device.phasors
    field, levels = np.zeros((_SIDE, _SIDE), np.complex64), np.empty((2, _SIDE, _SIDE), np.uint8)
    gain = np.ones_like(wanted)
    for trial in range(_ROUNDS):
        seen = np.zeros_like(wanted)
        for number in range(_HOLOGRAMS):
            phases = random_phasors(
                phase_key(0, trial, number, 0), Window(0, 0, *wanted.shape[::-1])
            )
            field[index] = np.sqrt(wanted * gain) * phases
            hologram = fft.ifft2(field)
            shaper.quantize(np.array([hologram.real, hologram.imag]), levels)
            seen += intensity(fft.fft2(values[levels])).sum(axis=0)[index]
        blur = [max(length / 16, 5) for length in wanted.shape]
        excess = ndimage.gaussian_filter(seen / wanted, blur, mode="nearest")
        gain *= excess.mean() / excess
    pool.close()
    return white * resized(gain, white.shape)
