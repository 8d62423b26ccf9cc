"""The time that each stage of a frame takes on the GPU."""

from collections.abc import Iterator
from contextlib import contextmanager

from holodrive.backends.gpu.runtime import Runtime, Seconds
from holodrive.backends.stopwatch import Stopwatch


class GpuStopwatch(Stopwatch):
    """A launch returns before its kernel runs, so the device's own clock times its stages.

    The host's clock, around the same work, would count it a second time.
    """

    def __init__(self, runtime: Runtime) -> None:
        super().__init__()
        self._runtime = runtime
        self._spans: list[tuple[str, Seconds]] | None = None

    def start(self) -> None:
        super().start()
        self._spans = []

    def stop(self) -> dict[str, float]:
        """Waits until the GPU has finished."""
        seconds, spans, self._spans = super().stop(), self._spans or [], None
        self._runtime.wait(self._runtime.mark())
        for stage, took in spans:
            seconds[stage] = seconds.get(stage, 0.0) + took()
        return seconds

    @contextmanager
    def __call__(self, stage: str) -> Iterator[None]:
        """A stage of the host's, unless it queues stages of the device's."""
        queued, before = len(self._spans or ()), dict(self._seconds or {})
        with super().__call__(stage):
            yield
        if len(self._spans or ()) > queued:
            self._seconds = before

    @contextmanager
    def queued(self, stage: str, runtime: Runtime | None = None) -> Iterator[None]:
        """Time the work that is put meanwhile on the main queue, or on another."""
        spans = self._spans
        if spans is None:
            yield
            return
        with (runtime or self._runtime).timing() as took:
            yield
        spans.append((stage, took))
