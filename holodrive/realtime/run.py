"""What a live projection and a played file have in common."""

import logging
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any, Self

from holodrive.boards.lock import projecting
from holodrive.devices.device import Device
from holodrive.display.base import Display, DisplayFrame
from holodrive.display.choose import open_display
from holodrive.realtime.memory import tune_heap
from holodrive.realtime.present.handoff import Handoff
from holodrive.realtime.present.pacing import Clock
from holodrive.realtime.present.presenter import Presenter
from holodrive.realtime.present.preview import SimulatedReplay
from holodrive.realtime.present.records import FrameRecord
from holodrive.realtime.present.stats import FORMAT_VERSION, RecentWarnings
from holodrive.session import Session
from holodrive.session.session import errors_located

log = logging.getLogger(__name__)


class Run:
    """A display with frames flowing to it.

    Enter it and call `run` on the main thread. Everything else may be called from any thread.
    """

    display: Display

    def __init__(
        self, session: Session, *, focus: bool = True, paced: bool = True, depth: int = 2
    ) -> None:
        self._first_session, self._focus, self._paced = session, focus, paced
        self._clock = Clock()
        self._handoff = Handoff(depth)
        self._warnings = RecentWarnings()
        self._resources = ExitStack()

    def __enter__(self) -> Self:
        tune_heap()
        try:
            package_log = logging.getLogger("holodrive")
            package_log.addHandler(self._warnings)
            self._resources.callback(package_log.removeHandler, self._warnings)
            with errors_located(self._first_session):
                self._begin(self._resources.callback)
        except BaseException:
            self._resources.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._presenter.finish()
        self._resources.close()

    def run(self, duration_s: float | None = None, stop_at_end: bool = False) -> None:
        """Present until `stop` or Esc, for a duration, or optionally until the source ends."""
        self._presenter.run(duration_s, stop_at_end)

    def tell_of_frames(self, on_frame: Callable[[FrameRecord], None]) -> None:
        """Call this on the main thread as each new frame appears. It must return at once."""
        self._presenter.on_frame = on_frame

    def stop(self) -> None:
        """Safe in a signal handler."""
        self._presenter.stopping = True

    @property
    def latest(self) -> DisplayFrame | None:
        """The frame on the display, with its scene and the session that it was made under."""
        ready = self._presenter.current
        return ready.display_frame if ready else None

    @property
    def busy(self) -> bool:
        """After leaving: a long computation could not be interrupted, and still runs."""
        return self.display.busy

    def status(self) -> dict[str, Any]:
        """A snapshot, fit for JSON."""
        warnings = list(self._warnings.messages)
        return {"format_version": FORMAT_VERSION, **self._presenter.status(), "warnings": warnings}

    def _begin(self, on_exit: Callable[..., object]) -> None:
        """Call `_open_display`, and start making frames."""
        raise NotImplementedError

    def _open_display(self, video_size: tuple[int, int] | None) -> None:
        opening = open_display(
            self._first_session.output.monitor, video_size, self._focus, SimulatedReplay()
        )
        self.display = self._resources.enter_context(opening)
        if self.display.monitor:
            self._resources.enter_context(projecting())
        self._presenter = Presenter(self.display, self._handoff, self._clock, self._paced)

    def _refresh_hz(self, device: Device) -> float:
        monitor = self.display.monitor
        return float(monitor.refresh_hz if monitor and monitor.refresh_hz else device.refresh_hz)

    def _warn_of_other_rate(self, expected_hz: float, consequence: str) -> None:
        monitor = self.display.monitor
        if monitor and monitor.refresh_hz and abs(monitor.refresh_hz - expected_hz) > 1:
            log.warning("Set %s to %g Hz, or %s.", monitor, expected_hz, consequence)
