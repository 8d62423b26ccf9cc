"""Three lasers on one wall: how strong each is there, and the one gain that suits them all."""

import math
from collections.abc import Sequence

import numpy as np

from holodrive.optics import metrics
from holodrive.optics.light.viewer import Viewer
from holodrive.simulation.picture import MARGIN_PX
from holodrive.system.budget import Budget, fixed_colors, laser_powers, plain_gain
from holodrive.system.channel import Channel


def white_balance(channels: Sequence[Channel]) -> np.ndarray:
    """For each laser at full power: from its replay intensity to white's, but for one factor.

    The lasers are as their user balances them, so that a white picture is white at its stated
    powers. A longer wave has larger replay pixels, which spread its light more thinly.
    """
    areas = np.array([math.prod(channel.box.size) for channel in channels])
    if fixed_colors(channels[0]):
        return areas / areas.max()
    budgets = [Budget(channel, plain_gain(channel)) for channel in channels]
    powers = laser_powers(budgets, [one.white_power for one in budgets], [None] * len(budgets))
    return areas / areas.max() / powers / [_white_efficiency(one) for one in budgets]


def _white_efficiency(budget: Budget) -> float:
    """The share of the laser that OSPR's white puts on the wall."""
    channel = budget.channel
    aim = channel.white() * (1 if budget.gain is None else budget.gain)
    falloff = float(np.average(channel.falloff(channel.window), weights=aim))
    return budget.plain_efficiency(budget.white_power) * falloff


def common_gain(
    seen: Sequence[np.ndarray], targets: Sequence[np.ndarray], eye_px: float | None
) -> tuple[float, float]:
    """The best gain for all lasers together, and the mean square sRGB error there.

    With an `eye_px`, each of `seen` has two samples to a pixel, and is judged as a viewer sees it.
    """
    pairs = list(zip(seen, targets, strict=True))
    if eye_px:
        viewer = Viewer(eye_px)
        margins = (2 * min(MARGIN_PX, (side - 1) // 2) for side in targets[0].shape)
        inner = tuple(slice(margin, -margin or None) for margin in margins)
        pairs = [(viewer.forward(a)[inner], viewer.perfect(b)[inner]) for a, b in pairs]
    light, wanted = (
        np.concatenate([one.ravel() for one in side]) for side in zip(*pairs, strict=True)
    )
    return metrics.best_gain(light, wanted)
