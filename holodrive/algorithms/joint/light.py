"""How much light joint descent aims to put in the window, as shares of `channel.lit_power`."""

import math
from functools import lru_cache

import numpy as np

from holodrive.algorithms.method import Plan
from holodrive.backends.descent.optics import DescentOptics
from holodrive.backends.levels import nearest_levels
from holodrive.system.budget import Budget, keeps_floor
from holodrive.system.channel import Channel

_KEPT, _KEPT_SINGLY = (0.98, 0.92), (0.98, 0.66)
"""Of OSPR's light, at a shaping of 0 and of 1. What is given up leaves room for the noise.

A single multi-level hologram needs more room, unless crosstalk has taken its share already.
"""

_ROOM = 0.4
"""With less of the field free than this, less light is given up."""

_KEPT_STEADILY = 0.8
"""What even a sparse picture can reach, whose noise falls on black, when nothing is dumped."""

_NOISE_LEFT = {1: (0.56, 0.1), 4: (0.68, 0.5), 64: (0.45, 0.8)}
"""So many steps leave share × covered ** exponent of OSPR's noise in a dark window."""

_GRATING_PX = 48


def aimed_efficiency(plan: Plan, channel: Channel) -> float:
    """For a picture that needs the whole laser. It does not depend on the picture."""
    # Only a long descent can use the room that is made by giving up light.
    shaping = plan.shaping * np.interp(plan.steps or 0, (4, 16), (0, 1))
    single = len(channel.subframes) == 1 and not channel.device.binary
    ends = _KEPT_SINGLY if single and not channel.panel.has_crosstalk else _KEPT
    kept = float(np.interp(shaping, (0, 1), ends))
    if keeps_floor(channel):
        kept = min(kept, _KEPT_STEADILY)
    # What is given up must have somewhere to go.
    kept = 1 - (1 - kept) * min((1 - _covered(channel)) / _ROOM, 1)
    return kept * _reachable(channel)


def blurred_orders(optics: DescentOptics, steps: int) -> float:
    """A factor on that. A blurred twin adds its light, and a blurred zero order costs some."""
    twin = (1 + optics.twin_share) / (1 + optics.channel.twin_share)
    return twin * (1 - optics.cancelling_share * float(np.interp(steps, (1, 6), (0.2, 1))))


def least_light(channel: Channel, steps: int) -> float:
    """The noise that so many steps leave in the window, when most of the light is dumped.

    A dim picture may lie beneath it. Every pixel is then too bright by about as much, and a
    descent that aimed at the picture alone would erase it.
    """
    if not channel.device.binary:  # Past this, what is left comes from the final rounding.
        steps = min(steps, 32)
    share, exponent = (
        np.interp(math.log(max(steps, 1)), np.log(list(_NOISE_LEFT)), column)
        for column in np.transpose(list(_NOISE_LEFT.values()))
    )
    return float(share * _covered(channel) ** exponent) * _plain_light(channel)[0]


def _covered(channel: Channel) -> float:
    """The part of the field that the window and its twin fill."""
    copies = 2 - channel.twin_share if channel.device.binary else 1
    return min(channel.lattice.share(channel.window) * copies, 1)


@lru_cache(8)
def _plain_light(channel: Channel) -> tuple[float, float]:
    """What OSPR puts in the window, for a black picture and for one that needs the whole laser."""
    budget = Budget(channel, None).reserving(1)
    return budget.plain_efficiency(0), budget.plain_efficiency(1)


@lru_cache(8)
def _reachable(channel: Channel) -> float:
    """OSPR's light, less what crosstalk takes once it has been evened out over the window."""
    plain = _plain_light(channel)[1]
    if not channel.panel.has_crosstalk:
        return plain
    columns, rows = (
        np.rint(np.quantile(frequencies, [1 / 6, 1 / 2, 5 / 6]) / length * _GRATING_PX)
        for frequencies, length in zip(
            channel.lattice.frequencies(channel.window), channel.lattice.shape[::-1], strict=True
        )
    )
    losses = [_crosstalk_loss(channel, x, y) for x in columns for y in rows]
    return plain / float(np.mean(losses))


def _crosstalk_loss(channel: Channel, across: float, down: float) -> float:
    """How many times weaker a grating's first order is with crosstalk than without."""
    y, x = np.indices((_GRATING_PX,) * 2)
    grating = np.exp(2j * np.pi * ((across * x + down * y) / _GRATING_PX + 0.01))
    levels, panel = nearest_levels(channel.device, grating), channel.panel
    sharp, blurred = (
        abs(np.vdot(grating, one)) for one in (panel.transmissions[levels], panel.light(levels))
    )
    return float(sharp / max(blurred, sharp / 5)) ** 2
