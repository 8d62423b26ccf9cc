"""How much light a picture gets, where the rest goes, and the laser power that evens it out."""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from holodrive.optics.geometry import Window, footprint
from holodrive.optics.noise import kept_share
from holodrive.system.channel import Channel


@dataclass(frozen=True, eq=False)
class Budget:
    """One laser's light, as an algorithm spends it.

    A power is a sum of intensity times `gain` over the window.
    """

    channel: Channel
    gain: np.ndarray | None
    """(h, w) float32 on the picture's intensity, so that white comes out even."""
    spare: float = 1.0
    """The most of its light that this laser, or any that must match it, may be steering away."""

    @cached_property
    def reserve(self) -> float:
        """The power that the whole laser stands for, however little the picture needs.

        It is the most that a picture within `image.exposure` can need, and 0 under `maximum`.
        """
        share = self.channel.image.budget
        if self.gain is None or share in (0, 1):
            return share * self.white_power
        order = np.argsort(self.gain, axis=None)[::-1]
        white = self.channel.white().ravel()[order].astype(np.float64)
        light, power = (np.r_[0, one.cumsum()] for one in (white, white * self.gain.ravel()[order]))
        return float(np.interp(share * light[-1], light, power))

    def reserving(self, power: float, spare: float | None = None) -> Self:
        """This budget with another `reserve`. It shares the arrays, so it costs nothing."""
        _ = self.white_power, self.plain_white_power, self.dump_pixels
        other = copy(self)
        vars(other).update(reserve=power, spare=self.spare if spare is None else spare)
        return other

    @property
    def constant(self) -> bool:
        """Pictures up to some power have one white level."""
        return self.reserve > 0

    def full_power(self, power: float) -> float:
        """The power of a picture and its dump together. White's brightness is inverse to it."""
        return max(power, self.reserve) or self.white_power

    @cached_property
    def white_power(self) -> float:
        """The sum of intensity times gain over the window, for a picture of pure white."""
        white = self.channel.white()
        return float((white if self.gain is None else white * self.gain).sum(dtype=np.float64))

    @cached_property
    def plain_white_power(self) -> float:
        """The same under OSPR's gain."""
        gain = plain_gain(self.channel)
        return Budget(self.channel, None if gain is None else gain.astype(np.float32)).white_power

    @cached_property
    def dump_area(self) -> np.ndarray:
        """(H, W) bool: where unwanted light goes. With no room outside, it is spread evenly."""
        lattice = self.channel.lattice
        if self.channel.outside.any():
            return self.channel.outside
        return ~footprint(Window(*lattice.zero_order, 1, 1), lattice.size)

    @cached_property
    def dump_pixels(self) -> int:
        return int(self.dump_area.sum())

    def dump_intensity(self, power: float) -> float:
        """The intensity of each pixel of `dump_area`, beside a picture of that total power.

        A phase SLM cannot absorb light. What a picture does not need has to go somewhere, and
        for a black one that would be the zero order.
        """
        return (self.full_power(power) - power) / self.dump_pixels

    def plain_efficiency(self, power: float) -> float:
        """The share of `channel.lit_power` that OSPR puts in the window, noise included."""
        channel = self.channel
        picture = kept_share(channel.device.phases) * (1 + channel.device.binary)
        area = channel.lattice.share(channel.window)
        noise = (1 - picture) * area
        # The quantizer's third order is not spread evenly: it gathers around the picture.
        near, covered = (0.04, 2 * area) if channel.device.binary else (0.045, area)
        picture += near * max(1 - covered, 0)
        if channel.device.binary:
            picture *= (1 + channel.twin_share) / 2
        return picture * (power / self.full_power(power) if self.constant else 1.0) + noise


def fixed_colors(channel: Channel) -> bool:
    """The laser is one of three at fixed power."""
    optics = channel.pupil.optics
    return optics.lasers == "fixed" and len(optics.wavelengths_nm) > 1


def keeps_floor(channel: Channel) -> bool:
    """Feedback is to leave the floor of noise as it is.

    Taking it off the greys gives their light to white, whose level then follows the picture.
    """
    return fixed_colors(channel) or 0 < channel.image.budget < 1


def noise_floor(channel: Channel, power: float, shaping: float = 0.0) -> float:
    """About how much quantization noise a pixel gets, beside a target of that total power.

    Keeping only the sign of Gaussian speckle leaves 2/π of the power in the picture and its
    twin; keeping only the phase leaves π/4. The rest is spread almost evenly.
    """
    binary = channel.device.binary
    noise = math.pi / 2 - 1 if binary else 4 / math.pi - 1
    copies = 2 if binary and not channel.symmetric else 1
    return noise * copies * power / (1 + 2.5 * shaping) / math.prod(channel.lattice.size)


def envelope_gain(channel: Channel) -> np.ndarray | None:
    """(h, w): the gain that cancels the envelope and vignetting, if they are known and wanted."""
    falloff = channel.known_falloff(channel.window)
    return None if falloff is None else 1 / falloff


def plain_gain(channel: Channel, shaping: float = 0.0) -> np.ndarray | None:
    """The same for OSPR, whose noise lies under the envelope too and needs room."""
    gain = envelope_gain(channel)
    if gain is None or fixed_colors(channel):
        return gain
    lit = channel.image.budget or 1
    floor, even = (noise_floor(channel, lit * power, shaping) for power in (gain.sum(), gain.size))
    return np.maximum(gain - floor / (1 + even), gain / 20)


def laser_powers(
    budgets: Sequence[Budget],
    powers: Sequence[float],
    efficiencies: Sequence[float | None],
) -> tuple[float, ...]:
    """The shares of full power that show pictures of these total powers at one white level.

    That level is the one that OSPR gives. A method with another efficiency needs more power or
    less in proportion; None stands for OSPR's own.
    """
    if budgets[0].channel.pupil.optics.lasers == "fixed":
        return (1.0,) * len(budgets)
    areas = [math.prod(one.channel.box.size) for one in budgets]
    most = max(one.plain_white_power / area for one, area in zip(budgets, areas, strict=True))
    shares = []
    for one, area, power, efficiency in zip(budgets, areas, powers, efficiencies, strict=True):
        share = max(power, one.reserve) / area / most
        share *= one.plain_white_power / one.white_power
        if efficiency and power:
            share *= one.plain_efficiency(power) / efficiency
        shares.append(min(share, 1.0))
    return tuple(shares)
