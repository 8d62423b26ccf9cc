"""Runs the chosen plan, and chooses again whenever it learns that a plan cannot run."""

import logging
import math
from collections import defaultdict
from collections.abc import Callable
from contextlib import ExitStack, suppress
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Self

from holodrive.algorithms import auto
from holodrive.algorithms.method import Plan
from holodrive.algorithms.registry import plan_for
from holodrive.frame import Frame, completed
from holodrive.kernels.compiling import NotCompiled, cached_only
from holodrive.pipeline import Abandoned, Pipeline
from holodrive.realtime.choose import tuning
from holodrive.realtime.choose.choice import (
    Choice,
    Known,
    LiveRequest,
    choose,
    kind_of,
    uses_algorithm,
)
from holodrive.realtime.feed import BLACK
from holodrive.realtime.memory import refusing_what_is_too_large
from holodrive.system.checks import StandingWarnings
from holodrive.system.optical_system import OpticalSystem
from holodrive.targets.scene import Scene

log = logging.getLogger(__name__)


class Runner:
    """One system's frames, with no wait for a compiler. Use it from one thread at a time.

    Timings carry over from `old` where they can, so that turning a knob stays quick. Once
    `unwanted` is true, a slow solve ends with Abandoned.
    """

    scene: Scene
    request: LiveRequest
    choice: Choice
    pipeline: Pipeline

    def __init__(
        self, system: OpticalSystem, hz: float, old: Self | None, unwanted: Callable[[], bool]
    ) -> None:
        self.system, self.refresh_hz, self.asked = system, hz, plan_for(system)
        # A copy, so that a change which is refused leaves the standing warnings as they were.
        self.warnings: StandingWarnings = copy(old.warnings) if old else StandingWarnings()
        self.workload: object = tuning.system_workload(system), hz
        same = old and old.workload == self.workload
        self.known: dict[object, Known] = old.known if old and same else defaultdict(Known)
        """By the scene's workload."""
        self.too_slow: str | None = old.too_slow if old else None
        """The plan that has been reported as unable to keep up."""
        self._contended, self._unwanted = old is not None, unwanted
        self._drawn: Scene | None = None

    def request_for(self, scene: Scene, moving: bool) -> LiveRequest:
        return LiveRequest.of(self.system, self.asked, scene, moving, self.refresh_hz)

    def needs_trials(self, scene: Scene, moving: bool) -> bool:
        request = self.request_for(scene, moving)
        return choose(request, self.known[request.workload]).untimed is not None

    def aim(self, scene: Scene, moving: bool | None = None) -> None:
        """`moving` describes a new source. After an error the old target stays."""
        same = moving is None and self.request.workload.kind == kind_of(scene)
        with refusing_what_is_too_large():
            self._choose(self.request if same else self.request_for(scene, bool(moving)), scene)

    def choose_again(self, ceiling: float | None = None) -> None:
        """With that as the highest rung, or else now that kernels have been compiled."""
        known = self.known[self.request.workload]
        if ceiling is None:
            known.uncompiled.clear()
        else:
            known.ceiling = ceiling
        self.aim(self.scene)
        if ceiling is None:
            self.check()

    def frame(self, index: int) -> Frame:
        """If a new target's first frame fails, the target before it is restored."""
        try:
            with refusing_what_is_too_large():
                while True:
                    try:
                        with cached_only():
                            frame = completed(self.pipeline.frame(index))
                        self._drawn = self.scene
                        return frame
                    except (NotCompiled, MemoryError) as error:
                        self._rule_out(self.request, self.choice, error)
                    self._choose(self.request, self.scene)
        except Exception as error:
            if self._drawn and self._drawn is not self.scene and not isinstance(error, Abandoned):
                self.aim(self._drawn)
            raise

    def check(self) -> None:
        """Draw the target once, refuse what a slow method would refuse later, and warn of speed."""
        self.frame(0)
        request, plan, scene = self.request, self.pipeline.plan, self.scene
        if not uses_algorithm(scene):
            return
        slow, moving = self.asked.stands_in, request.workload.moving
        self.warnings.update("speed", [tuning.too_slow_to_move(self.asked)] * (slow and moving))
        if slow:
            with suppress(NotCompiled), cached_only(), self.open(self.asked) as pipeline:
                pipeline.set_target(scene)
        if self.choice.lacking or self.choice.rung or (self.choice.still and not moving):
            return
        timings, name = self.known[request.workload].timings, plan.describe()
        with suppress(NotCompiled):
            timings[name] = timings.get(name) or self._time(plan, request, scene)
            reported, late = self.too_slow, timings[name] * self.refresh_hz > 1
            self.too_slow = name if late else None
            if self.too_slow not in (None, reported):
                cost = partial(self._time, request=request, scene=scene)
                log.warning(tuning.too_slow(request, self.pipeline, timings[name], cost))

    def open(self, plan: Plan) -> Pipeline:
        pipeline = Pipeline(self.system, warnings=self.warnings, plan=plan, live=True)
        pipeline.abandon_when(self._unwanted)
        return pipeline

    def close(self) -> None:
        if hasattr(self, "pipeline"):
            self.pipeline.close()

    def _choose(self, request: LiveRequest, scene: Scene) -> None:
        known = self.known[request.workload]
        while True:
            choice = choose(request, known)
            try:
                if plan := choice.untimed:
                    known.timings[plan.describe()] = self._time(plan, request, scene)
                    continue
                waiting = replace(auto.plain(self.asked, "sttm"), reference=True), BLACK
                self._use(*(choice.quick, scene) if choice.quick else waiting)
                self.request, self.scene, self.choice = request, scene, choice
                return
            except (NotCompiled, MemoryError) as error:
                self._rule_out(request, choice, error)

    def _rule_out(self, request: LiveRequest, choice: Choice, error: Exception) -> None:
        """Note why a plan cannot run, or raise the error if there is no other to take."""
        plan, known = choice.untimed or choice.quick, self.known[request.workload]
        if plan and isinstance(error, NotCompiled):
            known.uncompiled.add(plan)
        elif plan and (choice.untimed or plan in request.ladder[1:]):
            known.timings[plan.describe()] = math.inf
            log.info("There is not enough memory for %s.", plan.describe())
        else:
            raise error

    def _use(self, plan: Plan, scene: Scene) -> None:
        with ExitStack() as on_failure, cached_only():
            if hasattr(self, "pipeline") and self.pipeline.plan == plan:
                return self.pipeline.set_target(scene)
            pipeline = on_failure.enter_context(self.open(plan))
            pipeline.set_target(scene)
            on_failure.pop_all()
        self.close()
        self.pipeline = pipeline

    def _time(self, plan: Plan, request: LiveRequest, scene: Scene) -> float:
        with cached_only(), self.open(plan) as pipeline:
            return tuning.time_frames(pipeline, scene, request.refits, self._contended)
