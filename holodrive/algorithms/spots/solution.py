"""A solved set of spots, and what the next solve takes over from it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from holodrive.algorithms.spots.sets import SpotSet


@dataclass(frozen=True, eq=False)
class Solution:
    spots: SpotSet
    pattern: np.ndarray
    levels: np.ndarray
    """Each sub-frame's level for each value of the pattern. One row stands for all."""
    gains: np.ndarray
    corrections: np.ndarray
    fields: np.ndarray
    ratios: np.ndarray
    """The powers got over those wanted, for the spots whose powers can be set."""
    settled: bool = True
    """More work would not improve it."""
    has_moved: bool = False
    """In this frame or an earlier one."""


class SpotStart(NamedTuple):
    gains: np.ndarray
    phasors: np.ndarray
    """The spots' phases so far. A new spot has 0."""
    corrections: np.ndarray
    moved: bool = False
    """Most of the spots are known, and some of those are in a new place."""
    has_moved: bool = False

    @classmethod
    def of(
        cls, spots: SpotSet, earlier: list[Solution], random: np.random.Generator
    ) -> "SpotStart":
        """From the earlier solution that has most of these spots."""
        gains = np.exp(2j * np.pi * random.random(len(spots.amplitudes)))
        start = cls(gains, np.zeros_like(gains), np.ones(len(gains)))
        if not earlier:
            return start
        matches = [(spots.matched(one.spots), one) for one in earlier]
        before, last = max(matches, key=lambda match: (match[0] >= 0).sum())
        known = before >= 0
        before = before[known]
        start.gains[known], start.corrections[known] = last.gains[before], last.corrections[before]
        start.phasors[known] = np.exp(1j * np.angle(last.fields[before]))
        if known.mean() <= 0.5:
            return start
        pairs = zip(spots.foci.picked(known), last.spots.foci.picked(before), strict=True)
        moved = not all(np.array_equal(*pair) for pair in pairs)
        return start._replace(moved=moved, has_moved=last.has_moved)


def subframe_levels(solutions: list[Solution], count: int) -> np.ndarray:
    """(count, rows, columns). The sets take turns."""
    levels = np.empty((count, *solutions[0].pattern.shape), np.uint8)
    for turn, solution in enumerate(solutions):
        own, pattern = levels[turn :: len(solutions)], solution.pattern
        if len(solution.levels) == 1:
            own[:] = solution.levels[0].take(pattern)
        else:
            # Sub-frame n of N has level 0 in the N sectors from N − n on. Bytes wrap below those.
            starts = np.arange(len(own), 0, -1, dtype=np.uint8)
            np.subtract(pattern, starts[:, None, None], out=own)
            np.greater_equal(own, len(own), out=own.view(bool))
    return levels
