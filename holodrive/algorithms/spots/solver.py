"""Spots from frame to frame: where each solve starts, and how hard it works."""

import logging
from collections.abc import Callable, Iterable
from typing import Any, Protocol, runtime_checkable

import numpy as np

from holodrive.algorithms.method import Workspace
from holodrive.algorithms.spots.checks import check_spots, spot_warnings, too_much_power
from holodrive.algorithms.spots.crowding import Crowding
from holodrive.algorithms.spots.encoder import Encoder
from holodrive.algorithms.spots.illumination import Illumination
from holodrive.algorithms.spots.sets import SpotSet, spot_sets
from holodrive.algorithms.spots.sharpening import sharpen
from holodrive.algorithms.spots.solution import Solution, SpotStart, subframe_levels
from holodrive.algorithms.spots.waves import MatrixWaves, Waves
from holodrive.algorithms.spots.weighting import (
    AT_REST,
    MOVING,
    MOVING_POWERS,
    Effort,
    Weighting,
)
from holodrive.frame import LaserPowers
from holodrive.kernels.compiling import NotCompiled
from holodrive.system.channel import Channel
from holodrive.targets.spots import Spots

log = logging.getLogger(__name__)

POWER_TOLERANCE = 0.02
_SURE_SHARE = 0.7
"""Any spots can have this much of one grating's light. Many, at random phases, get π/4."""
_ASCENT_MARGIN = 0.96
"""An ascent from other phases may end this much lower."""
_PAUSE_FRAMES = 6
"""In a projection, spots that stop for this long may only be late, and are not yet at rest."""
_FAINT_PIXELS = 80
"""A power under this many replay pixels' share of the light is swayed by the harmonics."""


@runtime_checkable
class PacksPatterns(Protocol):
    """A back end that can do without the levels of each sub-frame."""

    def pack_pattern(
        self, pattern: np.ndarray, levels: np.ndarray, subframes: range, canvas: Any
    ) -> None:
        """The same as `pack(levels[:, pattern], subframes, canvas)`."""


