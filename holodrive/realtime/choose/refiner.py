"""Makes the better frames of a still picture in the background."""

import logging
import threading
from copy import copy
from dataclasses import replace
from typing import NamedTuple

from holodrive.display.base import DisplayFrame
from holodrive.errors import HolodriveError
from holodrive.frame import completed
from holodrive.pipeline import Pipeline
from holodrive.realtime.choose.compiler import Compiler
from holodrive.realtime.choose.methods import MethodInUse, Refinement
from holodrive.system.checks import StandingWarnings
from holodrive.targets.scene import Scene

log = logging.getLogger(__name__)

_SETTLING_S = 0.1
"""A picture that is replaced sooner than this is in effect moving, and is not improved."""


class Refined(NamedTuple):
    display_frame: DisplayFrame
    method: MethodInUse


class _Overtaken(Exception):
    pass


class Job:
    """One picture's refinement. Its own thread writes the outcome, and any may read it."""

    def __init__(self, refinement: Refinement, scene: Scene) -> None:
        self.refinement, self.scene = refinement, scene
        self.best: Refined | None = None
        self.error: HolodriveError | None = None
        self.working = self.done = False
        self.unwanted = threading.Event()

    def run(self, compiler: Compiler, warnings: StandingWarnings) -> None:
        name = self.refinement.plan.algorithm.name
        try:
            if self.refinement.promised:
                log.info("Making the frame by %s. Quick frames are shown meanwhile.", name)
            elif self.unwanted.wait(_SETTLING_S):
                return
            self.working = True
            compiler.run(lambda: self._refine(warnings))
            if self.refinement.promised:
                log.info("The frame by %s is ready.", name)
        except Exception as error:
            if not self.unwanted.is_set():
                cause = "There is not enough memory." if isinstance(error, MemoryError) else error
                self.error = HolodriveError(f"{name} failed, so a simpler frame stays: {cause}")
                warnings.update("refinement", [str(self.error)])
        finally:
            self.working, self.done = False, True

    def _refine(self, warnings: StandingWarnings) -> None:
        self._check_wanted(0.0)
        system, plan = self.refinement.system, self.refinement.plan
        with Pipeline(system, self._check_wanted, copy(warnings), plan=plan) as pipeline:
            pipeline.set_target(self.scene)
            for index, session in enumerate(self.refinement.stages):
                frame = completed(pipeline.frame(index))
                if session:
                    method = MethodInUse.of(replace(plan, settings=session.algorithm), self.scene)
                    self.best = Refined(DisplayFrame(frame, self.scene, session), method)

    def _check_wanted(self, _done: float) -> None:
        if self.unwanted.is_set():
            raise _Overtaken


class Refiner:
    """Works on one picture at a time, and drops it as soon as another is asked for."""

    def __init__(self, compiler: Compiler) -> None:
        self._compiler = compiler
        self._thread: threading.Thread | None = None
        self._job: Job | None = None
        self._started = False

    @property
    def busy(self) -> bool:
        return self._thread is not None and self._thread.is_alive()

    def poll(self, refinement: Refinement, scene: Scene, warnings: StandingWarnings) -> Job:
        """The job for that picture. It starts once the one before it has given up."""
        job = self._job
        if not (job and job.refinement is refinement and job.scene is scene):
            self.cancel()
            job = self._job = Job(refinement, scene)
            self._started = False
        if not (self._started or self.busy):
            self._started = True
            self._thread = threading.Thread(
                None, job.run, "holodrive refiner", (self._compiler, warnings), daemon=True
            )
            self._thread.start()
        return job

    def cancel(self) -> None:
        job, self._job = self._job, None
        if job:
            job.unwanted.set()
