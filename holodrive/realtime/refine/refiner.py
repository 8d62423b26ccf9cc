"""Makes the better frames of a still picture in the background."""

import logging
import queue
import threading
from contextlib import suppress
from copy import copy
from typing import NamedTuple

from holodrive.algorithms.method import Plan
from holodrive.errors import HolodriveError
from holodrive.frame import Frame, completed
from holodrive.kernels.compiling import NotCompiled, cached_only
from holodrive.pipeline import Pipeline
from holodrive.realtime.choose.runner import Runner
from holodrive.realtime.compiler import Compiler
from holodrive.realtime.memory import return_freed_memory
from holodrive.realtime.present.handoff import MethodInUse
from holodrive.realtime.refine.likeness import is_same, is_small_change, same_light

log = logging.getLogger(__name__)

_SETTLING_S = 0.1
"""A picture that is replaced sooner than this is in effect moving, and is not improved."""

_MOST_UNSHOWN = 2
"""So are small changes, if more than these come before one of them has its frame."""


class Refined(NamedTuple):
    frame: Frame
    method: MethodInUse
    error: float = 0.0


class Job:
    """One picture's refinement. The refiner's thread writes the outcome, and any may read it."""

    def __init__(self, runner: Runner, plan: Plan, unshown: int) -> None:
        self.system, self.scene, self.warnings = runner.system, runner.scene, runner.warnings
        self.plan, self.promised = plan, runner.choice.promised
        self.unshown = unshown
        """The small changes since a refined frame was shown. With any, it goes on from there."""
        self.best: Refined | None = None
        self._compared: Refined | None = None
        self.error: HolodriveError | None = None
        self.shown = self.working = self.done = False
        self.unwanted = threading.Event()

    def frame_to_show(self, quick: Pipeline, has_drawn: bool) -> Refined | None:
        """The best so far, once it beats the quick frames, which under `joint` build up too."""
        best = self.best
        if best and not self.shown:
            if self.promised or self.unshown or quick.plan.steps is None:
                self.shown = True
            elif has_drawn and best is not self._compared:
                self._compared = best
                with suppress(NotCompiled), cached_only():
                    self.shown = best.error < quick.error()
        return best if self.shown else None


class Refiner:
    """Works on one picture at a time, and drops it as soon as another is asked for.

    It keeps its pipeline between pictures, so that a descent can go on after a small change.
    """

    def __init__(self, compiler: Compiler) -> None:
        self.job: Job | None = None
        self.busy = False
        self._compiler = compiler
        self._pipeline: Pipeline | None = None
        self._jobs: queue.SimpleQueue[Job | bool] = queue.SimpleQueue()
        """True frees the pipeline, and False also ends the thread."""
        threading.Thread(target=self._run, name="holodrive refiner", daemon=True).start()

    def poll(self, runner: Runner, plan: Plan) -> Job:
        """The job for the runner's target."""
        old, unshown = self.job, 0
        if old and old.plan == plan and same_light(old.system, runner.system):
            if old.scene is runner.scene or (not old.error and is_same(old.scene, runner.scene)):
                old.system, old.scene = runner.system, runner.scene
                return old
            goes_on = old.shown or 0 < old.unshown < _MOST_UNSHOWN
            if goes_on and not old.promised and is_small_change(old.scene, runner.scene):
                unshown = 1 if old.shown else old.unshown + 1
        job = Job(runner, plan, unshown)
        self._replace(job)
        return job

    def cancel(self) -> None:
        if self.job:
            self._replace(True)

    def close(self) -> None:
        self._replace(False)

    def _replace(self, job: Job | bool) -> None:
        if self.job:
            self.job.unwanted.set()
        self.job = job if isinstance(job, Job) else None
        self._jobs.put(job)

    def _run(self) -> None:
        while job := self._jobs.get():
            self.busy = True
            if isinstance(job, Job):
                self._attend(job)
            else:
                self._free()
            self.busy = False
        self._free()

    def _attend(self, job: Job) -> None:
        name = job.plan.algorithm.name
        try:
            if job.unwanted.wait(0 if job.promised or job.unshown else _SETTLING_S):
                return
            job.working = True
            self._compiler.run(lambda: self._refine(job))
        except Exception as error:
            if not job.unwanted.is_set():
                cause = "There is not enough memory." if isinstance(error, MemoryError) else error
                job.error = HolodriveError(f"{name} failed, so a simpler frame stays: {cause}")
                job.warnings.update("refinement", [str(job.error)])
                self._free()
        finally:
            job.working, job.done = False, True

    def _refine(self, job: Job) -> None:
        pipeline = self._pipeline
        if not (pipeline and pipeline.plan == job.plan and same_light(pipeline.system, job.system)):
            self._free()
            pipeline = self._pipeline = Pipeline(
                job.system, warnings=copy(job.warnings), plan=job.plan
            )
        pipeline.abandon_when(job.unwanted.is_set)
        pipeline.set_target(job.scene)
        if job.promised:
            job.best = Refined(completed(pipeline.frame(0)), MethodInUse.of(pipeline, job.scene))
            self._free()
            return
        for steps in pipeline.descend(continued=job.unshown > 0):
            error = pipeline.error()
            if job.best is None or error < job.best.error:
                method = MethodInUse.of(pipeline, job.scene)
                if job.unshown or steps != job.plan.steps:
                    count = (
                        f"{steps} steps, continued"
                        if job.unshown
                        else f"{steps} of {job.plan.steps} steps"
                    )
                    method = method._replace(words=f"joint, {count}", reproducible=False)
                job.best = Refined(completed(pipeline.rounded()), method, error)

    def _free(self) -> None:
        if self._pipeline:
            self._pipeline.close()
            self._pipeline = None
            return_freed_memory()
