"""The process behind a Projector, in which the loop has a main thread and a GIL of its own."""

import logging
import math
import os
import signal
import threading
import time

from holodrive.errors import HolodriveError, InputError
from holodrive.processes.link import UnreadableError
from holodrive.processes.parent import Parent
from holodrive.realtime.relay import Relay
from holodrive.realtime.remote.messages import ChildRequest, Ended, Notice, Reply
from holodrive.realtime.sequences import SequenceLoop

_GRACE_S = 0.8


def serve(parent: Parent) -> None:
    package_log = logging.getLogger("holodrive")
    package_log.setLevel(logging.INFO)
    # The caller's program may be too busy to read, and that must not hold up a refresh.
    outbox = Relay[object](parent.send, "holodrive outbox")
    package_log.addHandler(_Forwarder(outbox))
    outbox.send(Ended(_Server(parent, outbox).run()))
    outbox.catch_up(math.inf)


class _Forwarder(logging.Handler):
    def __init__(self, outbox: Relay[object]) -> None:
        super().__init__()
        self._outbox = outbox

    def emit(self, record: logging.LogRecord) -> None:
        self._outbox.send(Notice(record.name, record.levelno, record.getMessage()))


class _Server:
    """Answers the parent's requests. The first, `open`, says what to project and to report."""

    def __init__(self, parent: Parent, outbox: Relay[object]) -> None:
        self._parent, self._outbox = parent, outbox
        self._loop: SequenceLoop | None = None
        parent.before_exit = self._give_monitor_back

    def run(self) -> HolodriveError | None:
        """Project, and return why that ended, if it failed."""
        try:
            opening = self._parent.receive()
            threading.Thread(target=self._listen, daemon=True).start()
            session, wants_records = opening.arguments
            with SequenceLoop(session, focus=False) as loop:
                self._loop = loop
                if wants_records:
                    loop.tell_of_frames(self._outbox.send)
                signal.signal(signal.SIGTERM, lambda *_: loop.stop())
                self._answer_later(ChildRequest(opening.number, "wait_until_open", ()))
                loop.run()
        except Exception as error:
            return _portable(error)
        return None

    def _listen(self) -> None:
        while True:
            try:
                request = self._parent.receive()
            except UnreadableError as error:
                self._outbox.send(Reply(error.number, error=InputError(str(error))))
                continue
            if request.method == "close":
                self._give_monitor_back()
                os._exit(0)
            self._answer_later(request)

    def _give_monitor_back(self) -> None:
        """The main thread does that, and then ends the process, unless it is stuck."""
        if self._loop:
            self._loop.stop()
            time.sleep(_GRACE_S)

    def _answer_later(self, request: ChildRequest) -> None:
        threading.Thread(target=self._answer, args=(request,), daemon=True).start()

    def _answer(self, request: ChildRequest) -> None:
        assert self._loop is not None
        try:
            member = getattr(self._loop, request.method)
            value = member(*request.arguments) if callable(member) else member
            self._outbox.send(Reply(request.number, value))
        except Exception as error:
            # Once the loop has stopped, `Ended` gives the real reason.
            if self._loop.status()["state"] != "stopped":
                self._outbox.send(Reply(request.number, error=_portable(error)))


def _portable(error: Exception) -> HolodriveError:
    """The error as one of the two public types, which the parent can always unpickle."""
    if isinstance(error, InputError):
        return InputError(str(error), error.key)
    known = isinstance(error, HolodriveError)
    return HolodriveError(str(error) if known else f"The projector failed: {error!r}")
