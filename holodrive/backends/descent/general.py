"""Joint descent over the light model, one sub-frame at a time, written to be read.

It is the `numpy` back end's descent, and every other's where the fused kernels do not know the
model. Those give the same result with half the transforms where `optics.paired` holds. For real
a and b, let Z be the spectrum of a + ib. Then |A|² + |B|² is the mean of |Z|² and its twin. The
inverse transform of Z times (a gain plus its twin) has a's gradient as its real part, and b's as
its imaginary part.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from holodrive.backends.descent.goals import Goals, start_scale
from holodrive.backends.descent.optics import DescentOptics
from holodrive.backends.descent.protocol import Start, Step, View
from holodrive.backends.descent.viewer import SHIFTS, grid
from holodrive.backends.levels import nearest_levels
from holodrive.backends.protocol import Fitted
from holodrive.backends.randomness import phase_key, random_phasors
from holodrive.optics import replay
from holodrive.optics.light.viewer import Viewer

TO_EDGES = np.s_[..., 1:-1, 1:-1]
"""From the half pixels of a window grown by one pixel, to those that reach the window's edges."""


class GeneralDescent:
    """`pack` is the back end's own, for levels on the host."""

    def __init__(
        self,
        optics: DescentOptics,
        pack: Callable[[np.ndarray, range, Any], None],
        workers: int = 1,
    ) -> None:
        self._optics, self._channel = optics, (channel := optics.channel)
        self._pack, self._workers, self._binary = pack, workers, channel.device.binary
        shape = len(channel.subframes), *channel.lattice.size[::-1]
        self.state = np.zeros(shape, np.float32 if self._binary else np.complex64)
        self.velocity = np.zeros_like(self.state)
        self._goals = Goals(optics)
        around = channel.window.grown(1)
        self._walls = [channel.to_window(one, around, 2, workers) for one in optics.wavefronts]
        # The model sums four samples to a pixel, and a diamond grid is half empty.
        self._scale = 4 * (1 + channel.lattice.diamond) / abs(optics.swing) ** 2
        beam = np.ones(channel.lattice.shape, np.float32) if optics.beam is None else optics.beam
        mobility = beam if optics.mobility is None else optics.mobility
        self._mobility = channel.lattice.pixels_of(mobility / np.maximum(beam, 1e-9))

    def aim(self, fitted: Fitted, light: float, least: float = 0.0) -> float:
        return self._goals.aim(fitted.on_host(), light, least)

    def start(self, fitted: Fitted, start: Start) -> None:
        lattice, picture = self._channel.lattice, fitted.on_host()
        scale = start_scale(picture, start.spread)
        for state, subframe in zip(self.state, self._channel.subframes, strict=True):
            hologram = np.zeros(lattice.shape, np.complex64)
            for layer, wavefront in enumerate(self._optics.wavefronts):
                light, region = picture.lit(layer)
                key = phase_key(start.seed, start.frame, subframe, layer)
                field = np.zeros_like(hologram)
                field[replay.window_index(lattice, region)] = (
                    scale * np.sqrt(light) * random_phasors(key, region)
                )
                field = scipy.fft.ifft2(field, norm="ortho", workers=self._workers)
                hologram += field if wavefront is None else field * wavefront.phasors
            state[:] = _clipped(lattice.pixels_of(hologram.real if self._binary else hologram))[0]
        self.velocity[:] = 0

    def step(self, step: Step) -> None:
        fields = [self._field(state, step.layer, step.hardness) for state in self.state]
        power = self._mean_intensity(fields)
        gain = np.pad(self._gain(power[TO_EDGES], step), 1)

        # The way back leaves crosstalk out. That costs no quality, and most of its time.
        back = self._mobility * (self._scale / 2 * np.conj(self._optics.swing))
        parts = zip(self.state, self.velocity, fields, self._optics.strengths, strict=True)
        for state, velocity, field, strength in parts:
            gradient = self._walls[step.layer].adjoint(field * gain) * (back * strength)
            # A real sub-frame lights the twin too, and moves both at once.
            gradient = 2 * gradient.real if self._binary else gradient
            velocity[:] = step.momentum * velocity + step.push * state - step.rate * gradient
            if step.stride:
                state[:], clipped = _clipped(step.keep * state + step.stride * velocity)
                velocity[clipped] *= step.slide

    def pack(self, canvas: Any) -> None:
        levels = (nearest_levels(self._channel.device, state) for state in self.state)
        on_grid = np.array([self._channel.lattice.grid_of(one) for one in levels])
        self._pack(on_grid, self._channel.subframes, canvas)

    def light(self) -> float:
        fields = [self._field(state, 0, 1.0) for state in self.state[: self._optics.sampled]]
        power = sum(float(replay.intensity(field[2:-1:2, 2:-1:2]).sum()) for field in fields)
        return power * self._scale / len(fields) / math.prod(self._channel.lattice.size)

    def view(self, layer: int) -> View:
        power = self._mean_intensity([self._field(state, layer, 1.0) for state in self.state])
        return View(power[2:-2, 2:-2], self._goals.intensities[layer])

    def _field(self, state: np.ndarray, layer: int, hardness: float) -> np.ndarray:
        """On a layer's wall, at every half pixel of the window and of a pixel around it."""
        panel, levels = self._channel.panel, nearest_levels(self._channel.device, state)
        if self._binary:
            swings = (1 - hardness) * state + hardness * (1 - np.float32(2) * levels)
            light = panel.from_swings(self._workers).forward(swings)
        else:
            light = panel.light(levels, self._workers)
            light += (1 - hardness) * (state + panel.unmodulated - panel.transmissions[levels])
        return self._walls[layer].forward(light)

    def _mean_intensity(self, fields: list[np.ndarray]) -> np.ndarray:
        shares = (self._channel.shares * self._scale).astype(np.float32)
        powers = (share * replay.intensity(one) for share, one in zip(shares, fields, strict=True))
        return sum(powers, np.zeros(fields[0].shape, np.float32))

    def _gain(self, power: np.ndarray, step: Step) -> np.ndarray:
        """By what share the amplitude should fall, on the step's pair of grids; elsewhere 0."""
        looked = np.zeros_like(power)
        for shift in SHIFTS[step.pair]:
            looked[grid(shift)] = 1
        viewer, white = Viewer(), self._goals.white
        dark = step.dark * white
        seen = 2 * viewer.forward(power * looked) + dark
        goal = viewer.perfect(np.pad(self._goals.intensities[step.layer], 1))[TO_EDGES] + dark
        error = (1 - np.sqrt(goal / seen)) * ((white + dark) / seen) ** step.emphasis
        ceiling = step.ceiling + (step.black_ceiling - step.ceiling) * dark / goal
        error = np.clip(error, step.floor, ceiling) * looked
        return looked * (error + step.sharpen * (error - 2 * viewer.forward(error)))


def _clipped(state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The nearest values of modulus 1 or less, and where they differ."""
    modulus = abs(state)
    return state / np.maximum(modulus, 1), modulus > 1
