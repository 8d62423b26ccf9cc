"""A live projection, and the controls that any thread may use on it."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from holodrive.algorithms.method import Plan
from holodrive.devices.flatness import FlatWatch
from holodrive.devices.profiles import load_device
from holodrive.errors import HolodriveError, InputError
from holodrive.pipeline import Abandoned
from holodrive.realtime.choose.runner import Runner
from holodrive.realtime.feed import Feed
from holodrive.realtime.generator import Generator
from holodrive.realtime.memory import refusing_what_is_too_large
from holodrive.realtime.opening import Opener, Showable, is_drawn
from holodrive.realtime.overtaking import Overtaking
from holodrive.realtime.present.handoff import MethodInUse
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
        self._source: Showable | None = session.source
        self._opener, self._overtaking, self._shown_number = Opener(), Overtaking(), 0
        with self._opened(session.source, system) as feed:
            runner = self._prepared(system, feed.scene, not feed.still, None)
        if len(runner.request.ladder) > 1 and not runner.choice.lacking:
            log.info("Using %s, the best that keeps up here.", runner.pipeline.plan.describe())
        self._changing = threading.RLock()
        self._generator = Generator(
            runner, feed, self._handoff, self._presenter.stats, self._overtaking, self._paced
        )
        on_exit(self._generator.close)

    @property
    def session(self) -> Session:
        """The settings in force, with the size filled in where it came from the monitor."""
        return self._generator.runner.system.session

    @property
    def system(self) -> OpticalSystem:
        """The geometry in force."""
        return self._generator.runner.system

    @property
    def plan(self) -> Plan:
        """That of `session` as it was asked for, whatever makes the frames meanwhile."""
        return self._generator.runner.asked

    @property
    def sets(self) -> int:
        """With `sets: auto` settled."""
        runner = self._generator.runner
        return runner.request.ladder[runner.choice.rung].sets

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
        return super().busy or self._generator.busy

    def status(self) -> dict[str, Any]:
        generator, shown = self._generator, self._presenter.current
        runner = generator.runner
        method = (shown and shown.method) or MethodInUse.of(runner.pipeline, runner.scene)
        plan = method.plan if runner.asked.chooses else runner.asked
        return super().status() | {
            "paused": generator.paused,
            "optimizing": generator.optimizing,
            "compiling": generator.compiler.busy or runner.choice.lacking is not None,
            "algorithm": plan.algorithm.name,
            "sets": self.sets if plan is runner.asked and not plan.refines else plan.sets,
            "method": method.words,
            "general_code": list(method.general_code),
            "backend": runner.pipeline.backend.name,
            "size": list(runner.system.device.size),
        }

    def reproducing(self) -> Session | None:
        """A session whose Engine makes the very frame on the display, from its picture and number.

        None if that frame goes on from earlier ones, or no algorithm for pictures made it.
        """
        shown = self._presenter.current
        if not (shown and shown.method and shown.method.reproducible):
            return None
        return shown.display_frame.session.patched(shown.method.plan.as_patch())

    def exclusively(self) -> AbstractContextManager[object]:
        """Keep other threads' changes out, between reading `session` and applying a new one."""
        return self._changing

    def apply(
        self, session: Session, *, restart_source: bool = False, scene: Scene | None = None
    ) -> None:
        """Change the settings between two frames, or raise InputError and change nothing.

        The new pipeline is prepared on the calling thread. An unchanged source goes on
        where it is, and so does a picture from `show`, unless `restart_source` is set. A `scene`
        is shown from the same frame on, in place of the session's source.
        """
        with self._changing, errors_located(session), refusing_what_is_too_large():
            self._require_running()
            system, previous = self._checked(session), self.system
            source: Showable | None = scene
            same_source = session.source == previous.session.source
            if scene is None and (restart_source or not same_source):
                source = session.source
            elif scene is None and system.layout != previous.layout:
                drawn = isinstance(self._source, SourceSettings) and is_drawn(self._source)
                source = self._source if drawn else None
            if source is None:
                self._replace_runner(system)
                return
            with self._opened(source, system, again=same_source) as feed:
                self._replace_runner(system, feed)
            self._source = source

    def show(self, what: Showable, wait: bool = False, timeout_s: float | None = None) -> None:
        """Project this in place of the session's source, or raise and change nothing.

        A slow solve for an earlier target is given up. With `wait`, return as `Loop.wait` does.
        """
        started_s, revision = time.perf_counter(), None
        with (
            self._overtaking.arriving(wait) as number,
            self._changing,
            refusing_what_is_too_large(),
        ):
            self._require_running()
            with self._overtaking.solving(number), self._opened(what, self.system) as feed:
                if number < self._shown_number:  # It lost a race for the lock to a later target.
                    raise Abandoned
                if feed.frame:
                    FlatWatch(self.system.device).check(feed.frame.rgb)
                if self._needs_trials(feed):
                    revision = self._replace_runner(self.system, feed)
                else:
                    revision = self._generator.show(feed)
                self._source, self._shown_number = what, number
        if wait and revision is None:
            raise HolodriveError("Another target took over before the picture was shown.")
        if wait and revision is not None:
            self._wait_for(revision, timeout_s, time.perf_counter() - started_s)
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

    def _wait_for(self, revision: int, timeout_s: float | None, spent_s: float = 0.0) -> None:
        self._presenter.wait_for(revision, timeout_s, spent_s)
        job = self._generator.job
        if job and job.error and job.promised:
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

    def _needs_trials(self, feed: Feed) -> bool:
        return not feed.frame and self._generator.runner.needs_trials(feed.scene, not feed.still)

    def _prepared(
        self, system: OpticalSystem, scene: Scene, moving: bool, old: Runner | None
    ) -> Runner:
        runner = Runner(system, self._refresh_hz(system.device), old, self._overtaking.is_overtaken)
        try:
            runner.aim(scene, moving)
            with self._overtaking.solving():
                runner.check()
        except BaseException:
            runner.close()
            raise
        return runner

    def _replace_runner(self, system: OpticalSystem, feed: Feed | None = None) -> int:
        """With one for a new feed's first picture, or else for the last good one."""
        old, shown = self._generator.runner, feed or self.feed
        scene = shown.scene if feed or shown.frame else old.scene
        return self._generator.change(self._prepared(system, scene, not shown.still, old), feed)

    @contextmanager
    def _opened(self, what: Showable, system: OpticalSystem, again: bool = False) -> Iterator[Feed]:
        """A feed that is closed again only if the work with it fails."""
        feed = self._opener.open(what, system, again)
        try:
            yield feed
        except BaseException:
            feed.close()
            raise
