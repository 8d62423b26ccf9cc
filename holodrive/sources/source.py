"""What every source has in common."""

import math
import threading
from collections.abc import Generator
from pathlib import Path
from typing import NamedTuple, Self

from holodrive.targets.scene import Scene


class TimedScene(NamedTuple):
    """A scene, when it is due, and how long it stays.

    Time runs from 0, on through loops. For a live source it is `time.perf_counter()` at capture.
    """

    scene: Scene
    time_s: float
    duration_s: float


Scenes = Generator[TimedScene, None, None]


class Source:
    """An iterator of timed scenes and a context manager. Any thread may close it."""

    live = False
    """Scenes arrive in real time, and `next` waits for a new one."""
    still = False
    """There is one scene, of infinite duration."""
    endless = False
    """It never ends by itself."""
    duration_s: float | None = None
    """The running time, if it ends and says when."""
    files: tuple[Path, ...] = ()
    """Those that it goes on reading while it plays."""

    def __init__(self) -> None:
        self._closed = threading.Event()
        self._reading = threading.RLock()
        self._scenes = self._play()

    def _play(self) -> Scenes:
        """Yield the scenes. A wait or a long search must end once `_closed` is set."""
        raise NotImplementedError

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> TimedScene:
        with self._reading:
            return next(self._scenes)

    def close(self) -> None:
        self._closed.set()
        with self._reading:
            self._scenes.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


class Still(Source):
    still = endless = True

    def __init__(self, scene: Scene) -> None:
        super().__init__()
        self._scene = scene

    def _play(self) -> Scenes:
        yield TimedScene(self._scene, 0.0, math.inf)
