"""Calls the user's `on_frame`, which may be slow or fail, away from everything else."""

import logging
from collections.abc import Callable

from holodrive.realtime.present.records import FrameRecord
from holodrive.realtime.relay import Relay

log = logging.getLogger(__name__)

_WARNING_BACKLOG = 120
_MOST_BACKLOG = 1_000_000


class Listener(Relay[FrameRecord]):
    def __init__(self, on_frame: Callable[[FrameRecord], object]) -> None:
        self._on_frame = on_frame
        self._failed = self._lagged = False
        super().__init__(self._call, "holodrive on_frame")

    def send(self, message: FrameRecord) -> None:
        if self.backlog > _WARNING_BACKLOG and not self._lagged:
            self._lagged = True
            log.warning(
                "on_frame takes longer than a refresh, and is %d frames behind the SLM. Past"
                " %d, it will miss frames.",
                *(self.backlog, _MOST_BACKLOG),
            )
        if self.backlog < _MOST_BACKLOG:
            super().send(message)

    def _call(self, record: FrameRecord) -> None:
        try:
            self._on_frame(record)
        except BaseException:
            if not self._failed:
                log.exception("on_frame failed. It is still called, but this is said only once.")
            self._failed = True
