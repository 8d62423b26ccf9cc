"""Spots from frame to frame: which are the same as before, and how hard to work on them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy

from holodrive.algorithms.method import Workspace
from holodrive.algorithms.spots.checks import check_spots, spot_warnings
from holodrive.algorithms.spots.crowding import Crowding
from holodrive.algorithms.spots.encoders import Illumination, encoder_for
from holodrive.algorithms.spots.transform import SpotTransform, distances_mm, envelope, placed
from holodrive.algorithms.spots.weighting import AT_REST, MOVING, Weighting
from holodrive.frame import LaserPowers
from holodrive.system.channel import Channel
from holodrive.targets.spots import Spots, lit_sets

STEP_PX = 16.0
"""How far a spot may move, at the same place in the list, and still be the same spot."""
REORDERED_STEP_PX = 2.0
"""The same for one whose place in the list has changed."""


class SpotSet(NamedTuple):
    """The spots of some sub-frames, as one laser sees them. Amplitudes have unit norm."""

    offsets: np.ndarray
    distances_mm: np.ndarray
    amplitudes: np.ndarray


@dataclass(frozen=True, eq=False)
class Solution:
    spots: SpotSet
    gains: np.ndarray
    phasors: np.ndarray
    levels: np.ndarray
    settled: bool
    """More work would not improve it."""


class SpotSolver:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._lasers = [_Laser(workspace, channel) for channel in workspace.system.channels]
        self._sets: list[list[SpotSet]] = []

    def set_target(self, scene: Spots) -> Iterable[str]:
        system = self._workspace.system
        check_spots(system, scene)
        self._sets = [_spot_sets(scene, channel) for channel in system.channels]
        return spot_warnings(system, scene)

    def draw(self, frame: int, canvas: Any) -> LaserPowers:
        pairs = zip(self._workspace.system.channels, self._lasers, self._sets, strict=True)
        for channel, laser, sets in pairs:
            self._workspace.backend.pack(laser.levels(sets), channel.subframes, canvas)
        return (1.0,) * len(self._lasers)


class _Laser:
    """Keeps one laser's last solutions, so that spots keep their phases."""

    def __init__(self, workspace: Workspace, channel: Channel) -> None:
        self._channel, self._pool = channel, workspace.pool
        self._progress = workspace.channel_progress(channel)
        self._seed = workspace.system.session.algorithm.seed
        self._illumination = Illumination(channel, self._seed)
        self._last: list[Solution] = []

    def levels(self, sets: list[SpotSet]) -> np.ndarray:
        """(n, rows, columns). The sets take turns."""
        solutions: list[Solution] = []
        for turn, spots in enumerate(sets):
            same_turn = self._last[turn : turn + 1] if len(self._last) == len(sets) else []
            unchanged = bool(same_turn) and all(map(np.array_equal, spots, same_turn[0].spots))
            if unchanged and same_turn[0].settled:
                solutions += same_turn
                continue
            # A spot goes on from the sub-frame before, or else from its own in the last frame.
            earlier = same_turn if unchanged else (solutions or self._last)[-1:] + same_turn
            solutions.append(self._solve(spots, earlier, turn, len(sets)))
            self._progress((turn + 1) / len(sets))
        self._last = solutions
        if len(sets) == 1 and len(solutions[0].levels) == len(self._channel.subframes):
            return solutions[0].levels
        levels = np.empty((len(self._channel.subframes), *self._channel.lattice.shape), np.uint8)
        for turn, solution in enumerate(solutions):
            levels[turn :: len(sets)] = solution.levels
        return levels

    def _solve(self, spots: SpotSet, earlier: list[Solution], turn: int, turns: int) -> Solution:
        channel, random = self._channel, np.random.default_rng([self._seed, turn])
        gains = np.exp(2j * np.pi * random.random(len(spots.amplitudes)))
        phasors, known, moving = np.zeros_like(gains), np.zeros(len(gains), bool), False
        if earlier:
            matches = [(_matched(spots, one.spots), one) for one in earlier]
            before, last = max(matches, key=lambda match: (match[0] >= 0).sum())
            known = before >= 0
            gains[known], phasors[known] = last.gains[before[known]], last.phasors[before[known]]
            pairs = zip(spots[:2], last.spots[:2], strict=True)
            moved = any((now[known] != then[before[known]]).any() for now, then in pairs)
            moving = bool(self._last) and moved and known.mean() > 0.5

        transform = SpotTransform.of(channel, spots.offsets, spots.distances_mm)
        crowding = Crowding.of(channel, *spots[:2], transform, spots.amplitudes)
        repeats = channel.repeats[turn::turns]
        encoder = encoder_for(self._illumination, transform, repeats, self._pool)
        weighting = Weighting(encoder, crowding, spots.amplitudes, gains)
        if moving:
            weighting.hold_phases(phasors)
        elif not known.all():
            weighting.choose_phases(~known)
        weighting.even_out(MOVING if moving else AT_REST, random, self._part(turn, turns))
        best = weighting.best
        phasors = np.exp(1j * np.angle(best.fields))
        return Solution(spots, weighting.gains, phasors, encoder.levels(best), not moving)

    def _part(self, turn: int, turns: int) -> Callable[[float], None]:
        return lambda done: self._progress((turn + done) / turns)


def _spot_sets(spots: Spots, channel: Channel) -> list[SpotSet]:
    offsets, distances = placed(spots, channel), distances_mm(spots, channel)
    amplitudes = np.sqrt(spots.intensities)
    if channel.pupil.optics.sinc_compensation:
        amplitudes = amplitudes / np.sqrt(envelope(channel, offsets))
    sets = []
    for lit in lit_sets(spots):
        shares = np.maximum(amplitudes[lit] / amplitudes[lit].max(), 1e-6)
        sets.append(SpotSet(offsets[lit], distances[lit], shares / np.linalg.norm(shares)))
    return sets


def _matched(spots: SpotSet, earlier: SpotSet) -> np.ndarray:
    """For each spot, the index of the earlier one that it continues, or −1."""
    now, then = spots.offsets, earlier.offsets
    by_order = np.full(len(now), -1)
    if len(now) == len(then):
        by_order = np.where(np.hypot(*(now - then).T) <= STEP_PX, np.arange(len(now)), -1)
    steps, nearest = scipy.spatial.KDTree(then).query(now)
    by_place = np.where(steps <= REORDERED_STEP_PX, nearest, -1)
    return max(by_order, by_place, key=lambda found: (found >= 0).sum())
