"""The thread that turns the picture that is due into a frame, once for each refresh."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from holodrive.display.base import DisplayFrame, VideoFrame
from holodrive.errors import HolodriveError
from holodrive.pipeline import Abandoned
from holodrive.realtime.choose.choice import uses_algorithm
from holodrive.realtime.choose.lateness import Lateness
from holodrive.realtime.choose.runner import Runner
from holodrive.realtime.compiler import Compiler
from holodrive.realtime.feed import Due, Feed
from holodrive.realtime.memory import return_freed_memory
from holodrive.realtime.overtaking import Overtaking
from holodrive.realtime.playlist import Playlist
from holodrive.realtime.present.handoff import Cue, Handoff, MethodInUse, QueuedFrame
from holodrive.realtime.present.stats import Stats
from holodrive.realtime.refine.refiner import Job, Refiner
from holodrive.targets.scene import Scene

log = logging.getLogger(__name__)

_POLL_S = 0.005


class Generator:
    """Owns a runner and a feed. Other threads replace them through `change`."""

    def __init__(
        self,
        runner: Runner,
        feed: Feed,
        handoff: Handoff,
        stats: Stats,
        overtaking: Overtaking,
        paced: bool,
    ) -> None:
        self._handoff, self._stats = handoff, stats
        self._overtaking, self._paced = overtaking, paced
        self.compiler, self._lateness = Compiler(), Lateness()
        self.paused = False
        self.runner, self.feed, self.revision = runner, feed, 0
        """The latest given. The thread takes them up before its next frame."""
        self.playlist: Playlist | None = None
        """Its items take the feed's place in turn, and the last stays."""
        self._runner, self._feed = runner, feed
        self._lock, self._next_in_line, self._making = (threading.Lock() for _ in range(3))
        self._item: Playlist | None = None
        """Set while the feed is an item that has no frame yet."""
        self._seen: Scene | None = None
        self._last: QueuedFrame | None = None
        self._index = self._refresh = 0
        self._generation_s, self._depth = 0.0, handoff.depth
        self._refiner = Refiner(self.compiler)
        self._thread = threading.Thread(target=self._run, name="holodrive generator", daemon=True)
        self._thread.start()

    @property
    def busy(self) -> bool:
        return self._thread.is_alive() or self._refiner.busy or self.compiler.busy

    @property
    def job(self) -> Job | None:
        """The refinement of the picture, if it has one."""
        return self._refiner.job

    @property
    def optimizing(self) -> bool:
        job = self.job
        return job is not None and not job.done

    def change(self, runner: Runner | None = None, feed: Feed | None = None) -> int:
        """Use these from the next frame on. Returns the revision that their frames will carry."""
        unused: list[Feed | Runner] = []
        with self._lock:
            if runner:
                unused += [self.runner] if self.runner is not self._runner else []
                self.runner = runner
            if feed:
                unused += [self.feed] if self.feed is not self._feed else []
                self.feed = feed
                self.play(None)
            revision = self.revision = self.revision + 1
        _release(unused)
        return revision

    def show(self, feed: Feed) -> int:
        """`change`, once the runner has taken the feed's first picture, between two frames."""
        if feed.frame:
            return self.change(feed=feed)
        with self._turn():
            self.runner.aim(feed.scene, not feed.still)
            return self.change(feed=feed)

    def play(self, playlist: Playlist | None, why: str = "Another target took over") -> None:
        old, self.playlist = self.playlist, playlist
        if old:
            old.cancel(why)

    def close(self) -> None:
        """Stop, without waiting out a long frame."""
        self._handoff.close()
        self._overtaking.closed = True
        self.play(None, "The projection ended")
        self._refiner.cancel()
        self.compiler.close()
        self._thread.join(0.3)

    @contextmanager
    def _turn(self) -> Iterator[None]:
        """Use of the runner. With a single lock, a thread that is never idle would keep it."""
        with self._next_in_line:
            self._making.acquire()
        try:
            yield
        finally:
            self._making.release()

    def _run(self) -> None:
        try:
            while (refresh := self._handoff.reserve()) is not None:
                ready = None
                while not (ready or self._handoff.closed):
                    with self._turn(), self._overtaking.solving():
                        ready = self._next(refresh)
                if ready:
                    self._handoff.put(ready)
        except BaseException as error:
            self._handoff.fail(error)
        finally:
            self._refiner.close()
            with self._turn():
                _release(list({self._runner, self.runner, self._feed, self.feed}))

    def _next(self, refresh: int) -> QueuedFrame | None:
        """None if the sequence's next item, or its frame, is not there yet."""
        playlist, item = self.playlist, None
        if playlist and playlist.running and self._item is not playlist:
            item = playlist.take(_POLL_S)
            if item is None:
                return None
        revision = self._adopt(playlist, item)
        playlist = self._item
        self._handoff.depth = playlist.depth if playlist else self._depth
        self._review(excused=playlist is not None)
        ready = self._last = self._make(refresh, revision)
        if not playlist:
            return ready
        job = self.job
        if error := self._feed.refusal or (job and job.error):
            playlist.refuse(error)
            self._item = None
            return ready
        if job and ready.revision < revision:
            time.sleep(_POLL_S)
            return None
        self._item = None
        return replace(ready, cue=Cue(playlist.taken - 1, playlist.refreshes, playlist))

    def _adopt(self, playlist: Playlist | None, item: Feed | None) -> int:
        retired: list[Feed | Runner] = []
        with self._lock:
            if item and playlist is self.playlist:
                retired += [self.feed] if self.feed is not self._feed else []
                self.feed, self._item, self.revision = item, playlist, self.revision + 1
            if self._item is not self.playlist:
                self._item = None
            if self.runner is not self._runner:
                retired.append(self._runner)
                self._runner, self._seen, self._generation_s = self.runner, None, 0.0
            if self.feed is not self._feed:
                retired += [] if self._feed.still else [self._feed]
                self._feed = self.feed
            revision = self.revision
        if retired:  # Closing can take longer than a refresh.
            threading.Thread(target=_release, args=(retired,), daemon=True).start()
        return revision

    def _review(self, excused: bool) -> None:
        """Change the method if kernels have become ready, or if frames are late."""
        runner, job, last = self._runner, self.job, self._last
        # A change, a compilation or a refinement makes frames late through no fault of the method.
        changed = last is None or last.display_frame.session is not runner.system.session
        excused = excused or changed or bool(runner.choice.lacking or (job and job.working))
        excused = excused or not uses_algorithm(runner.scene)
        # A caller may be waiting for a promised frame, so its kernels come before any others.
        may_compile = last is not None and not (job and job.promised and not job.done)
        try:
            self.compiler.attend(runner, may_compile)
            self._lateness.watch(runner, self._stats.counts(), excused)
        except (HolodriveError, MemoryError) as error:
            log.warning("The method could not be changed, so it stays: %s", error)

    def _make(self, refresh: int, revision: int) -> QueuedFrame:
        runner, feed, last = self._runner, self._feed, self._last
        due = self._due(refresh)
        if feed.frame and feed.frame.rgb.shape[1::-1] == runner.system.device.video_size:
            self._refiner.cancel()
            ready = self._queued(feed.frame, None, MethodInUse(runner.asked, "ready-made frame"))
            return replace(ready, adopted=revision, revision=revision)
        started_s, new = time.perf_counter(), due.scene is not self._seen
        self._seen = due.scene
        if new and due.scene is not runner.scene:
            with self._keeping_last_picture():
                runner.aim(due.scene)
        job = self._refinement()
        done = job is None or job.done or not job.promised
        has_drawn = last is not None and last.display_frame.scene is runner.scene
        # This is read after `done`, so that it is the last frame if that says so.
        if job and (best := job.frame_to_show(runner.pipeline, has_drawn)):
            ready = self._queued(best.frame, runner.scene, best.method)
        elif job and last and not job.done and (job.unshown or self._item):
            return replace(last, dropped=0, taken_s=None, generation_s=None)
        elif last and has_drawn and self._can_hold():
            ready = replace(last, taken_s=None, generation_s=None)
        else:
            ready = self._draw()
            self._generation_s = time.perf_counter() - started_s
            taken_s = started_s if not feed.live else due.captured_s if new else None
            ready = replace(ready, taken_s=taken_s, generation_s=self._generation_s)
            # Drawing may just have shown that a simpler method has to stand in.
            done = done and not (job is None and (job := self._refinement()) and job.promised)
        fulfilled = revision if done else last.revision if last else -1
        return replace(
            ready, dropped=due.dropped, adopted=revision, revision=fulfilled, last=feed.end_reached
        )

    def _refinement(self) -> Job | None:
        """For a picture that stays long enough, and for a frame that the session asks for."""
        runner, feed = self._runner, self._feed
        plan, promised = runner.choice.still, runner.choice.promised
        if plan and (feed.still or feed.ended or self.paused) and (promised or not self._item):
            return self._refiner.poll(runner, plan)
        self._refiner.cancel()
        return None

    def _can_hold(self) -> bool:
        """Frames that cannot keep up anyway would only delay the work that will replace them."""
        too_slow = self._generation_s * self._runner.refresh_hz > 1
        return too_slow and bool(self.optimizing or self._runner.choice.lacking)

    def _draw(self) -> QueuedFrame:
        runner, frame = self._runner, None
        with self._keeping_last_picture():
            frame = runner.frame(self._index)
        frame = frame or runner.frame(self._index)
        self._index += 1
        self._overtaking.finished()
        method = MethodInUse.of(runner.pipeline, runner.scene if runner.choice.quick else None)
        return self._queued(frame, runner.scene, method)

    def _queued(self, frame: VideoFrame, scene: Scene | None, method: MethodInUse) -> QueuedFrame:
        system = self._runner.system
        display_frame = DisplayFrame(frame, scene, system.session)
        return QueuedFrame(display_frame, self._runner.refresh_hz, system.subframes, method=method)

    def _due(self, refresh: int) -> Due:
        """The source's time follows the refreshes, missed ones too, so that it keeps its speed."""
        feed, period_s = self._feed, 1 / self._runner.refresh_hz
        steps = max(1, refresh - self._refresh)
        self._refresh += steps
        patience_s = 0.0 if self._paced else 1.0
        if feed.live:  # Time to spare is best spent waiting for a newer picture.
            patience_s = max(0.0, min(0.5 * period_s, 0.8 * period_s - self._generation_s))
        return Due(feed.scene, 0, None) if self.paused else feed.due(steps, period_s, patience_s)

    @contextmanager
    def _keeping_last_picture(self) -> Iterator[None]:
        """Around work on what may be a new picture. The failure of an old one ends the run."""
        try:
            yield
        except Abandoned:
            self._seen = None
            raise
        except Exception as error:
            if self._runner.scene is self._seen:
                raise
            if self._feed.refusal is None and not self._item:
                log.warning("A picture cannot be shown, so the last good one stays: %s", error)
            self._feed.refusal = (
                error
                if isinstance(error, HolodriveError)
                else HolodriveError(f"The picture cannot be shown: {error}")
            )


def _release(things: list[Feed | Runner]) -> None:
    """Close them and empty the list, so that their arrays are freed here and now."""
    large = any(isinstance(thing, Runner) for thing in things)
    while things:
        things.pop().close()
    if large:
        return_freed_memory()
