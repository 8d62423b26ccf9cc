"""Levels whose light in a window is a given complex field, by sending the error back."""

from collections.abc import Callable

import numpy as np

from holodrive.algorithms.fields.reach import Reach
from holodrive.backends.levels import nearest_levels
from holodrive.kernels.pool import thread_count
from holodrive.optics.light.far_field import FarField

STEPS = 60
_GAIN = 0.7
_DIMMEST_BEAM = 0.3
"""Corrections are divided by the beam's amplitude, but by no less than this."""


def expected_noise(reach: Reach) -> float:
    """What `Holder.levels` leaves in the window, by experiment, in units of one pixel's power."""
    channel = reach.channel
    noise = (0.1 if channel.device.binary else 0.05) * reach.held_share**2
    return noise * channel.lit_power / np.prod(channel.lattice.shape)


class Holder:
    """Works at half-pixel steps, or the field would be right at the pixels' centers only."""

    def __init__(self, reach: Reach) -> None:
        self._reach, channel = reach, reach.channel
        wavefront = channel.wavefront(channel.pupil.optics.distance_mm)
        self.transform = FarField(channel.lattice, reach.window, 2, thread_count())
        self._optics = channel.to_window(wavefront, reach.window, 2, thread_count())
        undo = 1 / (reach.swing * np.maximum(reach.beam, np.float32(_DIMMEST_BEAM)))
        self._undo = undo * wavefront.phasors if wavefront else undo

    def field(self, levels: np.ndarray) -> np.ndarray:
        """In the window, from levels on the grid."""
        channel = self._reach.channel
        light = channel.panel.light(channel.lattice.pixels_of(levels), thread_count())
        return self._optics.forward(light.real if channel.panel.real else light)

    def levels(
        self,
        aperture: np.ndarray,
        wanted: np.ndarray,
        random: np.random.Generator,
        progress: Callable[[float], None],
        steps: int = STEPS,
        weights: np.ndarray | None = None,
    ) -> np.ndarray:
        """(rows, columns) levels whose `field` is `wanted`. `aperture` about gives that field.

        Each pixel has a state within the unit circle, and shows the level nearest to it. The
        window's error is sent back to the SLM and added to the states, step after step. With
        `weights`, only the amplitude counts, and at each sample by that much.
        """
        device, nearest = self._reach.channel.device, nearest_levels
        dither, shown = random.random(aperture.shape, np.float32) * 2 - 1, device.phasors
        if device.binary:
            shown = shown.real
        else:
            from holodrive.backends.cpu.sectors import phase_levels as nearest  # It loads Numba.

            dither = 0.7 * np.exp(np.complex64(1j * np.pi) * dither)
        states = self._change(aperture) + dither
        share = self._reach.held_share * (1 if weights is None else float(weights.mean()) / 2)
        for step in range(steps):
            states /= np.maximum(abs(states), 1)
            levels = nearest(device, states)
            field = self.field(levels)
            if weights is None:
                error = wanted - field
            else:
                error = field * (weights * (abs(wanted) / np.maximum(abs(field), 1e-20) - 1))
            # A pixel's own light is part of the error that it sees. Unless that is given back,
            # pixels that cannot help keep changing, and their noise never dies down.
            own = share * step / steps * shown.take(levels)
            states += _GAIN * (self._change(self.transform.adjoint(error)) + own)
            progress((step + 1) / steps)
        return nearest(device, states)

    def _change(self, light: np.ndarray) -> np.ndarray:
        """Of the states, to add that light. A binary pixel gives half of its own to the twin."""
        change = light * self._undo
        return 2 * change.real if self._reach.channel.device.binary else change
