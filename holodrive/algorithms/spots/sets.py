"""Spots as one laser sees them, in the sets that take turns, and which are the same as before."""

from typing import NamedTuple

import numpy as np
import scipy

from holodrive.algorithms.spots.foci import Foci
from holodrive.algorithms.spots.illumination import Illumination
from holodrive.algorithms.spots.spare import spare_focus
from holodrive.targets.spots import Spots, lit_sets

STEP_PX = 16.0
"""How far a spot may move, at the same place in the list, and still be the same spot."""
REORDERED_STEP_PX = 2.0
"""The same for one whose place in the list has changed."""


class SpotSet(NamedTuple):
    """The spots that are on in some sub-frames."""

    foci: Foci
    amplitudes: np.ndarray
    """Of unit norm, unless they are `absolute`: then they are in the units of `Trial.fields`."""
    absolute: bool
    spare: Foci
    repeats: np.ndarray
    """The time slots that each of the sub-frames fills."""
    lit: np.ndarray
    """Which of the set's spots these are, as a mask that also counts those that are off."""

    def same_as(self, other: "SpotSet") -> bool:
        mine, theirs = ((*one.foci, *one.spare, one.amplitudes) for one in (self, other))
        return self.absolute == other.absolute and all(map(np.array_equal, mine, theirs))

    def matched(self, earlier: "SpotSet") -> np.ndarray:
        """For each spot, the index of the earlier one that it continues, or -1."""
        now, then = self.foci.offsets, earlier.foci.offsets
        by_order = np.full(len(now), -1)
        if not len(then):
            return by_order
        if len(self.lit) == len(earlier.lit):
            by_order = np.where(earlier.lit, earlier.lit.cumsum() - 1, -1)[self.lit]
        elif len(now) == len(then):
            by_order = np.arange(len(now))
        by_order[np.hypot(*(now - then[by_order]).T) > STEP_PX] = -1
        if (by_order >= 0).all():
            return by_order
        steps, nearest = scipy.spatial.KDTree(then).query(now)
        by_place = np.where(steps <= REORDERED_STEP_PX, nearest, -1)
        return max(by_order, by_place, key=lambda found: (found >= 0).sum())


def spot_sets(spots: Spots, laser: Illumination) -> list[SpotSet]:
    channel, absolute = laser.channel, spots.powers is not None
    foci, lit = Foci.of(spots, channel), lit_sets(spots)
    amplitudes = np.sqrt(spots.intensities) / np.sqrt(laser.falloff(foci.offsets, absolute))
    spare = spare_focus(channel, foci.picked(slice(None if absolute else 0)))
    sets = []
    for turn, own in enumerate(lit):
        wanted, repeats = amplitudes[own], channel.repeats[turn :: len(lit)]
        if absolute:
            time = repeats.sum() / channel.repeats.sum()
            wanted = np.maximum(wanted / (abs(laser.first_order) * time**0.5), 1e-9)
        else:
            wanted = np.maximum(wanted / wanted.max(), 1e-6)
            wanted /= np.linalg.norm(wanted)
        members = spots.intensities[slice(None) if len(lit) == 1 else spots.subframe == turn]
        sets.append(SpotSet(foci.picked(own), wanted, absolute, spare, repeats, members > 0))
    return sets
