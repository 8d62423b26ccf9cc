"""A session made ready for real time: its method chosen, its engine built and warm."""

import logging
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from copy import copy
from dataclasses import dataclass
from functools import cached_property

from holodrive.algorithms.method import Plan
from holodrive.algorithms.registry import plan_for
from holodrive.kernels.compiling import NotCompiled, cached_only
from holodrive.pipeline import Pipeline
from holodrive.realtime.choose import tuning
from holodrive.realtime.choose.live_engine import LiveEngine, Uncompiled
from holodrive.realtime.choose.methods import Refinement, ladder_for, on_reference, uses_algorithm
from holodrive.realtime.choose.workload import workload
from holodrive.session import Session
from holodrive.system.checks import StandingWarnings
from holodrive.system.optical_system import OpticalSystem
from holodrive.targets.scene import Scene

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class FrameTime:
    """What timing a workload's frames showed."""

    workload: object
    highest_rung: int
    too_slow: bool


@dataclass(frozen=True, eq=False)
class WarmEngine:
    """How frames are made. Whoever holds it closes it."""

    system: OpticalSystem
    """As asked for, so perhaps with `auto` in its session."""
    plan: Plan
    ladder: Sequence[Session]
    rung: int
    """The place in `ladder` of the engine's session."""
    engine: LiveEngine
    """For every refresh, until a refined frame takes over."""
    refresh_hz: float
    warnings: StandingWarnings
    timing: FrameTime | None
    """None while kernels are missing, and for targets that the algorithm does not draw."""
    untried: Uncompiled | None
    """A rung that could not be timed."""
    inherited: Refinement | None
    """From an engine for the same settings and picture, so that the work on it goes on."""

    @property
    def session(self) -> Session:
        return self.system.session

    @property
    def uncompiled(self) -> Uncompiled | None:
        return self.engine.uncompiled or self.untried

    @property
    def sets(self) -> int:
        return (self.plan if self.plan.stands_in else self.engine.plan).sets

    @property
    def refinement(self) -> Refinement | None:
        """What is made in the background for a picture that stands still."""
        if self.plan.chooses or self.plan.refines:
            return self.inherited or self._own_refinement
        wanted, used = self.engine.plan, self.engine.pipeline.plan
        same = used.algorithm is wanted.algorithm and used.shaping == wanted.shaping
        return None if same else self._reference_refinement

    def needs_timing_for(self, scene: Scene, moving: bool) -> bool:
        """Whether the best method for that scene may be another."""
        if len(self.ladder) == 1 or not uses_algorithm(scene):
            return False
        load = workload(self.system, scene, moving, self.refresh_hz)
        return self.timing.workload != load if self.timing else not self.uncompiled

    def close(self) -> None:
        self.engine.close()

    @cached_property
    def _own_refinement(self) -> Refinement:
        if self.plan.chooses:
            return Refinement.improving(self.system, self.engine.plan)
        return Refinement.exactly(self.session)

    @cached_property
    def _reference_refinement(self) -> Refinement:
        return Refinement.exactly(on_reference(self.engine.session))


def prepare(
    system: OpticalSystem,
    scene: Scene,
    moving: bool,
    refresh_hz: float,
    previous: WarmEngine | None = None,
    rung: int | None = None,
) -> WarmEngine:
    """Build and warm an engine, and warn if it is too slow. `rung` overrules the timing.

    Timings carry over from `previous` where they can, so that turning a knob stays quick.
    """
    # A copy, so that a change which is refused leaves the standing warnings as they were.
    warnings = copy(previous.warnings) if previous else StandingWarnings()
    plan, ladder = plan_for(system), ladder_for(system, scene)
    load = workload(system, scene, moving, refresh_hz)
    timing = previous.timing if previous else None
    timing = timing if timing and timing.workload == load else None
    # Under `auto` a still leaves as much room as a video, since a script may replace it as often.
    trials = tuning.Trials(scene, moving or plan.chooses, previous is not None, warnings)
    budget_s = tuning.budget_s(refresh_hz, trials.moving)
    if rung is None and timing and previous:
        rung = previous.rung
    elif rung is None:
        choice = len(ladder) > 1 and uses_algorithm(scene)
        rung = max(0, tuning.count_fitting(ladder, budget_s, trials) - 1) if choice else 0
    untried = trials.uncompiled
    _check_refinement(system, plan, scene, moving, warnings)
    with ExitStack() as on_failure:
        engine = LiveEngine(ladder[rung], warnings)
        on_failure.callback(engine.close)
        engine.set_target(scene)
        engine.frame(0)
        if uses_algorithm(scene) and not (timing or untried or engine.uncompiled):
            held = (plan.chooses or plan.refines) and not moving
            frame_s = (
                0.0 if rung or held else tuning.time_frames(engine, scene, moving, bool(previous))
            )
            timing = FrameTime(load, rung, frame_s * refresh_hz > 1)
            if timing.too_slow and not _was_too_slow(previous, engine.plan):
                _warn_of_speed(engine, frame_s, budget_s, refresh_hz, trials)
        same = previous and previous.system is system and previous.engine.scene is scene
        inherited = previous.refinement if previous and same else None
        warm = WarmEngine(
            system, plan, ladder, rung, engine, refresh_hz, warnings, timing, untried, inherited
        )
        on_failure.pop_all()
    return warm


def _check_refinement(
    system: OpticalSystem, plan: Plan, scene: Scene, moving: bool, warnings: StandingWarnings
) -> None:
    """Refuse now what a slow method would refuse later, and say what it cannot show."""
    slow = plan.stands_in and uses_algorithm(scene)
    if slow:
        with suppress(NotCompiled), cached_only(), Pipeline(system, warnings=warnings) as pipeline:
            pipeline.set_target(scene)
    message = (
        f"{plan.describe()} is too slow for moving pictures, so the quickest method shows them. "
        f"Render the clip first, and then play it. {tuning.AUTO_ADVICE}"
    )
    warnings.update("speed", [message] if slow and moving else [])


def _was_too_slow(previous: WarmEngine | None, plan: Plan) -> bool:
    if previous is None or previous.timing is None:
        return False
    return previous.timing.too_slow and previous.engine.plan.describe() == plan.describe()


def _warn_of_speed(
    engine: LiveEngine, frame_s: float, budget_s: float, refresh_hz: float, trials: tuning.Trials
) -> None:
    backend = engine.pipeline.backend.name
    advice = tuning.advice(engine.session, backend, budget_s, 1 / refresh_hz, trials)
    log.warning(
        "%s cannot keep up: a frame takes %.1f ms and a refresh %.1f ms, so frames will repeat. %s",
        engine.plan.algorithm.name,
        1e3 * frame_s,
        1e3 / refresh_hz,
        tuning.AUTO_ADVICE if trials.uncompiled else advice,
    )
