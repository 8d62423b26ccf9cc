"""Opens the display that a session asks for."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from holodrive.display.base import Display, Renderer
from holodrive.display.monitors import (
    Monitor,
    NoDisplayError,
    choose_monitor,
    connected_monitors,
    windowing,
)

log = logging.getLogger(__name__)


@contextmanager
def open_display(
    wanted: int | str,
    video_size: tuple[int, int] | None,
    focus: bool = True,
    renderer: Renderer = lambda shown: shown.frame.rgb,
) -> Iterator[Display]:
    """The display for a session's `output.monitor`. Nothing appears before its first frame.

    `video_size` helps `auto` to tell the SLM. With `focus`, the window takes the keyboard.
    With no SLM, a preview window shows the pictures of `renderer`.
    """
    if str(wanted).strip().casefold() == "none":
        yield Display()
        return
    with windowing():
        display = _window_on(
            choose_monitor(wanted, connected_monitors(), video_size), focus, renderer
        )
        try:
            yield display
        finally:
            display.close()


def _window_on(monitor: Monitor | None, focus: bool, renderer: Renderer) -> Display:
    try:
        from holodrive.display.fullscreen import Fullscreen
        from holodrive.display.preview import PreviewWindow
    except (ImportError, AttributeError) as error:  # PyOpenGL raises either with no GL library.
        raise NoDisplayError(f"OpenGL does not load: {error}") from error
    if monitor is not None:
        return Fullscreen(monitor, focus)
    log.warning(
        "No second monitor was found, so a preview window shows the simulated replay instead. "
        "Connect the SLM as an extended desktop, or choose a monitor by its index."
    )
    return PreviewWindow(next(iter(connected_monitors()), None), focus, renderer)
