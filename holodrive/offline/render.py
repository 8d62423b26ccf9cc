"""Rendering a source to a file of packed frames."""

import hashlib
import logging
import math
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import groupby, islice
from pathlib import Path
from typing import NamedTuple

from rich.progress import Progress

from holodrive.algorithms.method import Plan
from holodrive.errors import InputError
from holodrive.offline.cluster import on_cluster
from holodrive.offline.journal import Journal
from holodrive.offline.processes import in_processes
from holodrive.offline.progress import progress_bar, slow_frame_bar
from holodrive.offline.schedule import SourceSchedule, check_not_input
from holodrive.offline.tasks import (
    Refresh,
    RenderSpec,
    Result,
    Results,
    Task,
    perform,
    scene_digest,
)
from holodrive.pipeline import Pipeline
from holodrive.rendered.destination import Destination
from holodrive.rendered.header import Header
from holodrive.session import Session
from holodrive.system.optical_system import OpticalSystem
from holodrive.targets.scene import Layers, Picture, Scene

log = logging.getLogger(__name__)

TASK_FRAMES = 8
TASK_BYTES = 32e6
CHUNK_FRAMES = 96
"""Frames that go on from one another are made in chunks, so that a render can resume or be shared.

Each chunk runs in on the frames before it, or the grain would return at its start.
"""
RUN_IN_PICTURES, RUN_IN_FRAMES, RUN_IN_STEPS = 8, 16, 48
"""Video settles within so many pictures. A still needs both so many frames and so many steps."""


@dataclass(frozen=True)
class Spread:
    """Where frames are computed: in this process, in `jobs` local ones, or on a Dask cluster."""

    jobs: int = 1
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.jobs > 1 and self.scheduler is not None:
            raise InputError("Give --jobs or --scheduler, not both.")

    def results(self, engine: Pipeline, session: Session, tasks: Iterable[Task]) -> Results:
        if self.scheduler is not None:
            return on_cluster(RenderSpec.of(session), tasks, self.scheduler)
        return in_processes(session, tasks, self.jobs) if self.jobs > 1 else perform(engine, tasks)


SERIAL = Spread()


class Outcome(NamedTuple):
    frames: int
    plan: Plan
    first_scene: Scene


def render(
    system: OpticalSystem, output: str, duration_s: float | None = None, spread: Spread = SERIAL
) -> Outcome:
    """Write the session's frames to `output`. Frame n is refresh n."""
    destination = Destination(output, system.packing)
    check_not_input(destination.path, system.session)
    if destination.single:
        if duration_s is not None:
            raise InputError(f"{output} holds one frame. For --duration, render to .mkv or .npy.")
        duration_s = 1 / system.device.refresh_hz
    with closing(SourceSchedule(system, duration_s)) as schedule, progress_bar() as progress:
        session = schedule.session
        # A cluster may have the GPUs that this machine lacks.
        remote = spread.scheduler is not None and session.backend != "auto"
        local = OpticalSystem.of(session.patched({"backend": "numpy"}) if remote else session)
        with Pipeline(local, slow_frame_bar(progress)) as engine:
            if spread != SERIAL:  # Workers are silent, so refusals and warnings come from here.
                engine.set_target(schedule.first_scene)
            # Back ends differ in a few bits, so "auto" is settled once for every frame.
            session = session if remote else session.patched({"backend": engine.backend.name})
            size, lasers = system.device.video_size, len(system.channels)
            with Journal(destination.path, _fingerprint(session), size, lasers) as journal:
                journal.check_room(schedule.expected or 1)
                work = _Work(engine, schedule, journal, progress)
                with closing(spread.results(engine, session, work.tasks())) as results:
                    for result in results:
                        work.keep(result)
                count = work.finish()
                frames, powers = journal.frames(count), journal.laser_powers(count)
                destination.write(
                    progress.track(frames, count, description="Writing") if count > 1 else frames,
                    Header(_as_stored(session, system), system.device.refresh_hz, count, powers),
                    journal.folder,
                )
            return Outcome(count, engine.plan, schedule.first_scene)


class _Work:
    """Hands out the frames that the journal lacks, and counts them in."""

    def __init__(
        self, engine: Pipeline, schedule: SourceSchedule, journal: Journal, progress: Progress
    ) -> None:
        self._schedule, self._journal, self._progress = schedule, journal, progress
        self._bar = progress.add_task("Rendering", total=schedule.expected)
        self._count = self._reused = 0
        self._continues = engine.plan.continues and isinstance(
            schedule.first_scene, Picture | Layers
        )
        self._run_in = max(RUN_IN_FRAMES, RUN_IN_STEPS // (engine.plan.steps or RUN_IN_STEPS))
        most = 1 if engine.plan.refines else TASK_FRAMES
        frame_bytes = 3 * math.prod(engine.system.device.video_size)
        self._batch = max(1, min(most, int(TASK_BYTES / frame_bytes)))

    def tasks(self) -> Iterator[Task]:
        return self._chunks() if self._continues else self._batches()

    def _chunks(self) -> Iterator[Task]:
        refreshes, run_in = self._refreshes(), list[Refresh]()
        while own := list(islice(refreshes, CHUNK_FRAMES)):
            digest, chunk = b"".join(one.digest for one in run_in), []
            for one in own:
                digest = hashlib.sha256(digest + one.digest).digest()
                chunk.append(Refresh(one.index, one.scene, digest))
            if self._lacks(chunk):
                yield Task(chunk, run_in)
            pictures = [list(run) for _, run in groupby(own, lambda one: one.digest)]
            run_in = [one for run in pictures[-RUN_IN_PICTURES:] for one in run][-self._run_in :]

    def _batches(self) -> Iterator[Task]:
        for _, run in groupby(self._refreshes(), lambda one: one.digest):
            missing = (one for one in run if self._lacks([one]))
            while batch := list(islice(missing, self._batch)):
                yield Task(batch)

    def keep(self, result: Result) -> None:
        self._journal.add(result)
        self._progress.advance(self._bar)

    def finish(self) -> int:
        self._progress.update(self._bar, total=self._count)
        if self._reused:
            log.info("Resumed: %d of %d frames were already made.", self._reused, self._count)
        return self._count

    def _refreshes(self) -> Iterator[Refresh]:
        for scene, indices in self._schedule:
            digest, self._count = scene_digest(scene), indices.stop
            for index in indices:
                yield Refresh(index, scene, digest)

    def _lacks(self, refreshes: list[Refresh]) -> bool:
        if not all(self._journal.has(one.index, one.digest) for one in refreshes):
            return True
        self._reused += len(refreshes)
        self._progress.advance(self._bar, len(refreshes))
        return False


def _fingerprint(session: Session) -> str:
    spec = RenderSpec.of(session)
    # The source's content is checked frame by frame. Its name keeps a slip of the hand from
    # overwriting the frames of another clip.
    digest = hashlib.sha256(Path(session.source.input or "").name.encode(errors="replace"))
    digest.update(repr((spec.version, spec.settings)).encode())
    for content in spec.files.values():
        digest.update(hashlib.sha256(content).digest())
    return digest.hexdigest()[:12]


def _as_stored(session: Session, system: OpticalSystem) -> Session:
    """With the defaults that place the picture spelled out."""
    window = session.image.window or list(system.window)
    return session.patched(
        {"device": {"size": list(system.device.size)}, "image": {"window": window}}
    )
