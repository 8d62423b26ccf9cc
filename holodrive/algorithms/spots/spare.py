"""Where the light goes that no spot asks for: into a band that is clear of them all."""

import numpy as np

from holodrive.algorithms.spots.foci import Foci
from holodrive.system.channel import Channel

_BAND = 1 / 8
"""Its widest, as a share of the field."""
_NARROWEST_GAP_PX = 8


def spare_focus(channel: Channel, foci: Foci) -> Foci:
    """One wave, so far out of focus that it lights a band from edge to edge of the field.

    The band lies along the field's edge if there is room, and otherwise in the widest gap that
    the spots, their twins and the zero order leave. With no gap, it is the whole field.
    """
    size = np.array(channel.lattice.size, float)
    twins = [-foci.offsets] if channel.device.binary else []
    offsets = np.vstack([np.zeros(2), foci.offsets, *twins])
    choices = []
    for axis, length in enumerate(size):
        places = np.sort(offsets[:, axis])
        gaps = np.diff(places, append=places[0] + length)
        clear = length / 2 - abs(places).max()
        if clear >= _BAND * length:
            choices.append((2 - axis, axis, length / 2, _BAND * length))
        elif (gap := gaps.max()) >= _NARROWEST_GAP_PX:
            middle = places[gaps.argmax()] + gap / 2
            choices.append((gap / length, axis, middle, min(gap / 2, _BAND * length)))
    center, blur_px = np.zeros(2), size.copy()
    if choices:
        _, axis, middle, width = max(choices)
        center[axis], blur_px[axis] = middle, width
    return Foci(center[None], np.append(blur_px / 8, 0)[None])