class SpotSolver:
    """`workspace.progress` is called every few milliseconds. If it raises, nothing changes."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._lasers = [_Laser(workspace, channel) for channel in workspace.system.channels]
        self._sets: list[list[SpotSet]] = []

    def set_target(self, scene: Spots) -> Iterable[str]:
        system = self._workspace.system
        check_spots(system, scene)
        sets = [spot_sets(scene, laser.illumination) for laser in self._lasers]
        if scene.powers is not None:
            rooms = [
                (laser.room(one, turn), turn)
                for laser, own in zip(self._lasers, sets, strict=True)
                for turn, one in enumerate(own)
            ]
            if min(rooms)[0] < 1:
                raise too_much_power(system, scene, *min(rooms))
        self._sets = sets
        return spot_warnings(system, self._lasers[-1].illumination, scene)

    def draw(self, frame: int, canvas: Any) -> LaserPowers:
        backend, channels = self._workspace.backend, self._workspace.system.channels
        for channel, laser, sets in zip(channels, self._lasers, self._sets, strict=True):
            solutions, count = laser.solutions(sets), len(channel.subframes)
            if len(sets) == 1 and isinstance(backend, PacksPatterns):
                levels = np.broadcast_to(solutions[0].levels, (count, solutions[0].levels.shape[1]))
                backend.pack_pattern(solutions[0].pattern, levels, channel.subframes, canvas)
            else:
                backend.pack(subframe_levels(solutions, count), channel.subframes, canvas)
        return (1.0,) * len(self._lasers)


class _Laser:
    """Keeps one laser's last solutions, so that spots keep their phases."""

    def __init__(self, workspace: Workspace, channel: Channel) -> None:
        self._workspace, self._progress = workspace, workspace.channel_progress(channel)
        self.illumination = Illumination(channel, workspace.system.session.algorithm.seed)
        self._last: list[Solution] = []
        if not self.illumination.fused:
            workspace.general_code.add("crosstalk")
        self._done, self._warned, self._still_frames = 0.0, False, 0

    def room(self, spots: SpotSet, turn: int) -> float:
        """By what factor the powers could grow. It is exact only where that is near 1, or less."""
        laser = self.illumination
        sure = _SURE_SHARE / 4 if laser.channel.panel.has_crosstalk else _SURE_SHARE
        if np.sum((spots.amplitudes / laser.response(spots.foci.offsets)) ** 2) <= sure:
            return np.inf
        norm, self._done = float(np.linalg.norm(spots.amplitudes)), 0.0
        relative = spots._replace(amplitudes=spots.amplitudes / norm, absolute=False)
        for effort in (
            MOVING._replace(checks=int(not laser.sharpened)),
            AT_REST._replace(accuracy=0.99, steps=16),
        ):
            found = self._solve(relative, [], turn, lambda _: self._pulse(), effort)
            ratios = abs(found.fields / relative.amplitudes) ** 2
            if (room := float(np.median(ratios)) / norm**2) > 1.05:
                break
        return room * (_ASCENT_MARGIN if laser.sharpened else 1)

    def solutions(self, sets: list[SpotSet]) -> list[Solution]:
        solutions: list[Solution] = []
        self._done, self._still_frames = 0.0, self._still_frames + 1
        waiting = self._workspace.live and self._still_frames <= _PAUSE_FRAMES
        for turn, spots in enumerate(sets):
            same_turn = self._last[turn : turn + 1] if len(self._last) == len(sets) else []
            unchanged = bool(same_turn) and spots.same_as(same_turn[0].spots)
            if unchanged and (same_turn[0].settled or waiting):
                solutions += same_turn
                continue
            # A spot goes on from the sub-frame before, or else from its own in the last frame.
            earlier = same_turn if unchanged else (solutions or self._last)[-1:] + same_turn
            solutions.append(self._solve(spots, earlier, turn, self._part(turn, len(sets))))
            self._still_frames = self._still_frames if unchanged else 0
            self._warn_of_misses(solutions[-1])
            self._part(turn, len(sets))(1)
        self._last = solutions
        return solutions

    def _solve(
        self,
        spots: SpotSet,
        earlier: list[Solution],
        turn: int,
        progress: Callable[[float], None],
        effort: Effort = AT_REST,
    ) -> Solution:
        from holodrive.algorithms.spots.fast_waves import FastWaves  # It loads Numba.

        given = self.illumination, spots.foci, spots.spare, self._pulse
        job = spots, earlier, turn, progress, effort
        try:
            return self._solve_by(FastWaves(*given, self._workspace.pool), *job)
        except NotCompiled:
            if self._workspace.backend.name != "numpy":  # That one stands in while they compile.
                raise
        return self._solve_by(MatrixWaves(*given), *job)

    def _solve_by(
        self,
        waves: Waves,
        spots: SpotSet,
        earlier: list[Solution],
        turn: int,
        progress: Callable[[float], None],
        effort: Effort,
    ) -> Solution:
        laser, random = self.illumination, np.random.default_rng([self.illumination.seed, turn])
        encoder = Encoder(laser, spots.foci, waves, spots.repeats, self._pulse)
        if not len(spots.amplitudes):
            nothing = (np.empty(0),) * 4
            return Solution(spots, encoder.pattern(np.empty(0), 1), encoder.levels, *nothing)

        start = SpotStart.of(spots, earlier, random)
        moving, new = start.moved and bool(self._last), start.phasors == 0
        if laser.channel.panel.has_crosstalk:
            encoder.corrections = start.corrections
        crowding = Crowding.of(laser, spots.foci, spots.amplitudes)
        weighting = Weighting(encoder, crowding, spots.amplitudes, spots.absolute, start.gains)
        if moving:
            weighting.hold_phases(start.phasors)
            effort = MOVING_POWERS if spots.absolute else MOVING
            if not encoder.single and self._doubtful(spots, crowding):
                effort = effort._replace(checks=4)
        elif new.any():
            weighting.choose_phases(new)
        has_moved = moving or start.has_moved
        if not laser.sharpened:
            weighting.even_out(effort, random, progress)
        else:
            # Moving spots cannot wait for the ascent. They must not flare up whenever they stop.
            effort = effort._replace(ascents=0) if has_moved and not spots.absolute else effort
            weighting.even_out(MOVING_POWERS if spots.absolute else MOVING, random, progress)
            if effort.checks or weighting.accuracy < effort.accuracy:
                sharpen(laser, encoder, weighting, effort, progress)
        missed = spots.absolute and weighting.accuracy < 1 - POWER_TOLERANCE
        if missed and weighting.saturated and not new.all():  # New phases give more light.
            return self._solve_by(waves, spots, [], turn, progress, AT_REST)
        pattern, fields = weighting.best
        found = weighting.gains, encoder.corrections, fields, weighting.ratios(weighting.best)
        return Solution(spots, pattern, encoder.levels, *found, not moving, has_moved)

    def _doubtful(self, spots: SpotSet, crowding: Crowding) -> bool:
        """Moving spots go by the forecast of the rotations, unless that would miss too much."""
        laser = self.illumination
        faint = spots.amplitudes.min() ** 2 < _FAINT_PIXELS / laser.light.size
        strict = spots.absolute and (faint or laser.channel.panel.has_crosstalk)
        return bool(strict or len(crowding.twins.spots))

    def _warn_of_misses(self, solution: Solution) -> None:
        errors = solution.ratios - 1
        missed = solution.spots.absolute and (abs(errors) > POWER_TOLERANCE).any()
        if missed and not self._warned:
            log.warning(
                "A spot gets %.3g times the power that was asked for. It may be too faint for"
                " this SLM, or too close to another spot, a twin or the zero order.",
                solution.ratios[abs(errors).argmax()],
            )
        self._warned = missed or (self._warned and not solution.settled)

    def _part(self, turn: int, turns: int) -> Callable[[float], None]:
        def progress(done: float) -> None:
            self._done = max(self._done, (turn + done) / turns)
            self._pulse()

        return progress

    def _pulse(self) -> None:
        self._progress(self._done)
