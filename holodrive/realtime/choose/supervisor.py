"""The thread that changes the method during a run: when kernels are ready, or frames are late."""

import logging
import threading
import weakref
from collections.abc import Callable
from copy import copy

from holodrive.algorithms.method import Plan
from holodrive.frame import completed
from holodrive.pipeline import Pipeline
from holodrive.realtime.choose.choice import uses_algorithm
from holodrive.realtime.choose.compiler import Compiler
from holodrive.realtime.choose.runner import Runner
from holodrive.realtime.choose.tuning import AUTO_ADVICE
from holodrive.realtime.generator import Generator
from holodrive.realtime.present.stats import Stats

log = logging.getLogger(__name__)

_POLL_S = 0.1
_REVIEWED_REFRESHES = 120
_LATE_SHARE_TO_STEP = 0.04
_LATE_SHARE_TO_WARN = 0.1
_CALM_REVIEWS = 15


class RungChooser:
    """Steps down at once when frames are late, and back up after a calm spell.

    Each step up doubles the spell, so that a rung which never fits is seldom tried.
    """

    def __init__(self) -> None:
        self._calm, self._needed = 0, _CALM_REVIEWS

    def review(self, rung: int, highest: int, late_share: float) -> int:
        self._calm = 0 if late_share > _LATE_SHARE_TO_STEP / 4 else self._calm + 1
        if late_share > _LATE_SHARE_TO_STEP:
            return max(0, int((rung + 1) * (1 - late_share)) - 1)
        if rung < highest and self._calm >= self._needed:
            self._calm, self._needed = 0, 2 * self._needed
            return rung + 1
        return rung


class Supervisor:
    """`prepare_again(runner, rung)` must replace `runner`, unless something else already has."""

    def __init__(
        self,
        generator: Generator,
        stats: Stats,
        compiler: Compiler,
        prepare_again: Callable[[Runner, int | None], None],
    ) -> None:
        self._generator, self._stats, self._compiler = generator, stats, compiler
        self._prepare_again = prepare_again
        self._chooser, self._warned = RungChooser(), False
        self._watched = weakref.ref(generator.runner)
        self._since = stats.counts()
        self._given_up: Plan | None = None
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._run, name="holodrive supervisor", daemon=True)
        self._thread.start()

    @property
    def busy(self) -> bool:
        return self._thread.is_alive()

    def close(self) -> None:
        self._done.set()
        self._compiler.close()
        self._thread.join(0.3)

    def _run(self) -> None:
        while not self._done.wait(_POLL_S):
            try:
                self._attend(self._generator.runner)
            except Exception as error:
                if not self._done.is_set():
                    log.warning("The method could not be changed, so it stays: %s", error)

    def _attend(self, runner: Runner) -> None:
        plan = runner.uncompiled
        if plan and plan is not self._given_up:
            self._given_up = plan  # Unless all that follows succeeds.
            self._compiler.run(lambda: self._try_frames(runner, plan))
            if (latest := self._generator.runner).uncompiled:
                self._prepare_again(latest, None)
            self._given_up = None
            return
        refreshes, late = counts = self._stats.counts()
        # A change, a compilation or a refinement makes frames late through no fault of the method.
        job = self._generator.job
        disturbed = plan or (job and job.working) or self._generator.is_playing
        if disturbed or not uses_algorithm(runner.scene) or runner is not self._watched():
            self._watched, self._since = weakref.ref(runner), counts
        elif refreshes - self._since[0] >= _REVIEWED_REFRESHES:
            since, self._since = self._since, counts
            self._review(runner, refreshes - since[0], late - since[1])

    def _try_frames(self, runner: Runner, plan: Plan) -> None:
        """A first frame and a later one, which may need different kernels."""
        # A caller may be waiting for a promised frame, so its kernels come before any others.
        while (job := self._generator.job) and job.promised and not job.done:
            if self._done.wait(_POLL_S):
                return
        with Pipeline(runner.system, warnings=copy(runner.warnings), plan=plan) as pipeline:
            pipeline.abandon_when(self._done.is_set)
            pipeline.set_target(runner.scene)
            for index in range(2):
                completed(pipeline.frame(index))

    def _review(self, runner: Runner, refreshes: int, late: int) -> None:
        """Catch what timing a frame beforehand cannot: a heavy source, or a busy machine."""
        choice = runner.choice
        rung = self._chooser.review(choice.rung, choice.highest, late / refreshes)
        if rung != choice.rung:
            self._prepare_again(runner, rung)
            cause = "Frames were late" if rung < choice.rung else "Frames are on time again"
            log.info("%s, so now using %s.", cause, self._generator.runner.pipeline.plan.describe())
        elif late > _LATE_SHARE_TO_WARN * refreshes and not (self._warned or runner.too_slow):
            self._warned = True
            log.warning(
                "%d of the last %d refreshes were late. Close other programs, or use a smaller "
                "source or hologram size.%s",
                late,
                refreshes,
                f" {AUTO_ADVICE}"
                if runner.pipeline.plan.sets > 1 and not runner.asked.chooses
                else "",
            )
