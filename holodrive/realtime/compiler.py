"""Compiles kernels in a child process, since a compilation would hold this one's GIL."""

import logging
import threading
from collections.abc import Callable
from contextlib import suppress
from copy import copy
from importlib import import_module
from typing import Any, TypeVar

from holodrive.algorithms.method import Plan
from holodrive.errors import HolodriveError
from holodrive.frame import completed
from holodrive.kernels.compiling import COMPILING, NotCompiled, cached_only
from holodrive.pipeline import Pipeline
from holodrive.processes.child import ChildProcess
from holodrive.processes.link import LinkClosedError
from holodrive.processes.parent import Parent
from holodrive.realtime.choose.runner import Runner
from holodrive.system.checks import StandingWarnings
from holodrive.system.optical_system import OpticalSystem
from holodrive.targets.scene import Scene

log = logging.getLogger(__name__)

Result = TypeVar("Result")


class Compiler:
    """The child fills Numba's disk cache, from which this process then loads. For any thread."""

    def __init__(self) -> None:
        self._one_at_a_time = threading.Lock()
        self._child: ChildProcess | None = None
        self._closed = self._announced = False
        self._thread: threading.Thread | None = None
        self._tried: object = None
        self._ready = False

    @property
    def busy(self) -> bool:
        return self._child is not None or bool(self._thread and self._thread.is_alive())

    def attend(self, runner: Runner, may_start: bool) -> None:
        """Between two frames: compile what the runner lacks, and then have it choose again."""
        if self._ready:
            self._ready, self._tried = False, None
            if runner.choice.lacking:
                runner.choose_again()
        plan = runner.choice.lacking
        if plan and may_start and not self.busy and self._tried != (runner.request.workload, plan):
            self._tried = runner.request.workload, plan
            work = runner.system, copy(runner.warnings), plan, runner.scene
            self._thread = threading.Thread(
                None, self._try, "holodrive compiler", work, daemon=True
            )
            self._thread.start()

    def run(self, work: Callable[[], Result]) -> Result:
        """Call `work`, and again after compiling each kernel that it turns out to lack."""
        compiled = False
        try:
            while True:
                try:
                    with cached_only():
                        return work()
                except NotCompiled as error:  # The error would keep a frame's arrays alive.
                    kernel, signature = error.kernel, error.signature
                compiled = True
                self._compile(kernel, signature)
        finally:
            if compiled:
                with self._one_at_a_time:
                    self._end_child()

    def close(self) -> None:
        self._closed = True
        self._end_child()

    def _try(
        self, system: OpticalSystem, warnings: StandingWarnings, plan: Plan, scene: Scene
    ) -> None:
        def two_frames() -> None:  # A later frame may need other kernels than the first.
            with Pipeline(system, warnings=warnings, plan=plan) as pipeline:
                pipeline.abandon_when(lambda: self._closed)
                pipeline.set_target(scene)
                for index in range(2):
                    completed(pipeline.frame(index))

        try:
            self.run(two_frames)
            self._ready = True
        except Exception as error:
            if not self._closed:
                log.warning(
                    "%s cannot be prepared, so a simpler method stays: %s", plan.describe(), error
                )

    def _compile(self, kernel: Any, signature: tuple[Any, ...]) -> None:
        with self._one_at_a_time:
            if not self._announced:
                self._announced = True
                log.info("%s Frames are slower or simpler until then.", COMPILING)
            function = kernel.py_func
            with suppress(LinkClosedError):
                if not self._closed:
                    child = self._child = self._child or ChildProcess(__name__, "low", threads=1)
                    child.send((function.__module__, function.__name__, signature))
                    child.receive()
            if self._closed:
                self._end_child()
                raise HolodriveError("The projection has ended.")
            # This only loads it, unless the child failed or there is no folder for the cache.
            kernel.compile(signature)

    def _end_child(self) -> None:
        child, self._child = self._child, None
        if child:
            child.close()


def serve(parent: Parent) -> None:
    while True:
        with suppress(Exception):  # The parent will meet the same error, and report it.
            module, name, signature = parent.receive()
            getattr(import_module(module), name).compile(signature)
        parent.send(None)
