"""Joint descent in NumPy, one sub-frame at a time, written to be read.

Faster back ends give the same result with half the transforms where `optics.paired` holds. For
real a and b, let Z be the spectrum of a + ib. Then |A|² + |B|² is the mean of |Z|² and its twin.
The inverse transform of Z times (a gain plus its twin) has a's gradient as its real part, and b's
as its imaginary part.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from holodrive.backends.descent.goals import Goals, sharpened
from holodrive.backends.descent.optics import DescentOptics
from holodrive.backends.descent.protocol import SHIFTS, Start, Step
from holodrive.backends.host import HostFitted
from holodrive.backends.levels import nearest_levels
from holodrive.backends.randomness import phase_key, random_phasors
from holodrive.optics import replay

Shift = tuple[int, int]


class NumpyDescent:
    """`pack` is the back end's own, for levels on the host."""

    def __init__(
        self, optics: DescentOptics, pack: Callable[[np.ndarray, range, Any], None]
    ) -> None:
        self._optics, self._channel, self._pack = optics, optics.channel, pack
        self._binary = optics.channel.device.binary
        shape = len(optics.channel.subframes), *optics.channel.lattice.shape
        self.state = np.zeros(shape, np.float32 if self._binary else np.complex64)
        self.velocity = np.zeros_like(self.state)
        self.goals: Goals[HostFitted] = Goals(optics)
        self.bias = np.zeros_like(self.goals.intensities)

    def aim(self, fitted: HostFitted, light: float, least: float = 0.0) -> None:
        self.goals.aim(fitted, light, least)

    def start(self, start: Start) -> None:
        if self.goals.keeps_state(start):
            return
        lattice, (fitted, scale) = self._channel.lattice, self.goals.first_fitted(start)
        for state, subframe in zip(self.state, self._channel.subframes, strict=True):
            hologram = np.zeros(lattice.shape, np.complex64)
            for layer, wavefront in enumerate(self._optics.wavefronts):
                light, region = fitted.lit(layer)
                key = phase_key(start.seed, start.frame, subframe, layer)
                field = np.zeros_like(hologram)
                field[replay.window_index(lattice, region)] = (
                    scale * np.sqrt(light) * random_phasors(key, region)
                )
                field = scipy.fft.ifft2(field, norm="ortho", overwrite_x=True)
                hologram += field if wavefront is None else field * wavefront.phasors
            state[:] = _clipped(hologram.real if self._binary else hologram)[0]
        self.velocity[:], self.bias[:] = 0, 0

    def step(self, step: Step) -> None:
        views = [_View(self._optics, step.layer, shift) for shift in SHIFTS[step.pair]]

        fields = []
        for state, strength in zip(self.state, self._optics.strengths, strict=True):
            shown = (1 - step.hardness) * state + step.hardness * self._nearest(state)
            shown = strength * (shown + self._optics.offset)
            fields.append([view.propagate(shown) for view in views])
        seen = np.zeros_like(self.bias[0])
        for field in fields:
            for view, part in zip(views, field, strict=True):
                seen += view.binned(replay.intensity(part)) / (len(views) * len(fields))

        error = self._error(seen, step)
        gains = [view.binned_adjoint(error) / len(views) for view in views]

        for state, velocity, field in zip(self.state, self.velocity, fields, strict=True):
            parts = zip(views, field, gains, strict=True)
            gradient: Any = sum(view.propagate_adjoint(part * gain) for view, part, gain in parts)
            # A real sub-frame lights the twin too, and moves both at once.
            gradient = 2 * gradient.real if self._binary else gradient
            velocity[:] = step.momentum * velocity + step.push * state - step.rate * gradient
            if step.stride:
                state[:], clipped = _clipped(state + step.stride * velocity)
                velocity *= 1 - np.float32(1 - step.slide) * clipped

    def pack(self, canvas: Any) -> None:
        levels = np.array([nearest_levels(self._channel.device, one) for one in self.state])
        self._pack(levels, self._channel.subframes, canvas)

    def _error(self, seen: np.ndarray, step: Step) -> np.ndarray:
        """By what share each pixel's amplitude should fall."""
        goal, white = self.goals.intensities[step.layer], self.goals.white
        bias, dark = self.bias[step.layer], step.dark * white
        error = 1 - np.sqrt((goal + dark) / (seen + dark))
        error *= ((white + dark) / (seen + dark)) ** step.emphasis
        ceiling = step.ceiling + (step.black_ceiling - step.ceiling) * dark / (goal + dark)
        error = np.clip(error + bias, step.floor, ceiling)
        bias[:] = step.retention * bias + step.learning * error
        return sharpened(error, step.sharpen)

    def _nearest(self, state: np.ndarray) -> np.ndarray:
        device = self._channel.device
        if self._binary:
            return 1 - np.float32(2) * (state < 0)
        return device.transmissions[nearest_levels(device, state)]


class _View:
    """The window's field on one layer's wall, on a replay grid that is shifted by half pixels.

    Along a shifted axis the samples lie on the pixels' edges, so there is one more of them.
    """

    def __init__(self, optics: DescentOptics, layer: int, shift: Shift) -> None:
        lattice, wavefront = optics.channel.lattice, optics.wavefronts[layer]
        self._shift, self._shape = shift, lattice.shape
        frequencies = lattice.frequencies(optics.channel.window)[::-1]
        self._lines, ramps = [], []
        for half, index, length in zip(shift, frequencies, lattice.shape, strict=True):
            self._lines.append(np.arange(index[0] - half, index[-1] + 1) % length)
            ramps.append(np.exp(-1j * np.pi * half * np.arange(length) / length))
        turn = np.outer(*ramps).astype(np.complex64)
        if wavefront is not None:
            turn *= wavefront.phasors.conj()
        self._forward = turn if optics.beam is None else turn * optics.beam
        self._back = turn.conj() if optics.mobility is None else turn.conj() * optics.mobility

    def propagate(self, shown: np.ndarray) -> np.ndarray:
        field = shown * self._forward
        for axis, lines in enumerate(self._lines):
            field = scipy.fft.fft(field, axis=axis, norm="ortho", overwrite_x=True)
            field = field.take(lines, axis)
        return field

    def propagate_adjoint(self, field: np.ndarray) -> np.ndarray:
        for lines, length in zip(self._lines[::-1], self._shape[::-1], strict=True):
            whole = np.zeros((len(field), length), np.complex64)
            whole[:, lines[:length]] = field[:, :length]
            # Where the window spans the periodic field, its first and last edges are one.
            whole[:, lines[length:]] += field[:, length:]
            field = scipy.fft.ifft(whole, norm="ortho", overwrite_x=True).T
        return field * self._back

    def binned(self, samples: np.ndarray) -> np.ndarray:
        """From the samples to the pixels."""
        for half in self._shift:
            samples = ((samples[1:] + samples[:-1]) / 2 if half else samples).T
        return samples

    def binned_adjoint(self, pixels: np.ndarray) -> np.ndarray:
        return self.binned(np.pad(pixels, [(half, half) for half in self._shift]))


def _clipped(state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The nearest values of modulus 1 or less, and where they differ."""
    modulus = abs(state)
    return state / np.maximum(modulus, 1), modulus > 1
