"""Rendering on a Dask cluster."""

import logging
import warnings
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from holodrive.errors import HolodriveError, InputError, install_extra
from holodrive.offline.tasks import RenderSpec, Result, Results, Task, perform

log = logging.getLogger(__name__)

CONNECT_S = 10
TASKS_PER_THREAD = 2
"""One at work and one on its way: enough to keep a worker busy, and a bound on memory."""


def on_cluster(spec: RenderSpec, tasks: Iterable[Task], address: str) -> Results:
    """Results in any order. A task carries all it needs, so Dask can redo it on any worker."""
    with _without_tracebacks(), _connect(address) as client:
        from distributed import KilledWorker, as_completed

        pending = as_completed(loop=client.loop)
        try:
            if not client.nthreads():
                log.warning("The cluster at %s has no workers yet. Waiting for one.", address)
            for task in tasks:
                while pending.count() >= _room(client):
                    yield from next(pending).result()
                with warnings.catch_warnings():
                    # Dask advises scattering pictures, but scattered data dies with its worker.
                    warnings.filterwarnings("ignore", "Sending large graph")
                    pending.add(client.submit(render_task, spec, task, pure=False))
            for future in pending:
                yield from future.result()
        except KilledWorker as error:
            raise HolodriveError(
                "One frame killed several workers. Check their memory, and that each has holodrive."
            ) from error
        except (CancelledError, OSError, ImportError) as error:
            raise HolodriveError(
                f"The cluster at {address} failed: {error}. "
                "Check that it is running, with holodrive on the scheduler and every worker."
            ) from error


def render_task(spec: RenderSpec, task: Task) -> list[Result]:
    with spec.engine() as engine:
        return list(perform(engine, [task]))


@contextmanager
def _without_tracebacks() -> Iterator[None]:
    """Dask's client logs several when it loses its scheduler. They are for --debug."""

    def wanted(record: logging.LogRecord) -> bool:
        return not record.exc_info or log.isEnabledFor(logging.DEBUG)

    logger = logging.getLogger("distributed.client")
    logger.addFilter(wanted)
    try:
        yield
    finally:
        logger.removeFilter(wanted)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(f"--scheduler needs Dask. Run: {install_extra('dask')}") from error
    try:
        return Client(address, timeout=CONNECT_S, set_as_default=False)
    except (ValueError, TypeError) as error:
        raise InputError(f"{address!r} is no scheduler address. Give tcp://HOST:PORT.") from error
    except OSError as error:
        raise HolodriveError(
            f"No Dask scheduler answers at {address}. Start one with `dask scheduler`."
        ) from error


def _room(client: Any) -> int:
    """Asked each time, since workers come and go."""
    return TASKS_PER_THREAD * max(1, sum(client.nthreads().values()))
