"""Small sessions, and the product run as a user runs it."""

import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress

import av
import numpy as np
import psutil
import pytest

from holodrive import Engine, Session
from tests.sources import media
from tests.waiting import eventually

SIZE = (61, 43)
COMMAND = [sys.executable, "-c", "from holodrive.cli import main; main()"]


def small(**patch):
    base = {"backend": "numpy", "device": {"size": SIZE}, "output": {"monitor": "none"}}
    return Session().patched(base).patched(patch)


def made_offline(session, image=None, index=0):
    with Engine(session) as engine:
        if image is not None:
            engine.set_target(image)
        return engine.frame(index).rgb


@contextmanager
def presenting(run):
    """A run with no monitor needs no main thread, which leaves that to the test."""
    thread = threading.Thread(target=run.run)
    thread.start()
    try:
        eventually(lambda: run.latest)
        yield run
    finally:
        run.stop()
        thread.join()


@contextmanager
def running(run):
    with run, presenting(run):
        yield run


def after(loop, frames):
    """The frame on the display, once that many more have been shown."""
    count = loop.status()["frames"]
    eventually(lambda: loop.status()["frames"] >= count + frames)
    return loop.latest


def children_running(module, pid=None):
    found = []
    for child in psutil.Process(pid).children(recursive=True):
        with suppress(psutil.Error, OSError):  # It is starting, or has ended.
            if module in child.cmdline():
                found.append(child)
    return found


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def environment(display=None):
    hidden = ("DISPLAY", "WAYLAND_DISPLAY", "XDG_SESSION_TYPE")
    variables = {name: value for name, value in os.environ.items() if name not in hidden}
    return variables | ({"DISPLAY": display} if display else {})


class Command:
    """A holodrive process, whose output goes to a file that can be read while it runs."""

    def __init__(self, folder, *arguments, display=None, command=COMMAND):
        self._log = folder / f"output-{time.monotonic_ns()}.txt"
        with self._log.open("wb") as file:
            self.process = subprocess.Popen(
                [*command, *map(str, arguments)],
                cwd=folder,
                env=environment(display),
                stdout=file,
                stderr=file,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )

    @property
    def output(self):
        return self._log.read_text(errors="replace")

    @property
    def alive(self):
        return self.process.poll() is None

    def until(self, condition):
        eventually(lambda: not self.alive or condition())
        assert self.alive, self.output

    def says(self, words):
        self.until(lambda: words in self.output)

    def interrupt(self):
        """Ask it to stop. On Windows, `terminate` would leave it no time to."""
        try:
            self.process.send_signal(getattr(signal, "CTRL_BREAK_EVENT", signal.SIGTERM))
        except SystemError as error:
            # Wine 8 refuses this for any program, even with a console.
            pytest.skip(f"This system cannot send Ctrl-Break: {error.__cause__}")

    def finish(self):
        return self.process.wait(120)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()


def write_video(path, frames, codec="ffv1", pixels="bgr0", rate=30):
    """From RGB arrays, and by default without loss."""
    converted = [av.VideoFrame.from_ndarray(rgb, "rgb24").reformat(format=pixels) for rgb in frames]
    return media.write_video(path, converted, rate, codec=codec)


def noise(size, count=1, seed=0):
    return np.random.default_rng(seed).integers(0, 256, (count, size[1], size[0], 3), np.uint8)
