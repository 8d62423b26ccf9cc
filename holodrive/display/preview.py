"""A window with the simulated replay, for when there is no SLM."""

import logging
import threading
import time

import glfw
import numpy as np

from holodrive.display.base import Display, DisplayFrame, Renderer
from holodrive.display.monitors import Monitor
from holodrive.display.window import GlWindow

log = logging.getLogger(__name__)

_SIZE = (1560, 520)


class PreviewWindow(Display):
    """Simulates the newest frame in a thread of its own, so the window never waits for it."""

    name = "a preview window"
    visible = True

    def __init__(self, screen: Monitor | None, focus: bool, renderer: Renderer) -> None:
        self._renderer = renderer
        room = screen.size if screen else _SIZE
        size = min(_SIZE[0], room[0] * 3 // 4), min(_SIZE[1], room[1] * 3 // 4)
        hints = {glfw.FOCUS_ON_SHOW: focus}
        self._window = GlWindow(
            "holodrive: simulated replay (Esc ends)", size, "scaled.frag", hints
        )
        glfw.swap_interval(0)
        glfw.set_window_refresh_callback(self._window.handle, lambda _window: self._draw())
        self._shown: DisplayFrame | None = None
        self._picture: np.ndarray | None = None
        self._drawn: np.ndarray | None = None
        self._done = threading.Event()
        self._thread = threading.Thread(
            target=self._simulate, name="holodrive preview", daemon=True
        )

    def poll(self) -> bool:
        glfw.poll_events()
        self.closed = self._window.closed
        return True

    def load(self, shown: DisplayFrame) -> None:
        previous, self._shown = self._shown, shown
        if previous is None:
            glfw.show_window(self._window.handle)
            self._draw()
            self._thread.start()

    def swap(self) -> None:
        picture = self._picture
        if picture is not None and picture is not self._drawn:
            self._window.upload(picture)
            self._drawn = picture
            self._draw()

    def close(self) -> None:
        self._done.set()
        self.busy = self._thread.is_alive()

    def _draw(self) -> None:
        room, size = np.array(self._window.framebuffer_size), np.array(self._window.texture_size)
        if size.all():
            size = (size * (room / size).min()).astype(int)
        x, y = ((room - size) // 2).tolist()
        self._window.draw((x, y), (int(size[0]), int(size[1])), int(room[1]))
        self._window.swap()

    def _simulate(self) -> None:
        rest_s = 0.0
        while not self._done.wait(rest_s) and (shown := self._shown):
            started_s = time.perf_counter()
            try:
                if (picture := self._renderer(shown)) is not None:
                    self._picture = picture
            except Exception as error:
                log.warning("The preview has stopped: %s", error)
                return
            # Resting as long as the work took leaves processor time for the frames.
            rest_s = max(0.03, time.perf_counter() - started_s)
