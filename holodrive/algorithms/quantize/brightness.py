"""The efficiency of a shaped picture, as `Method.draw` reports it.

Quantization noise gathers around a picture, so the light in the window depends on the picture's
outline, under shaping and under OSPR alike. Both are therefore tried on a small SLM, whose replay
field is the real one with coarser pixels.
"""

import math

import numpy as np
from scipy import fft

from holodrive.algorithms.quantize.shaper import Shaper
from holodrive.backends.levels import nearest_levels
from holodrive.backends.protocol import Fitted
from holodrive.backends.randomness import phase_key, random_phasors
from holodrive.optics.fitting import resized
from holodrive.optics.geometry import Window
from holodrive.optics.replay import intensity
from holodrive.optics.wavefronts import phasors
from holodrive.system.budget import Budget, plain_gain

_SIDE = 192
"""Of the small SLM, if it is square. A smaller one errs by more than 5%."""


class Brightness:
    def __init__(self, budget: Budget, shaper: Shaper) -> None:
        self._budget, self._shaper, channel = budget, shaper, budget.channel
        lattice, beam = channel.lattice, channel.pupil.beam
        scale = max(math.sqrt(math.prod(lattice.shape)) / _SIDE, 1)
        rows, columns = (2 * fft.next_fast_len(math.ceil(n / scale / 2)) for n in lattice.shape)
        shape = rows, columns
        axes = zip(lattice.frequencies(channel.window)[::-1], shape, lattice.shape, strict=True)
        lines = [np.unique(k * small // large, return_index=True) for k, small, large in axes]
        (down, self._rows), (across, self._columns) = lines
        self._index = np.ix_(down % rows, across % columns)
        self._phases = random_phasors(phase_key(0, 0, 0, 0), Window(0, 0, len(across), len(down)))

        # A wavefront moves light by its slope, which shrinking both its height and its width keeps.
        waves = channel.waves(channel.pupil.optics.distance_mm)
        self._wavefront = 1 if waves is None else phasors(resized(waves, shape) / scale)
        light = np.ones(shape) if beam is None else resized(beam, shape)
        if lattice.diamond:
            light = light * (np.indices(shape).sum(axis=0) % 2 == 0)
        # A diamond grid's spectrum holds the replay field twice.
        light = light * math.sqrt((1 + lattice.diamond) / light.size / np.sum(light**2))
        self._aperture = (light * np.conj(self._wavefront)).astype(np.complex64)

        ones, white = np.ones(channel.window.shape, np.float32), channel.white()
        ours, plain = (ones if g is None else g for g in (budget.gain, plain_gain(channel)))
        self._envelope = channel.falloff(channel.window)
        self._small_envelope = self._binned(self._envelope) / self._binned(ones)
        self._white = self._binned(white * ours)
        self._to_plain = self._binned(plain) / self._binned(ours)
        self._to_plain *= self._white.sum() / (self._white * self._to_plain).sum()
        self._tried: tuple[Fitted, float, float] | None = None

    def efficiency(self, fitted: Fitted, seen: np.ndarray | None = None) -> float:
        """`seen` is the window's mean intensity from the real sub-frames, if that is known."""
        if self._tried is None or self._tried[0] is not fitted:
            self._tried = fitted, *self._try(fitted)
        (_, shaped, plain), budget = self._tried, fitted.budget
        if seen is not None and not _within_budget(fitted):
            shaped = float((seen * self._envelope).sum()) / budget.channel.lit_power
        return budget.plain_efficiency(float(fitted.power)) * (shaped / plain if plain else 1)

    def _try(self, fitted: Fitted) -> tuple[float, float]:
        """The share of the laser on the wall with shaping, and OSPR's at the same stated power."""
        # Within the budget the laser must not follow the picture.
        aim = self._white if _within_budget(fitted) else self._binned(fitted.intensity())
        if not aim.any():
            return 0.0, 0.0
        aim = aim / aim.sum()
        device, plain_aim = self._budget.channel.device, aim * self._to_plain
        hologram, levels = self._hologram(aim), np.empty((1, *self._aperture.shape), np.uint8)
        self._shaper.quantize(np.array([hologram.real, hologram.imag]), levels)
        plain = self._light(nearest_levels(device, self._hologram(plain_aim)))
        return self._light(levels[0]), plain * float(plain_aim.sum())

    def _hologram(self, aim: np.ndarray) -> np.ndarray:
        field = np.zeros_like(self._aperture)
        field[self._index] = np.sqrt(aim) * self._phases
        return fft.ifft2(field, overwrite_x=True) * self._wavefront

    def _light(self, levels: np.ndarray) -> float:
        values = self._budget.channel.device.phasors
        field = fft.fft2(values[levels] * self._aperture, overwrite_x=True)
        return float((intensity(field[self._index]) * self._small_envelope).sum())

    def _binned(self, window: np.ndarray) -> np.ndarray:
        return np.add.reduceat(np.add.reduceat(window, self._rows), self._columns, axis=1)


def _within_budget(fitted: Fitted) -> bool:
    return fitted.budget.constant and float(fitted.power) <= 1.001 * fitted.budget.reserve
