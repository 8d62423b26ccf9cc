"""Where the light goes that no spot asks for: into an area that is clear of them all."""

import numpy as np
import scipy

from holodrive.algorithms.spots.foci import Foci
from holodrive.system.channel import Channel

_SHARE = 1 / 8
"""Of the field's side: a band's greatest width, and a patch's side."""
_NARROWEST_GAP_PX = 8
_HARMLESS_CROSSTALK_PX = 0.1

_Area = tuple[np.ndarray, np.ndarray]
"""Its middle and its size, in replay pixels."""


def spare_focus(channel: Channel, foci: Foci) -> Foci:
    """One wave, so far out of focus that it lights an area clear of spots, twins and zero order.

    If there is no such area, it lights the whole field.
    """
    size = np.array(channel.lattice.size, float)
    twins = [-foci.offsets] if channel.device.binary else []
    taken = np.vstack([np.zeros(2), foci.offsets, *twins])
    # Crosstalk wipes out a fine grating, and its light would go to the zero order.
    near = max(channel.panel.crosstalk_px) > _HARMLESS_CROSSTALK_PX
    middle, sides = (near and _patch(size, taken)) or _band(size, taken) or (np.zeros(2), size)
    return Foci(middle[None], np.append(sides / 8, 0)[None])


def _band(size: np.ndarray, taken: np.ndarray) -> _Area | None:
    """From edge to edge: along the field's border if there is room, or else in the widest gap."""
    choices = []
    for axis, length in enumerate(size):
        places = np.sort(taken[:, axis])
        gaps = np.diff(places, append=places[0] + length)
        if length / 2 - abs(places).max() >= _SHARE * length:
            choices.append((2 - axis, axis, length / 2, _SHARE * length))
        elif (gap := gaps.max()) >= _NARROWEST_GAP_PX:
            place = places[gaps.argmax()] + gap / 2
            choices.append((gap / length, axis, place, min(gap / 2, _SHARE * length)))
    if not choices:
        return None
    middle, sides = np.zeros(2), size.copy()
    _, axis, middle[axis], sides[axis] = max(choices)
    return middle, sides


def _patch(size: np.ndarray, taken: np.ndarray) -> _Area | None:
    """The one nearest to the zero order that has a margin of a quarter of its side."""
    steps = np.arange(12, -13, -1) / 4 * _SHARE
    middles = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    gaps = scipy.spatial.KDTree(taken / size).query(middles, p=np.inf)[0]
    if not len(clear := middles[gaps >= 0.749 * _SHARE]):
        return None
    return clear[np.hypot(*clear.T).argmin()] * size, _SHARE * size
