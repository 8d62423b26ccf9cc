"""A pipeline fit for a running projection: it waits for no compiler and survives a bad target."""

from typing import NamedTuple

from holodrive.frame import Frame, completed
from holodrive.kernels.compiling import NotCompiled, cached_only
from holodrive.pipeline import Pipeline
from holodrive.realtime.choose.compiler import MissingKernel
from holodrive.realtime.choose.methods import live_pipeline, on_reference, quickest
from holodrive.realtime.memory import refusing_what_is_too_large
from holodrive.session import Session
from holodrive.system.checks import StandingWarnings
from holodrive.targets.scene import Scene


class Uncompiled(NamedTuple):
    """Frames that cannot be made yet, and the first kernel that they lack."""

    session: Session
    scene: Scene
    missing: MissingKernel


class LiveEngine:
    """Use it from one thread at a time.

    Where a kernel is not compiled yet, the quickest method stands in from then on, if need be on
    the reference back end, and `uncompiled` says what is lacking.
    """

    def __init__(self, session: Session, warnings: StandingWarnings) -> None:
        self.session, self._warnings = session, warnings
        self.pipeline: Pipeline = live_pipeline(session, warnings)
        self.system, self.plan = self.pipeline.system, self.pipeline.plan
        """These two stay those of `session`, whatever stands in."""
        self.uncompiled: Uncompiled | None = None
        self.scene: Scene | None = None
        self._drawn: Scene | None = None
        self._stand_ins = iter((quickest, lambda session: on_reference(quickest(session))))

    def set_target(self, scene: Scene) -> None:
        """After an error the old target stays."""
        with refusing_what_is_too_large():
            try:
                with cached_only():
                    self.pipeline.set_target(scene)
            except NotCompiled as error:
                self._stand_in(scene, MissingKernel.of(error))
        self.scene = scene

    def frame(self, index: int) -> Frame:
        """If a new target's first frame fails, the target before it is restored."""
        try:
            with refusing_what_is_too_large():
                frame = self._frame(index)
        except Exception:
            if self._drawn is not None and self._drawn is not self.scene:
                self.set_target(self._drawn)
            raise
        self._drawn = self.scene
        return frame

    def close(self) -> None:
        self.pipeline.close()

    def _frame(self, index: int) -> Frame:
        assert self.scene is not None
        while True:
            try:
                with cached_only():
                    return completed(self.pipeline.frame(index))
            except NotCompiled as error:
                self._stand_in(self.scene, MissingKernel.of(error))

    def _stand_in(self, scene: Scene, missing: MissingKernel) -> None:
        self.uncompiled = self.uncompiled or Uncompiled(self.session, scene, missing)
        for simplify in self._stand_ins:
            pipeline = live_pipeline(simplify(self.session), self._warnings)
            try:
                with cached_only():
                    pipeline.set_target(scene)
            except BaseException as error:
                pipeline.close()
                if not isinstance(error, NotCompiled):
                    raise
            else:
                previous, self.pipeline = self.pipeline, pipeline
                previous.close()
                return
        # Even the reference back end needs this kernel, so there is nothing for it but to wait.
        missing.kernel.compile(missing.signature)
        self.set_target(scene)
