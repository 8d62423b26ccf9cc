"""What one laser's spots share from frame to frame: its light, and how the panel quantizes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from holodrive.algorithms.spots.foci import Foci, centered, lens, sampled, surrounding
from holodrive.backends.levels import FINE_SECTORS, sector_centers, sector_levels
from holodrive.system.channel import Channel

DITHER = 0.1
"""Noise on the hologram, as a share of its RMS. It costs about 1% of the light.

A regular grid's hologram repeats itself. Without noise, all its repeats would change together, in
steps too coarse to even out the spots.
"""

_PROFILE_BINS = 128


@dataclass(frozen=True, eq=False)
class Illumination:
    channel: Channel
    seed: int

    @property
    def fused(self) -> bool:
        """The kernels' crosstalk takes square pixels, whose amplitude follows from their phase."""
        plain = not self.channel.lattice.diamond and bool(np.ptp(self.channel.panel.phases) > 0.1)
        return plain or not self.channel.panel.has_crosstalk

    @property
    def sharpened(self) -> bool:
        """A multi-level SLM can steepen its steps against crosstalk."""
        return self.channel.panel.has_crosstalk and not self.channel.device.binary

    @property
    def _lens_mm(self) -> float | None:
        """The session's lens is part of the correction, unless crosstalk must know its slopes."""
        return None if self.channel.panel.has_crosstalk else self.channel.pupil.optics.distance_mm

    @cached_property
    def correction(self) -> np.ndarray | None:
        wavefront = self.channel.wavefront(self._lens_mm)
        return wavefront.phasors if wavefront else None

    @cached_property
    def light(self) -> np.ndarray:
        return self.channel.pupil.aperture(self.channel.wavefront(self._lens_mm))

    @cached_property
    def whole_field(self) -> float:
        """The field at a perfect focus of all the light. Powers are shares of its square."""
        return float(abs(self.light).sum(dtype=float))

    def beyond_lens(self, foci: Foci) -> Foci:
        """What the spots' waves must do, given that the correction focuses too."""
        own = lens(self.channel, 1 / (self._lens_mm or np.inf))
        return Foci(foci.offsets, foci.curvatures - own)

    @cached_property
    def dither(self) -> np.ndarray:
        parts = np.random.default_rng(self.seed).random((*self.light.shape, 2), np.float32)
        return ((parts - 0.5) * (DITHER * 6**0.5)).view(np.complex64)[..., 0]

    @cached_property
    def tiles(self) -> tuple[np.ndarray, np.ndarray]:
        """The correction and the light, as the kernels take them. One that is all 1 is empty."""
        from holodrive.kernels.simd.tiles import tiled

        none = np.empty((0, 0))
        correction = none if self.correction is None else self.correction
        return tiled(correction), tiled(none if (self.light == 1).all() else self.light)

    @cached_property
    def sector_levels(self) -> np.ndarray:
        """Under crosstalk they take the middle of the panel's span, to leave room to sharpen."""
        panel = self.channel.panel
        if not self.sharpened:
            return sector_levels(self.channel.device)
        lowest = sum(panel.span) / 2 - np.pi
        return panel.levels_at(lowest + (sector_centers(FINE_SECTORS) - lowest) % (2 * np.pi))

    @cached_property
    def first_order(self) -> complex:
        """The share of the field that one gentle grating sends to its spot."""
        light = self.channel.panel.transmissions[self.sector_levels]
        return complex(np.mean(light * np.exp(-1j * sector_centers(FINE_SECTORS))))

    def response(self, offsets: np.ndarray) -> np.ndarray:
        """(N,): roughly, how much of its field crosstalk leaves a grating."""
        radians = 2 * np.pi * offsets / self.channel.lattice.size * self.channel.panel.crosstalk_px
        return np.exp(-0.5 * (radians**2).sum(axis=1)).clip(0.1)

    def falloff(self, offsets: np.ndarray, absolute: bool) -> np.ndarray:
        """(N,): the share of its light that reaches each spot, as far as it is made up for."""
        shares = self._falloff if absolute else self._known_falloff
        if shares is None:
            return np.ones(len(offsets))
        return np.maximum(sampled(self.channel, shares, offsets), 1e-6)

    @cached_property
    def _falloff(self) -> np.ndarray:
        return self.channel.falloff(surrounding(self.channel))

    @cached_property
    def _known_falloff(self) -> np.ndarray | None:
        return self.channel.known_falloff(surrounding(self.channel))

    @cached_property
    def profiles(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """Along x, then y: places from -1 to 1, and the share of the beam's amplitude at each."""
        profiles = []
        for axis in 0, 1:
            sums = abs(self.light).sum(axis=axis, dtype=float)
            bins = np.arange(len(sums)) * min(len(sums), _PROFILE_BINS) // len(sums)
            places = np.bincount(bins, centered(len(sums))) / np.bincount(bins)
            profiles.append((places, np.bincount(bins, sums) / sums.sum()))
        return profiles

    @cached_property
    def spot_px(self) -> np.ndarray:
        """From a spot's center to its first dark ring, along x and y. A narrow beam widens it."""
        if self.channel.pupil.beam is None:
            return np.ones(2)
        variances = [shares @ at**2 - (shares @ at) ** 2 for at, shares in self.profiles]
        return (3 * np.clip(variances, 1e-4, 1 / 3)) ** -0.5
