"""The schedule for a picture: the tuned one, slowed wherever it would overshoot.

`python -m bench.sweep` checks the factors here.
"""

import numpy as np

from holodrive.algorithms.joint.constants import DARKEST, TABLES
from holodrive.algorithms.joint.schedules import Schedule, interpolated
from holodrive.algorithms.method import MOST_LIVE_STEPS
from holodrive.backends.descent.optics import DescentOptics
from holodrive.backends.protocol import Fitted
from holodrive.system.budget import fixed_colors, keeps_floor

_FEW_SUBFRAMES, _NARROW_BEAM = 0.45, 0.25
"""Exponents on the share of 12 sub-frames, and on the share of the SLM that is lit."""

_ZERO_ORDER, _SPARSE = 0.75, 0.35
"""Factors on the rate."""

_DUMPING, _STEADY = {"fresh": 0.7, "continued": 0.4}, {"fresh": 0.5, "continued": 0.4}
"""The same under a light budget."""

_FASTEST_DUMPING, _LONGEST_STEADY = 3.8, {"binary": 24, "multilevel": 16}
"""Under a light budget: the highest first rate, and the most steps whose schedule is used."""


def schedule_for(
    optics: DescentOptics,
    fitted: Fitted,
    steps: int,
    shaping: float,
    continued: bool,
    sparse: float,
) -> Schedule:
    channel, table = optics.channel, "continued" if continued else "fresh"
    kind = "binary" if channel.device.binary else "multilevel"
    if fitted.budget.constant:
        schedule = _under_budget(fitted, kind, table, steps, sparse)
    else:
        schedule = interpolated(TABLES[kind, table], steps)
        if channel.device.binary:
            schedule = schedule.blended(DARKEST, max(2 * shaping - 1, 0) * _ramp(steps, 16, 96))
    # Wide speckle passes the viewer's blur, which otherwise damps a step.
    factor = optics.beam_fill**_NARROW_BEAM
    if channel.device.binary:  # With few sub-frames, speckle makes every error large.
        factor *= min(len(channel.subframes) / 12, 1) ** _FEW_SUBFRAMES
    if optics.twin_share > channel.twin_share:  # So the zero order is blurred too.
        factor *= _ZERO_ORDER ** min(abs(optics.offset), 1)
    if continued:  # A few bright pixels would flicker.
        factor *= 1 - (1 - _SPARSE) * sparse
    return schedule.slowed(factor)


def _under_budget(fitted: Fitted, kind: str, table: str, steps: int, sparse: float) -> Schedule:
    """Light that is dumped can come and go all over the window at once."""
    budget, channel, power = fitted.budget, fitted.budget.channel, float(fitted.power)
    # The longest schedules are slow to give up the light that a steady white leaves unused.
    schedule = interpolated(TABLES[kind, table], min(steps, _LONGEST_STEADY[kind]))
    if keeps_floor(channel) and (steps <= MOST_LIVE_STEPS or fixed_colors(channel)):
        # Each schedule ends at a slightly different level, so all lasers take the same one.
        slow = schedule.slowed(_STEADY[table])
        return schedule.blended(slow, min(max(2 * budget.spare, sparse), 1))
    if table == "fresh" and (kind, "dumping") in TABLES:
        dumping = interpolated(TABLES[kind, "dumping"], steps)
    else:
        dumping = schedule.slowed(min(_DUMPING[table], _FASTEST_DUMPING / schedule.first_rate))
    schedule = schedule.blended(dumping, min(2 - 2 * power / budget.full_power(power), 1))
    # A long descent would settle on a soft state, and lose it in the rounding.
    return schedule.blended(schedule._replace(first_hardness=0.95), _ramp(steps, 16, 96))


def sparseness(fitted: Fitted) -> float:
    """From 0, for a picture that fills much of the window, to 1, for a few bright pixels."""
    some = fitted.intensity()[::3, ::3]
    fill = float(some.mean()) ** 2 / max(float(np.square(some).mean()), 1e-30)
    return 1 - _ramp(fill, 0.1, 0.4)


def _ramp(value: float, start: float, end: float) -> float:
    return min(max((value - start) / (end - start), 0), 1)
