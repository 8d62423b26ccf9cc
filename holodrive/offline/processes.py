"""Rendering in local processes.

The standard pools cannot stop a busy worker, and leave workers behind when they are killed.
"""

from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from typing import Any

from holodrive.errors import HolodriveError
from holodrive.kernels.pool import thread_count
from holodrive.offline.tasks import Result, Results, Task, perform
from holodrive.pipeline import Pipeline
from holodrive.processes.child import ChildProcess
from holodrive.processes.link import LinkClosedError
from holodrive.processes.parent import Parent
from holodrive.session import Session
from holodrive.system.optical_system import OpticalSystem


def in_processes(session: Session, tasks: Iterable[Task], jobs: int) -> Results:
    """Results in any order. Each process holds one task at a time."""
    pending: dict[ChildProcess, int] = {}
    awaited: dict[Future[Any], ChildProcess] = {}

    def collect() -> Iterator[Result]:
        # Short waits, because Windows cannot interrupt a long one.
        for done in wait(awaited, 0.2, FIRST_COMPLETED).done:
            worker, answer = awaited.pop(done), done.result()
            if isinstance(answer, Exception):
                raise answer
            pending[worker] -= 1
            if pending[worker]:
                awaited[readers.submit(worker.receive)] = worker
            yield answer

    try:
        with ThreadPoolExecutor(jobs) as readers, ExitStack() as workers:
            for _ in range(jobs):
                worker = ChildProcess(__name__, threads=max(1, thread_count() // jobs))
                workers.callback(worker.close)
                pending[worker] = 0
                worker.send(session)
            for task in tasks:
                while all(pending.values()):
                    yield from collect()
                worker = min(pending, key=pending.__getitem__)
                worker.send(task)
                pending[worker] = len(task.indices)
                if task.indices:
                    awaited[readers.submit(worker.receive)] = worker
            while awaited:
                yield from collect()
    except LinkClosedError as error:
        raise HolodriveError(
            "A rendering process died, perhaps for lack of memory. Try fewer jobs at once."
        ) from error


def serve(parent: Parent) -> None:
    """A worker: it gets the session, and then tasks."""
    try:
        with Pipeline(OpticalSystem.of(parent.receive())) as engine:
            for result in perform(engine, iter(parent.receive, None)):
                parent.send(result)
    except Exception as error:
        parent.send(error)
