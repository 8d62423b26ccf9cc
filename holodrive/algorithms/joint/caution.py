"""The cases in which a step at the tuned rate would overshoot."""

import numpy as np

from holodrive.backends.descent.optics import DescentOptics
from holodrive.backends.protocol import Fitted

_FEW_SUBFRAMES = 0.4
_NARROW_BEAM = 0.25
_ALL_DUMPED = 0.5


def caution(optics: DescentOptics, fitted: Fitted) -> float:
    """A factor on the rate. A twin in the window is allowed for by `optics.mobility`."""
    channel, budget = optics.channel, fitted.budget
    # Wide speckle passes the viewer's blur, which otherwise damps the step.
    factor = optics.beam_fill**_NARROW_BEAM
    if channel.device.binary:  # With few sub-frames, speckle makes every error large.
        factor *= min(len(channel.subframes) / 12, 1) ** _FEW_SUBFRAMES
    if budget.constant:  # Light that is dumped is free to come and go all over the window at once.
        used = float(fitted.power) / budget.full_power(float(fitted.power))
        factor = min(factor, float(np.interp(used, (0.5, 1), (_ALL_DUMPED, 1))))
    return factor
