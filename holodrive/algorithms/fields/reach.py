"""How much light the SLM's pixels can send toward a window."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from holodrive.backends.levels import nearest_levels
from holodrive.optics.geometry import Window
from holodrive.optics.light.far_field import FarField
from holodrive.optics.wavefronts import phasors
from holodrive.system.channel import Channel

_GRATING_PX = 96


@dataclass(frozen=True, eq=False)
class Reach:
    """A pixel has a state within the unit circle, or in ±1 if it is binary."""

    channel: Channel
    window: Window

    @property
    def held_share(self) -> float:
        """How much of the SLM's freedom it takes to set the whole window."""
        share = self.channel.lattice.share(self.window)
        return 2 * share if self.channel.device.binary else share

    @cached_property
    def swing(self) -> complex:
        """The light of a state of 1, less that of 0, averaged over the grid."""
        device, levels = self.channel.device, self.channel.panel.transmissions
        swing = complex(levels[0] - levels[1]) / 2 if device.binary else 1
        swing *= self._kept_by_crosstalk()
        return swing / 2 if self.channel.lattice.diamond else swing

    @property
    def beam(self) -> np.ndarray | np.float32:
        beam = self.channel.pupil.beam
        return np.float32(1) if beam is None else beam

    @cached_property
    def strongest(self) -> float:
        """The amplitude that pixels can send one way, less some that is kept for corrections.

        A square wave's first order has 2/π, but only ½ is sure where its period is 3 or 4 pixels.
        """
        device = self.channel.device
        if device.binary:
            return 0.52 * abs(self.swing)
        phases = np.sort(device.phases % math.tau)
        widest_gap = np.diff(phases, append=phases[0] + math.tau).max()
        return min(0.9, 0.2 + math.cos(min(widest_gap, 2.2) / 2) * 0.8) * abs(self.swing)

    @cached_property
    def laser(self) -> float:
        """The power that falls on the pixels."""
        return float(np.square(self.channel.pupil.aperture(None)).sum(dtype=float))

    @cached_property
    def plain(self) -> bool:
        """Each pixel's light is its own, and has one pupil for the whole window."""
        one_pupil = isinstance(self.channel.far_field(self.window), FarField)
        return one_pupil and not self.channel.panel.has_crosstalk

    def _kept_by_crosstalk(self) -> complex:
        """Of the first order of a grating that aims at the window's middle."""
        channel, panel = self.channel, self.channel.panel
        if not panel.has_crosstalk:
            return 1
        across, down = (
            phasors((k.mean() / length + 0.003) * np.arange(_GRATING_PX))
            for k, length in zip(
                channel.lattice.frequencies(self.window), channel.lattice.size, strict=True
            )
        )
        wave = np.outer(down, across)
        levels = nearest_levels(channel.device, wave)
        return complex(
            np.vdot(wave, panel.light(levels)) / np.vdot(wave, panel.transmissions[levels])
        )
