"""The short queue between the thread that makes frames and the one that shows them."""

import threading
from collections import deque
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, Protocol, Self

from holodrive.algorithms.method import Plan
from holodrive.display.base import DisplayFrame
from holodrive.realtime.present.records import FrameRecord
from holodrive.targets.field import ComplexField
from holodrive.targets.hologram import Hologram
from holodrive.targets.scene import PlaneTest, Scene
from holodrive.targets.spots import Spots

if TYPE_CHECKING:
    from holodrive.pipeline import Pipeline

_SOLVERS: dict[type, str] = {
    Spots: "spots",
    ComplexField: "complex field",
    Hologram: "ready-made hologram",
    PlaneTest: "plane test",
    type(None): "black, until kernels are compiled",
}


class MethodInUse(NamedTuple):
    """What made a frame, as the status reports it."""

    plan: Plan
    words: str
    reproducible: bool = False
    """A new pipeline with that plan gives the same bits for the same picture and frame number."""
    general_code: tuple[str, ...] = ()

    @classmethod
    def of(cls, pipeline: "Pipeline", scene: Scene | None) -> Self:
        plan, solver = pipeline.plan, _SOLVERS.get(type(scene))
        reproducible = not (solver or plan.continues)
        return cls(
            plan, solver or plan.describe(), reproducible, tuple(sorted(pipeline.general_code))
        )


class SequenceLog(Protocol):
    """Hears of each item of a sequence when its time on the display is over."""

    @property
    def cancelled(self) -> bool: ...

    def log(self, record: FrameRecord) -> None: ...


class Cue(NamedTuple):
    """A frame's part in a sequence."""

    place: int
    refreshes: int
    sequence: SequenceLog


@dataclass(frozen=True)
class QueuedFrame:
    """A finished frame on its way to the display."""

    display_frame: DisplayFrame
    refresh_hz: float
    subframes: int
    taken_s: float | None = None
    """When its picture left the source. None where a live picture is shown again."""
    generation_s: float | None = None
    """The time it took to make. None for a frame that is held."""
    dropped: int = 0
    """Source pictures passed over since the previous frame."""
    method: MethodInUse | None = None
    adopted: int = 0
    """The latest request that this frame shows, if only by a stand-in."""
    revision: int = 0
    """The latest request that this frame fulfills."""
    last: bool = False
    """The source has run to its end."""
    cue: Cue | None = None


class Handoff:
    """At most `depth` frames exist between the start of their making and their swap.

    Two let a slow frame borrow time from a quick one, and keep latency to two refreshes.
    """

    def __init__(self, depth: int = 2) -> None:
        self.depth = depth
        self._changed = threading.Condition()
        self._frames: deque[QueuedFrame] = deque()
        self._reserved = 0
        self._refresh = 0
        self._error: BaseException | None = None
        self.closed = False

    def reserve(self) -> int | None:
        """Wait for room. Returns the refresh at which the frame should appear; None once closed."""
        with self._changed:
            self._changed.wait_for(lambda: self._reserved < self.depth or self.closed)
            self._reserved += 1
            return None if self.closed else self._refresh + self._reserved

    def put(self, ready: QueuedFrame) -> None:
        with self._changed:
            self._frames.append(ready)
            self._changed.notify_all()

    def fail(self, error: BaseException) -> None:
        """Have `take` raise the maker's error, after the frames that came before it."""
        with self._changed:
            self._error = error
            self._changed.notify_all()

    def take(self, timeout_s: float) -> QueuedFrame | None:
        with self._changed:
            self._changed.wait_for(lambda: self._frames or self._error, timeout_s)
            if self._error and not self._frames:
                raise self._error
            return self._frames.popleft() if self._frames else None

    def advance(self, refreshes: int, used_frame: bool) -> None:
        """Tell the maker of a swap."""
        with self._changed:
            self._refresh += refreshes
            self._reserved -= used_frame
            self._changed.notify_all()

    def close(self) -> None:
        with self._changed:
            self.closed = True
            self._changed.notify_all()
