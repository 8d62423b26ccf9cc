"""A live projection, and the controls that any thread may use on it."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from holodrive.algorithms.method import Plan
from holodrive.devices.profiles import load_device
from holodrive.errors import HolodriveError, InputError
from holodrive.realtime.choose.compiler import Compiler
from holodrive.realtime.choose.methods import MethodInUse
from holodrive.realtime.choose.prepared import WarmEngine, prepare
from holodrive.realtime.choose.supervisor import Supervisor
from holodrive.realtime.feed import Feed
from holodrive.realtime.generator import Generator
from holodrive.realtime.memory import refusing_what_is_too_large
from holodrive.realtime.opening import is_drawn, open_feed
from holodrive.realtime.run import Run
from holodrive.session import Session
from holodrive.session.session import errors_located
from holodrive.session.settings import SourceSettings
from holodrive.system.optical_system import OpticalSystem
from holodrive.targets.scene import Scene

log = logging.getLogger(__name__)


class Loop(Run):
    """Projects a session. With no source it shows black, which still steers the light away."""

    def _begin(self, on_exit: Callable[..., object]) -> None:
        session = self._first_session
        # Only the device is looked at until the monitor has had its say about the size.
        self._open_display(load_device(session.device).video_size)
        system = self._checked(session)
        if session.device.profile != "generic" or session.device.refresh_hz:
            self._warn_of_other_rate(
                system.device.refresh_hz, "the device may drop or repeat planes"
            )
        self._source: SourceSettings | Scene = session.source
        with _opened(session.source, system) as feed:
            warm = prepare(system, feed.scene, not feed.still, self._refresh_hz(system.device))
        if len(warm.ladder) > 1 and not warm.uncompiled:
            log.info("Using %s, the best that keeps up here.", warm.engine.plan.describe())
        self._changing, self._compiler = threading.RLock(), Compiler()
        self._generator = Generator(
            warm, feed, self._handoff, self._compiler, self._clock, self._paced
        )
        self._supervisor = Supervisor(
            self._generator, self._presenter.stats, self._compiler, self._prepare_again
        )
        on_exit(self._supervisor.close)
        on_exit(self._generator.close)

    @property
    def session(self) -> Session:
        """The settings in force, with the size filled in where it came from the monitor."""
        return self._generator.warm.session

    @property
    def system(self) -> OpticalSystem:
        """The geometry in force, with `auto` settled."""
        return self._generator.warm.engine.system

    @property
    def plan(self) -> Plan:
        """That of `session` as it was asked for, whatever makes the frames meanwhile."""
        return self._generator.warm.plan

    @property
    def sets(self) -> int:
        """With `sets: auto` settled."""
        return self._generator.warm.engine.plan.sets

    @property
    def feed(self) -> Feed:
        """What is being projected: the session's source, or what `show` was given."""
        return self._generator.feed

    @property
    def paused(self) -> bool:
        return self._generator.paused

    @property
    def pending(self) -> bool:
        """Whether the latest change has yet to reach the display, in a frame of any quality."""
        shown = self._presenter.current
        return shown is None or shown.adopted < self._generator.revision

    @property
    def busy(self) -> bool:
        return super().busy or self._generator.busy or self._supervisor.busy

    def status(self) -> dict[str, Any]:
        generator, shown = self._generator, self._presenter.current
        warm = generator.warm
        method = (shown and shown.method) or MethodInUse.of(warm.engine.plan, warm.engine.scene)
        return super().status() | {
            "paused": generator.paused,
            "optimizing": generator.optimizing,
            "compiling": self._compiler.busy or warm.uncompiled is not None,
            "algorithm": method.algorithm if warm.plan.chooses else warm.plan.algorithm.name,
            "sets": method.sets if warm.plan.chooses else warm.sets,
            "method": method.words,
            "backend": warm.engine.pipeline.backend.name,
            "size": list(warm.system.device.size),
        }

    def exclusively(self) -> AbstractContextManager[object]:
        """Keep other threads' changes out, between reading `session` and applying a new one."""
        return self._changing

    def apply(
        self, session: Session, *, restart_source: bool = False, scene: Scene | None = None
    ) -> None:
        """Change the settings between two frames, or raise InputError and change nothing.

        The new engine is built and warmed on the calling thread. An unchanged source goes on
        where it is, and so does a picture from `show`, unless `restart_source` is set. A `scene`
        is shown from the same frame on, in place of the session's source.
        """
        with self._changing, errors_located(session), refusing_what_is_too_large():
            self._require_running()
            system, previous = self._checked(session), self._generator.warm.system
            source: SourceSettings | Scene | None = scene
            if scene is None and (restart_source or session.source != previous.session.source):
                source = session.source
            elif scene is None and system.layout != previous.layout:
                drawn = isinstance(self._source, SourceSettings) and is_drawn(self._source)
                source = self._source if drawn else None
            if source is None:
                self._generator.change(self._prepared(system))
                return
            with _opened(source, system) as feed:
                self._generator.change(self._prepared(system, feed), feed)
            self._source = source

    def show(
        self, what: Scene | SourceSettings, wait: bool = False, timeout_s: float | None = None
    ) -> None:
        """Project this in place of the session's source, or raise and change nothing.

        With `wait`, return as `Loop.wait` does.
        """
        with self._changing, refusing_what_is_too_large():
            self._require_running()
            warm = self._generator.warm
            with _opened(what, warm.system) as feed:
                if warm.needs_timing_for(feed.scene, not feed.still):
                    revision = self._generator.change(self._prepared(warm.system, feed), feed)
                else:
                    revision = self._generator.show(feed)
            self._source = what
        if wait:
            self._wait_for(revision, timeout_s)
            if feed.refusal:
                raise feed.refusal

    def wait(self, timeout_s: float | None = None) -> None:
        """Return once every change made so far has been on the display for a whole refresh.

        Where the session names a method that quick frames stand in for, wait for its own frame.
        """
        self._wait_for(self._generator.change(), timeout_s)

    def wait_until_open(self) -> None:
        """Return once there is any frame on the display."""
        self._presenter.wait_for(-1, None)

    def pause(self) -> None:
        """Hold the source's picture, which is then treated as a still."""
        self._generator.paused = True

    def resume(self) -> None:
        self._generator.paused = False

    def _wait_for(self, revision: int, timeout_s: float | None) -> None:
        self._presenter.wait_for(revision, timeout_s)
        job = self._generator.job
        if job and job.error and job.refinement.promised:
            raise job.error

    def _require_running(self) -> None:
        if self._presenter.state == "stopped":
            raise HolodriveError("The projection has ended.")

    def _checked(self, session: Session) -> OpticalSystem:
        """The session against this display."""
        monitor = str(session.output.monitor).casefold()
        if monitor != str(self._first_session.output.monitor).casefold():
            message = "The monitor cannot change during a run. Stop, and start again."
            raise InputError(message, "output.monitor")
        sizeless = session.device.profile == "generic" and session.device.size is None
        # A hologram that is given a place on a chosen monitor is not meant to fill it.
        fills = monitor == "auto" or session.output.position is None
        if sizeless and fills and self.display.monitor:
            session = session.patched({"device": {"size": list(self.display.monitor.size)}})
        system = OpticalSystem.of(session)
        self.display.check(system.device.video_size, session.output.position)
        return system

    def _prepared(
        self, system: OpticalSystem, feed: Feed | None = None, rung: int | None = None
    ) -> WarmEngine:
        """An engine for a new feed's first picture, or else for the last good one."""
        previous = self._generator.warm
        scene = feed.scene if feed else previous.engine.scene
        assert scene is not None
        moving = not (feed or self._generator.feed).still
        return prepare(system, scene, moving, self._refresh_hz(system.device), previous, rung)

    def _prepare_again(self, warm: WarmEngine, rung: int | None) -> None:
        with self._changing:
            if warm is self._generator.warm and self._presenter.state != "stopped":
                self._generator.change(self._prepared(warm.system, rung=rung))


@contextmanager
def _opened(source: SourceSettings | Scene, system: OpticalSystem) -> Iterator[Feed]:
    """A feed that is closed again only if the work with it fails."""
    feed = open_feed(source, system)
    try:
        yield feed
    except BaseException:
        feed.close()
        raise
