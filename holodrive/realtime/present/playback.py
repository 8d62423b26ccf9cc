"""Shows the frames of a rendered file as they are: each once, in order, none dropped."""

import logging
import threading
from collections.abc import Callable, Iterator

from holodrive.devices.flatness import FlatWatch
from holodrive.devices.profiles import load_device
from holodrive.display.base import DisplayFrame
from holodrive.display.border import border_warning
from holodrive.errors import HolodriveError
from holodrive.realtime.present.handoff import Cue, QueuedFrame, SequenceLog
from holodrive.realtime.run import Run
from holodrive.rendered.reading import Rendered, StoredFrame
from holodrive.session import Session

log = logging.getLogger(__name__)

_READ_AHEAD = 6  # Nothing here is live, so a longer queue costs only memory.


class Playback(Run):
    """Plays `rendered`, then holds its last frame. `session` gives the device and the monitor."""

    def __init__(
        self, rendered: Rendered, session: Session, loop: bool, frame_log: SequenceLog | None = None
    ) -> None:
        super().__init__(session, depth=_READ_AHEAD)
        self._rendered, self._loop, self._frame_log = rendered, loop, frame_log

    def _begin(self, on_exit: Callable[..., object]) -> None:
        session, rendered = self._first_session, self._rendered
        self._open_display(rendered.size)
        self.display.check(rendered.size, session.output.position)
        monitor = self.display.monitor
        if monitor and (warning := border_warning(rendered.size, monitor.size)):
            log.warning("%s", warning)
        device = load_device(session.device)
        if rendered.count > 1:
            self._warn_of_other_rate(device.refresh_hz, "the clip plays at the wrong speed")
        self._flat_watch = FlatWatch(device)
        timing = self._refresh_hz(device), session.algorithm.subframes or len(device.slots)
        reader = threading.Thread(
            target=self._read, args=timing, name="holodrive file", daemon=True
        )
        reader.start()
        on_exit(reader.join, 0.5)
        on_exit(self._handoff.close)

    def _read(self, refresh_hz: float, subframes: int) -> None:
        try:
            for frame, last in self._frames():
                if self._handoff.reserve() is None:
                    return
                display_frame = DisplayFrame(frame, None, self._first_session)
                cue = Cue(frame.index, 1, self._frame_log) if self._frame_log and not last else None
                self._handoff.put(
                    QueuedFrame(display_frame, refresh_hz, subframes, last=last, cue=cue)
                )
        except BaseException as error:
            self._handoff.fail(error)

    def _frames(self) -> Iterator[tuple[StoredFrame, bool]]:
        """Frames without end, and whether each is only the last one held."""
        frame = None
        try:
            while True:
                for frame in self._rendered.frames():
                    self._flat_watch.check(frame.rgb, f"Frame {frame.index}")
                    yield frame, False
                if frame is None:
                    raise HolodriveError("The file holds no frames. Render it again.")
                if frame.index + 1 < self._rendered.count:
                    raise HolodriveError(f"The file is cut short after frame {frame.index}.")
                if not self._loop or frame.index == 0:
                    break
        except HolodriveError as error:
            if frame is None:
                raise
            log.warning("%s The last good frame is held.", error)
        while True:
            yield frame, True
