"""Runs the chosen plan, and chooses again whenever it learns that a plan cannot run."""

import logging
import math
from collections import defaultdict
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from copy import copy
from dataclasses import replace
from typing import Self

from holodrive.algorithms import auto
from holodrive.algorithms.method import Plan
from holodrive.algorithms.registry import plan_for
from holodrive.frame import Frame, completed
from holodrive.kernels.compiling import NotCompiled, cached_only
from holodrive.pipeline import Abandoned, Pipeline
from holodrive.realtime.choose import tuning
from holodrive.realtime.choose.choice import Choice, Request, choose, uses_algorithm
from holodrive.realtime.feed import BLACK
from holodrive.realtime.memory import refusing_what_is_too_large
from holodrive.system.checks import StandingWarnings
from holodrive.system.optical_system import OpticalSystem
from holodrive.targets.scene import Scene

log = logging.getLogger(__name__)


class Runner:
    """One system's frames, with no wait for a compiler. Use it from one thread at a time.

    Timings carry over from `previous` where they can, so that turning a knob stays quick. Once
    `unwanted` is true, a slow solve ends with Abandoned.
    """

    scene: Scene
    request: Request
    choice: Choice
    pipeline: Pipeline

    def __init__(
        self,
        system: OpticalSystem,
        refresh_hz: float,
        previous: Self | None,
        unwanted: Callable[[], bool],
    ) -> None:
        self.system, self.refresh_hz, self.asked = system, refresh_hz, plan_for(system)
        # A copy, so that a change which is refused leaves the standing warnings as they were.
        self.warnings: StandingWarnings = copy(
            previous.warnings if previous else StandingWarnings()
        )
        self.workload: object = tuning.system_workload(system), refresh_hz
        same = previous if previous and previous.workload == self.workload else None
        self.timings: dict[object, dict[str, float]] = same.timings if same else defaultdict(dict)
        self.ceilings: dict[object, int] = dict(same.ceilings) if same else {}
        self.too_slow: str | None = previous.too_slow if previous else None
        """The plan that has been reported as unable to keep up."""
        self.load: tuple[object, ...] = ()
        """The scene's workload, under which the timings and ceilings are kept."""
        self._uncompiled: dict[object, list[Plan]] = defaultdict(list)
        self._contended = previous is not None
        self._drawn: Scene | None = None
        self._unwanted = unwanted

    @property
    def uncompiled(self) -> Plan | None:
        """The first plan that was wanted for this target and lacks a kernel."""
        return next(iter(self._uncompiled[self.load]), None)

    def prepare(
        self, scene: Scene, moving: bool, solving: Callable[[], AbstractContextManager[None]]
    ) -> None:
        """Choose for a first target, draw it once, and warn if the choice is too slow.

        The drawing, which may be given up, is done within `solving`.
        """
        self.aim(scene, moving)
        slow = self.asked.stands_in and uses_algorithm(scene)
        if slow:  # Refuse now what it would refuse later.
            with suppress(NotCompiled), cached_only(), self._open(self.asked) as pipeline:
                pipeline.set_target(scene)
        message = (
            f"{self.asked.describe()} is too slow for moving pictures, so the quickest method"
            f" shows them. Render the clip first, and then play it. {tuning.AUTO_ADVICE}"
        )
        self.warnings.update("speed", [message] if slow and moving else [])
        with solving(), suppress(NotCompiled):
            self.frame(0)
            replaced = self.choice.still and not moving
            if uses_algorithm(scene) and not (self.uncompiled or self.choice.rung or replaced):
                self._check_speed()

    def needs_trials(self, scene: Scene, moving: bool) -> bool:
        """Whether aiming at that scene would take time for timing."""
        load = tuning.scene_workload(scene, moving)
        if load == self.load:
            return False
        request = Request.of(self.system, self.asked, scene, moving, self.refresh_hz)
        return choose(request, self.timings[load], self._uncompiled[load]).untimed is not None

    def aim(self, scene: Scene, moving: bool | None = None) -> None:
        """`moving` describes a new source. After an error the old target stays."""
        load = tuning.scene_workload(scene, bool(moving))
        if moving is None and load[0] is self.load[0] and len(load) == len(self.load):
            load = self.load  # A source's pictures may differ in size, yet are timed only once.
        with refusing_what_is_too_large():
            if load == self.load:
                self._choose(self.request, load, scene)
            else:
                request = Request.of(self.system, self.asked, scene, bool(moving), self.refresh_hz)
                self._choose(request, load, scene)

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
                        self._rule_out(self.choice, self.load, error)
                    self._choose(self.request, self.load, self.scene)
        except Exception as error:
            if self._drawn and self._drawn is not self.scene and not isinstance(error, Abandoned):
                self.aim(self._drawn)
            raise

    def close(self) -> None:
        if self.load:
            self.pipeline.close()

    def _choose(self, request: Request, load: tuple[object, ...], scene: Scene) -> None:
        timings, ceiling = self.timings[load], self.ceilings.get(load, math.inf)
        while True:
            choice = choose(request, timings, self._uncompiled[load], ceiling)
            try:
                with cached_only():
                    if choice.untimed:
                        timings[choice.untimed.describe()] = self._time(
                            choice.untimed, scene, request
                        )
                        continue
                    if choice.quick:
                        self._use(choice.quick, scene)
                    else:
                        self._use(replace(auto.plain(self.asked, "sttm"), reference=True), BLACK)
                self.request, self.load, self.scene, self.choice = request, load, scene, choice
                return
            except (NotCompiled, MemoryError) as error:
                self._rule_out(choice, load, error)

    def _rule_out(self, choice: Choice, load: object, error: Exception) -> None:
        """Note why a plan cannot run, or raise the error if there is no other to take."""
        plan = choice.untimed or choice.quick
        if plan and isinstance(error, NotCompiled):
            self._uncompiled[load].append(plan)
        elif plan and (choice.untimed or choice.rung) and not plan.reference:
            self.timings[load][plan.describe()] = math.inf
            log.info("There is not enough memory for %s.", plan.describe())
        else:
            raise error

    def _use(self, plan: Plan, scene: Scene) -> None:
        old = self.pipeline if self.load else None
        pipeline = old if old and old.plan == plan else self._open(plan)
        try:
            pipeline.set_target(scene)
        except BaseException:
            if pipeline is not old:
                pipeline.close()
            raise
        self.pipeline = pipeline
        if old and pipeline is not old:
            old.close()

    def _open(self, plan: Plan) -> Pipeline:
        pipeline = Pipeline(self.system, warnings=self.warnings, plan=plan, live=True)
        pipeline.abandon_when(self._unwanted)
        return pipeline

    def _time(self, plan: Plan, scene: Scene, request: Request) -> float:
        with cached_only(), self._open(plan) as pipeline:
            return tuning.time_frames(pipeline, scene, request.moving, self._contended)

    def _check_speed(self) -> None:
        request, scene, plan = self.request, self.scene, self.pipeline.plan
        timings, name, period_s = self.timings[self.load], plan.describe(), 1 / self.refresh_hz
        if name not in timings:
            with cached_only():
                timings[name] = tuning.time_frames(
                    self.pipeline, scene, request.moving, self._contended
                )
        reported, self.too_slow = self.too_slow, name if timings[name] > period_s else None
        if self.too_slow in (None, reported):
            return
        advice = "The numpy back end is only a reference: use `backend: cpu`."
        if self.pipeline.backend.name != "numpy":
            advice, most = tuning.AUTO_ADVICE, len(self.system.channels[0].subframes)
            with suppress(NotCompiled, MemoryError):
                advice = tuning.advice(
                    request, most, period_s, lambda other: self._time(other, scene, request)
                )
        log.warning(
            f"{plan.algorithm.name} cannot keep up: a frame takes {1e3 * timings[name]:.1f} ms and"
            f" a refresh {1e3 * period_s:.1f} ms, so frames will repeat. {advice}"
        )
