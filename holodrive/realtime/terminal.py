"""Runs a projection from the command line: signals, the status line, the summary and --stats."""

import gc
import json
import logging
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from rich.console import Console
from rich.live import Live
from rich.text import Text

from holodrive.files.atomic import check_writable, replacing
from holodrive.processes.ending import abandon_threads
from holodrive.realtime.report import status_line, summary
from holodrive.realtime.run import Run

log = logging.getLogger(__name__)

_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")


@contextmanager
def attended(run: Run, stats: Path | None = None) -> Iterator[None]:
    """Enter `run` for a user at a terminal, and report on it afterwards."""
    if stats:
        check_writable(stats)
    # The signal handlers outlast the run, so that a second Ctrl-C cannot cut its clean-up short.
    with ExitStack() as afterwards:
        with run:
            afterwards.callback(_hasten_exit, run)
            afterwards.enter_context(_stopping_on_signals(run))
            with _showing_status(run):
                yield
        status = run.status()
        del status["recent"]
        try:
            if stats:
                with replacing(stats) as temporary:
                    temporary.write_text(json.dumps(status, indent=2) + "\n", encoding="utf-8")
        finally:
            print("\n".join(summary(status)))


def present(run: Run, duration_s: float | None, watched: bool = False) -> None:
    """Run until told to stop. With nothing to look at and no duration, end with the source.

    `watched` says that there is something to look at besides the display.
    """
    if run.display.visible:
        log.info("Showing on %s. Esc or Ctrl-C ends it.", run.display.name)
    run.run(duration_s, stop_at_end=duration_s is None and not (run.display.visible or watched))


def _hasten_exit(run: Run) -> None:
    if sys.stdout is sys.__stdout__:  # Captured output means that the process is someone else's.
        gc.freeze()  # Python's last collection would take most of a second.
        if run.busy:
            abandon_threads()


@contextmanager
def _stopping_on_signals(run: Run) -> Iterator[None]:
    with ExitStack() as handlers:
        for number in (getattr(signal, name) for name in _STOP_SIGNALS if hasattr(signal, name)):
            survives_logout = number.name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN
            if threading.current_thread() is threading.main_thread() and not survives_logout:
                previous = signal.signal(number, lambda *_: run.stop())
                handlers.callback(signal.signal, number, previous)
        yield


@contextmanager
def _showing_status(run: Run) -> Iterator[None]:
    def line() -> Text:
        return Text(status_line(run.status()), no_wrap=True, overflow="ellipsis")

    console = Console(stderr=True, soft_wrap=True)  # Lines printed meanwhile must stay whole.
    if not console.is_terminal:
        yield
        return
    with Live(
        console=console,
        get_renderable=line,
        refresh_per_second=2,
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
    ):
        yield
