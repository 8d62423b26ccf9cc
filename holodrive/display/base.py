"""Where frames go in real time: the SLM, a preview window, or nowhere."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from holodrive.display.monitors import (
    Monitor,
)
from holodrive.session import Session
from holodrive.targets.scene import Scene


class VideoFrame(Protocol):
    """What a display needs of an engine's frame, or of one read from a file."""

    @property
    def rgb(self) -> np.ndarray: ...
    @property
    def index(self) -> int: ...
    @property
    def laser_power(self) -> float | None: ...
    @property
    def laser_powers(self) -> tuple[float, ...] | None: ...


class DisplayFrame(NamedTuple):
    """A frame with the scene and the session that it is for. A ready-made one has no scene."""

    frame: VideoFrame
    scene: Scene | None
    session: Session


Renderer = Callable[[DisplayFrame], np.ndarray | None]
"""Gives an RGB picture of what a frame would show, or None if that has not changed."""


class Display:
    """A display that shows nothing, and the interface of those that do.

    Only `check` may be called from other threads than the main one.
    """

    name = "no monitor"
    monitor: Monitor | None = None
    """The SLM's monitor. Only there are swaps meant to wait for the refresh."""
    visible = False
    closed = False
    """The user has asked to stop."""
    busy = False
    """After `close`: a computation could not be interrupted, and still runs."""

    def check(self, video_size: tuple[int, int], position: tuple[int, int] | None) -> None:
        """Raise InputError if such frames cannot be shown."""

    def poll(self) -> bool:
        """Handle events. False means that the monitor is away and nothing can be shown."""
        return True

    def load(self, shown: DisplayFrame) -> None:
        """Take the frame that swaps show from now on. The first call opens the window."""
        # Fetching the pixels makes a run with no monitor cost what a real one would.
        _ = shown.frame.rgb

    def swap(self) -> None:
        """Show the loaded frame."""

    def close(self) -> None:
        """Undo what was done to the monitor."""
