"""The SLM's window: fullscreen, one frame pixel to one monitor pixel."""

import logging
import time
from typing import Any

import glfw

from holodrive.display.base import Display, DisplayFrame
from holodrive.display.gamma import GammaGuard
from holodrive.display.monitors import Monitor, address, connected_monitors
from holodrive.display.upload import FrameUploader
from holodrive.display.window import GlWindow
from holodrive.errors import HolodriveError, InputError

log = logging.getLogger(__name__)

_NOTHING: Any = None  # GLFW takes it for "no monitor" or "no callback"; its type hints do not.
_INSPECT_EVERY_S = 1.0
_SEARCH_EVERY_S = 0.2
_SETTLE_S = 1.0  # A window manager takes its time to make a window fullscreen.


def place(
    video_size: tuple[int, int], position: tuple[int, int] | None, monitor: Monitor
) -> tuple[int, int]:
    """The top left corner of a frame on the monitor: centered, unless `position` is given."""
    spare_x, spare_y = (room - side for room, side in zip(monitor.size, video_size, strict=True))
    frames = f"Frames of {video_size[0]}x{video_size[1]} pixels"
    if min(spare_x, spare_y) < 0:
        raise InputError(
            f"{frames} do not fit {monitor}, and a hologram cannot be scaled.\n"
            "Set the monitor to the SLM's native resolution, or give the device a size that fits."
        )
    x, y = position or (spare_x // 2, spare_y // 2)
    if x > spare_x or y > spare_y:
        raise InputError(
            f"{frames} at [{x}, {y}] run off {monitor}. Go no further than [{spare_x}, {spare_y}].",
            "output.position",
        )
    return x, y


class Fullscreen(Display):
    """Shows frames on one monitor. While that is unplugged, the window hides and waits."""

    monitor: Monitor
    visible = True

    def __init__(self, monitor: Monitor, focus: bool) -> None:
        if min(monitor.bits) < 8:
            raise HolodriveError(
                f"{monitor} has fewer than 8 bits a channel, which loses bit planes. "
                "Set it to 24-bit color."
            )
        if max(monitor.bits) > 8:
            log.warning("%s has over 8 bits a channel, which may alter planes. Set 8.", monitor)
        self.monitor, self.name = monitor, str(monitor)
        others = [m for m in connected_monitors() if m.index != monitor.index]
        self._others = {address(m.handle) for m in others}
        self._lookalikes = sum(map(self._resembles, others))
        self._had_company = bool(others)
        self._mirrored = any(map(monitor.overlaps, others))
        self._gamma = GammaGuard()
        self._shown: DisplayFrame | None = None
        self._corner = (0, 0)
        self._away = False
        self._searched: list[Monitor] = []
        self._look_at_s = 0.0
        hints = {
            glfw.DECORATED: False,
            glfw.AUTO_ICONIFY: False,
            glfw.CENTER_CURSOR: False,
            glfw.FOCUS_ON_SHOW: focus,
        }
        self._window = GlWindow("holodrive", monitor.size, "exact.frag", hints)
        self._uploader = FrameUploader(self._window)
        glfw.set_input_mode(self._window.handle, glfw.CURSOR, glfw.CURSOR_HIDDEN)
        glfw.set_monitor_callback(self._on_monitor)

    def check(self, video_size: tuple[int, int], position: tuple[int, int] | None) -> None:
        place(video_size, position, self.monitor)

    def poll(self) -> bool:
        glfw.poll_events()
        self.closed = self._window.closed
        if self._shown is not None and time.monotonic() >= self._look_at_s:
            if not self._away:
                self._inspect()
            if self._away:
                self._search()
            wait_s = _SEARCH_EVERY_S if self._away else _INSPECT_EVERY_S
            self._look_at_s = time.monotonic() + wait_s
        return not self._away or self._shown is None

    def load(self, shown: DisplayFrame) -> None:
        previous, self._shown = self._shown, shown
        if previous is None or shown.frame is not previous.frame:
            self._uploader.upload(shown.frame)
        self._corner = place(self._window.texture_size, shown.session.output.position, self.monitor)
        if previous is None and not self._away:
            self._enter()

    def swap(self) -> None:
        if not self._away:
            self._window.draw(self._corner, self._window.texture_size, self.monitor.size[1])
            self._window.swap()

    def close(self) -> None:
        glfw.poll_events()
        glfw.set_monitor_callback(_NOTHING)
        if not self._away:
            self._gamma.restore(self.monitor.handle)
        self._uploader.close()

    def _enter(self) -> None:
        """Cover the monitor. A window created fullscreen would be blank until its first swap."""
        window, monitor = self._window.handle, self.monitor
        self._gamma.straighten(monitor.handle)
        glfw.set_window_pos(window, *monitor.position)
        self.swap()
        glfw.show_window(window)
        self.swap()
        # Asking for the current rate avoids a change of mode.
        rate = round(monitor.refresh_hz) if monitor.refresh_hz else glfw.DONT_CARE
        glfw.set_window_monitor(window, monitor.handle, 0, 0, *monitor.size, rate)
        glfw.swap_interval(1)
        self.swap()
        glfw.set_window_attrib(window, glfw.FOCUS_ON_SHOW, False)
        deadline_s = time.monotonic() + _SETTLE_S
        while not self._away and self._window.framebuffer_size != monitor.size:
            if time.monotonic() > deadline_s:
                raise _scaled(self._window.framebuffer_size, monitor)
            glfw.wait_events_timeout(0.02)
            self.swap()

    def _on_monitor(self, handle: Any, event: int) -> None:
        if event != glfw.DISCONNECTED:
            return
        self._others.discard(address(handle))
        if not self._away and address(handle) == address(self.monitor.handle):
            # GLFW has just moved the window to the operator's screen, so this cannot wait.
            self._leave("was unplugged")

    def _leave(self, reason: str) -> None:
        self._away = True
        if glfw.get_window_monitor(self._window.handle):
            monitor = self.monitor
            glfw.set_window_monitor(
                self._window.handle, _NOTHING, *monitor.position, *monitor.size, 0
            )
        glfw.hide_window(self._window.handle)
        log.warning("The SLM, %s, %s. Waiting for it to return.", self.monitor, reason)

    def _inspect(self) -> None:
        """Look for the changes that send no event."""
        mine = address(self.monitor.handle)
        now = next((m for m in connected_monitors() if address(m.handle) == mine), None)
        if now is None or now.size != self.monitor.size:
            self._leave("changed its resolution" if now else "was unplugged")
        elif now.position != self.monitor.position or self._window.framebuffer_size != now.size:
            self._leave("was moved or rescaled")
        else:
            self._gamma.straighten(now.handle)

    def _search(self) -> None:
        """Go back to the SLM if it is there, and never to a screen that could be the operator's."""
        monitors = connected_monitors()
        if monitors != self._searched:
            self._searched = monitors
            log.debug("Looking for the SLM among %s.", monitors)
        alike = list(filter(self._resembles, monitors))
        new = [m for m in alike if address(m.handle) not in self._others]
        if not new or len(alike) <= self._lookalikes or (self._had_company and len(monitors) == 1):
            return
        found = min(new, key=lambda m: (m.position != self.monitor.position, -m.index))
        if self._mirrored or not any(found.overlaps(m) for m in monitors if m is not found):
            self.monitor, self._away = found, False
            self._enter()
            log.info("The SLM is back, as %s.", found)

    def _resembles(self, other: Monitor) -> bool:
        return (other.name, other.size) == (self.monitor.name, self.monitor.size)


def _scaled(framebuffer: tuple[int, int], monitor: Monitor) -> HolodriveError:
    return HolodriveError(
        f"The desktop scales {monitor}: its window has {framebuffer[0]}x{framebuffer[1]} pixels, "
        "which would ruin the hologram.\nIn the display settings, give that monitor its native "
        "resolution and a scale of 100% (on macOS, a mode that is not HiDPI)."
    )
