"""The parent's end of the process that simulates previews, on the time that is left over."""

import threading
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from holodrive.errors import HolodriveError
from holodrive.processes.child import ChildProcess, Priority
from holodrive.processes.link import LinkClosedError
from holodrive.session import Session
from holodrive.targets.scene import Scene

PRIORITY: Priority = "idle"


class PreviewJob(NamedTuple):
    """A packed frame to simulate, and whether a quick look at it is wanted first."""

    session: Session
    scene: Scene
    rgb: np.ndarray
    quick_first: bool
    through: str | None = None
    """The optics to look through, as `open_optics` names them."""
    laser_powers: tuple[float, ...] | None = None


class Simulated(NamedTuple):
    """A PNG for each view, and the figures of merit, which a quick look lacks."""

    pngs: dict[str, bytes]
    figures: dict[str, float | None]
    quick: bool = False


class PreviewClient:
    """It takes one job at a time, and starts the process again if that has died."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._child: ChildProcess | None = None
        self._closed = False

    def start(self) -> ChildProcess:
        """The process, which is started unless it is there already."""
        with self._lock:
            if self._closed:
                raise HolodriveError("The projection has ended.")
            module = "holodrive.console.preview_worker"
            self._child = self._child or ChildProcess(module, PRIORITY, threads=1)
            return self._child

    def simulate(self, job: PreviewJob) -> Iterator[Simulated]:
        """The results as they come. Unless the job is given up, the last is the full one."""
        child = self.start()
        child.send(job)
        try:
            while answer := child.receive():
                if isinstance(answer, str):
                    raise HolodriveError(answer)
                yield answer
                if not answer.quick:
                    return
        except LinkClosedError:
            self._dismiss()
            raise HolodriveError("Its process ended, perhaps for lack of memory.") from None

    def give_up(self) -> None:
        """Have the full simulation under way, if there is one, end early. It does not wait."""
        if child := self._child:
            child.send(None)

    def close(self) -> None:
        self._closed = True
        self._dismiss()

    def _dismiss(self) -> None:
        with self._lock:
            child, self._child = self._child, None
        if child:
            child.close()
