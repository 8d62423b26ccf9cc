"""The thread that turns the picture that is due into a frame, once for each refresh."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from holodrive.display.base import DisplayFrame
from holodrive.errors import HolodriveError
from holodrive.realtime.choose.compiler import Compiler
from holodrive.realtime.choose.methods import MethodInUse, uses_algorithm
from holodrive.realtime.choose.prepared import WarmEngine
from holodrive.realtime.choose.refiner import Job, Refiner
from holodrive.realtime.feed import Due, Feed
from holodrive.realtime.memory import return_freed_memory
from holodrive.realtime.present.handoff import Handoff, QueuedFrame
from holodrive.realtime.present.pacing import Clock
from holodrive.targets.scene import Scene

log = logging.getLogger(__name__)


class Generator:
    """Owns a warm engine and a feed. Other threads replace them through `change`."""

    def __init__(
        self,
        warm: WarmEngine,
        feed: Feed,
        handoff: Handoff,
        compiler: Compiler,
        clock: Clock,
        paced: bool,
    ) -> None:
        self._handoff, self._clock, self._paced = handoff, clock, paced
        self.paused = False
        self.warm, self.feed, self.revision = warm, feed, 0
        """The latest given. The thread takes them up before its next frame."""
        self.job: Job | None = None
        """The refinement of the picture, if it has one."""
        self._warm, self._feed = warm, feed
        self._lock, self._next_in_line, self._making = (threading.Lock() for _ in range(3))
        self._fulfilled = -1
        self._seen: Scene | None = None
        self._made: QueuedFrame | None = None
        self._index = self._refresh = 0
        self._generation_s = 0.0
        self._started = self._ended = False
        self._refiner = Refiner(compiler)
        self._thread = threading.Thread(target=self._run, name="holodrive generator", daemon=True)
        self._thread.start()

    @property
    def busy(self) -> bool:
        return self._thread.is_alive() or self._refiner.busy

    @property
    def optimizing(self) -> bool:
        job = self.job
        return job is not None and not job.done

    def change(self, warm: WarmEngine | None = None, feed: Feed | None = None) -> int:
        """Use these from the next frame on. Returns the revision that their frames will carry."""
        unused: list[Feed | WarmEngine] = []
        with self._lock:
            if warm:
                unused += [self.warm] if self.warm is not self._warm else []
                self.warm = warm
            if feed:
                unused += [self.feed] if self.feed is not self._feed else []
                self.feed = feed
            revision = self.revision = self.revision + 1
        _release(unused)
        return revision

    def show(self, feed: Feed) -> int:
        """`change`, once the engine has taken the feed's first picture, between two frames."""
        with self._turn():
            self.warm.engine.set_target(feed.scene)
            return self.change(feed=feed)

    def close(self) -> None:
        """Stop, without waiting out a long frame."""
        self._handoff.close()
        self._refiner.cancel()
        self._thread.join(0.3)

    @contextmanager
    def _turn(self) -> Iterator[None]:
        """Use of the engine. With a single lock, a thread that is never idle would keep it."""
        with self._next_in_line:
            self._making.acquire()
        try:
            yield
        finally:
            self._making.release()

    def _run(self) -> None:
        try:
            while (refresh := self._handoff.reserve()) is not None:
                with self._turn():
                    self._handoff.put(self._make(refresh, self._adopt()))
        except BaseException as error:
            self._handoff.fail(error)
        finally:
            self._refiner.cancel()
            with self._turn():
                _release(list({self._warm, self.warm, self._feed, self.feed}))

    def _adopt(self) -> int:
        retired: list[Feed | WarmEngine] = []
        with self._lock:
            if self.warm is not self._warm:
                retired.append(self._warm)
                self._warm, self._seen, self._made = self.warm, None, None
            if self.feed is not self._feed:
                retired += [] if self._feed.still else [self._feed]
                self._feed, self._started, self._ended = self.feed, False, False
            revision = self.revision
        if retired:  # Closing can take longer than a refresh.
            threading.Thread(target=_release, args=(retired,), daemon=True).start()
        return revision

    def _make(self, refresh: int, revision: int) -> QueuedFrame:
        warm, feed, engine = self._warm, self._feed, self._warm.engine
        due = self._due(refresh)
        started_s, new = self._clock.now(), due.scene is not self._seen
        self._seen = due.scene
        if new and due.scene is not engine.scene:
            with self._keeping_last_picture():
                engine.set_target(due.scene)
        job = self.job = self._refinement()
        done = job is None or job.done or not job.refinement.promised
        if job and (best := job.best):  # Read after `done`, so that it is the last if that says so.
            ready = self._queued(*best)
        elif self._can_hold():
            assert self._made is not None
            ready = self._made
        else:
            ready = self._made = self._draw()
            self._generation_s = self._clock.now() - started_s
            taken_s = started_s if not feed.live else due.captured_s if new else None
            ready = replace(ready, taken_s=taken_s, generation_s=self._generation_s)
            # Drawing may just have shown that a simpler method has to stand in.
            done = done and not (job is None and self._stands_still() and warm.refinement)
        if done:
            self._fulfilled = revision
        return replace(
            ready, dropped=due.dropped, adopted=revision, revision=self._fulfilled, last=self._ended
        )

    def _stands_still(self) -> bool:
        """Whether there is a picture that stays long enough to be refined."""
        scene, feed = self._warm.engine.scene, self._feed
        return uses_algorithm(scene) and (feed.still or feed.ended or self.paused)

    def _refinement(self) -> Job | None:
        warm = self._warm
        if self._stands_still() and (refinement := warm.refinement):
            assert warm.engine.scene is not None
            return self._refiner.poll(refinement, warm.engine.scene, warm.warnings)
        self._refiner.cancel()
        return None

    def _can_hold(self) -> bool:
        """Frames that cannot keep up anyway would only delay the work that will replace them."""
        engine, made = self._warm.engine, self._made
        unchanged = made is not None and made.display_frame.scene is engine.scene
        too_slow = self._generation_s * self._warm.refresh_hz > 1
        return unchanged and too_slow and bool(self.optimizing or engine.uncompiled)

    def _draw(self) -> QueuedFrame:
        engine, frame = self._warm.engine, None
        with self._keeping_last_picture():
            frame = engine.frame(self._index)
        frame = frame or engine.frame(self._index)
        self._index += 1
        display_frame = DisplayFrame(frame, engine.scene, engine.pipeline.session)
        return self._queued(display_frame, MethodInUse.of(engine.pipeline.plan, engine.scene))

    def _queued(self, display_frame: DisplayFrame, method: MethodInUse) -> QueuedFrame:
        warm = self._warm
        return QueuedFrame(display_frame, warm.refresh_hz, warm.system.subframes, method=method)

    def _due(self, refresh: int) -> Due:
        """The source's time follows the refreshes, missed ones too, so that it keeps its speed."""
        feed, period_s = self._feed, 1 / self._warm.refresh_hz
        steps = max(1, refresh - self._refresh)
        self._refresh += steps
        if self.paused:
            return Due(feed.scene, 0, None)
        patience_s = 0.0 if self._paced else 1.0
        if feed.live:
            # Time to spare is best spent waiting for a newer picture.
            patience_s = max(0.0, min(0.5 * period_s, 0.8 * period_s - self._generation_s))
        due = feed.advance(steps * period_s if self._started else 0.0, period_s, patience_s)
        if not self._started:  # What a camera saw before the start was not dropped.
            self._started, due = True, due._replace(dropped=0)
        if feed.ended and not self._ended:
            self._ended = True
            log.info("The source has ended.")
        return due

    @contextmanager
    def _keeping_last_picture(self) -> Iterator[None]:
        """Around work on what may be a new picture. The failure of an old one ends the run."""
        engine = self._warm.engine
        try:
            yield
        except Exception as error:
            if engine.scene is self._seen:
                raise
            if self._feed.refusal is None:
                log.warning("A picture cannot be shown, so the last good one stays: %s", error)
            self._feed.refusal = (
                error
                if isinstance(error, HolodriveError)
                else HolodriveError(f"The picture cannot be shown: {error}")
            )


def _release(things: list[Feed | WarmEngine]) -> None:
    """Close them and empty the list, so that their arrays are freed here and now."""
    large = any(isinstance(thing, WarmEngine) for thing in things)
    while things:
        things.pop().close()
    if large:
        return_freed_memory()
