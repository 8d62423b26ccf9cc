"""The computer's monitors, and which of them is the SLM. All of it belongs to the main thread."""

import ctypes
import logging
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from holodrive.errors import HolodriveError, InputError, suggest

log = logging.getLogger(__name__)


class NoDisplayError(HolodriveError):
    """No window can be opened."""

    def __init__(self, reason: str) -> None:
        super().__init__(
            f"There is no display to draw on ({reason}).\n"
            "Run on a desktop with OpenGL 3.3, or set the monitor to none to run without one."
        )
        self.reason = reason


@dataclass(frozen=True)
class Monitor:
    """A monitor in its current mode. `position` is its top left corner on the desktop."""

    index: int
    name: str
    size: tuple[int, int]
    position: tuple[int, int]
    refresh_hz: float | None
    bits: tuple[int, int, int] = (8, 8, 8)
    handle: Any = field(default=None, compare=False, repr=False)
    """GLFW's pointer, which dangles once the monitor is unplugged."""
    area: tuple[int, int] | None = None
    """How much of the desktop it is known to cover, where that is not its `size`."""

    @property
    def primary(self) -> bool:
        return self.index == 0

    def overlaps(self, other: "Monitor") -> bool:
        """Whether both show some of the same desktop, as when one mirrors the other."""
        spans = zip(
            self.position,
            self.area or self.size,
            other.position,
            other.area or other.size,
            strict=True,
        )
        return all(a < b + b_length and b < a + a_length for a, a_length, b, b_length in spans)

    def __str__(self) -> str:
        rate = f" at {self.refresh_hz:g} Hz" if self.refresh_hz else ""
        return f"monitor {self.index} ({self.name}, {self.size[0]}x{self.size[1]}{rate})"


@contextmanager
def windowing() -> Iterator[None]:
    """GLFW, started. Leaving closes its windows and gives the monitors back."""
    try:
        import glfw
    except (ImportError, OSError) as error:
        raise NoDisplayError(f"GLFW does not load: {error}") from error
    previous = glfw.set_error_callback(lambda _code, text: log.debug("GLFW: %s", text))
    try:
        glfw.init_hint(glfw.COCOA_CHDIR_RESOURCES, False)
        if not glfw.init():
            raise NoDisplayError(last_error())
        yield
    finally:
        glfw.terminate()
        glfw.set_error_callback(previous)  # type: ignore[arg-type]


def last_error() -> str:
    """GLFW's own words for what just failed."""
    import glfw

    return _text(glfw.get_error()[1]) or "no reason given"


def _text(raw: str | bytes | None) -> str:
    return raw.decode(errors="replace") if isinstance(raw, bytes) else raw or ""


def address(handle: Any) -> int | None:
    """What identifies a monitor: two Python handles of the same one compare unequal."""
    return ctypes.cast(handle, ctypes.c_void_p).value


def connected_monitors() -> list[Monitor]:
    """The monitors now, primary first. Call it inside `windowing`."""
    import glfw

    monitors, area = [], _known_area() if on_wayland() else None
    for index, handle in enumerate(glfw.get_monitors()):
        try:
            (width, height), (red, green, blue), rate = glfw.get_video_mode(handle)
        except ValueError:  # Switched off since GLFW last heard of it.
            continue
        name = _text(glfw.get_monitor_name(handle))
        position = glfw.get_monitor_pos(handle)
        bits = (red, green, blue)
        monitors.append(
            Monitor(index, name, (width, height), position, rate or None, bits, handle, area)
        )
    return monitors


def on_wayland() -> bool:
    """Call it inside `windowing`."""
    import glfw

    return hasattr(glfw, "get_platform") and glfw.get_platform() == glfw.PLATFORM_WAYLAND


def _known_area() -> tuple[int, int]:
    """Wayland's positions cannot be compared with sizes.

    GNOME and KDE give them in scaled units, so only equal corners show a mirror. Sway and other
    wlroots desktops put every monitor at 0, 0, which shows nothing.
    """
    desktops = os.environ.get("XDG_CURRENT_DESKTOP", "").upper().split(":")
    return (1, 1) if {"GNOME", "KDE"} & set(desktops) else (0, 0)


def list_monitors() -> list[Monitor]:
    """The monitors, primary first, or NoDisplayError. Not for use while a window is open."""
    with windowing():
        return connected_monitors()


def choose_monitor(
    wanted: int | str, monitors: Sequence[Monitor], video_size: tuple[int, int] | None = None
) -> Monitor | None:
    """The monitor for an index, a name or `auto`, which gives None if the user has one screen."""
    text = str(wanted).strip().casefold()
    if text == "auto":
        return _secondary(monitors, video_size)
    if text.isdecimal():
        found = [m for m in monitors if str(m.index) == (text.lstrip("0") or "0")]
    else:
        found = [m for m in monitors if m.name.casefold() == text]
        found = found or [m for m in monitors if text and text in m.name.casefold()]
    if len(found) == 1:
        return found[0]
    if found:
        raise _refusal(f"Several monitors match '{wanted}'. Give an index.", found)
    hint = suggest(text, ["auto", "none", *(m.name for m in monitors)])
    raise _refusal(f"There is no monitor '{wanted}'. {hint}", monitors)


def _secondary(monitors: Sequence[Monitor], video_size: tuple[int, int] | None) -> Monitor | None:
    spare = [m for m in monitors[1:] if not m.overlaps(monitors[0])]
    if len(spare) <= 1:
        return spare[0] if spare else None
    fitting = [m for m in spare if m.size == video_size]
    if len(fitting) == 1:
        return fitting[0]
    raise _refusal("Several monitors could be the SLM. Choose one by its index.", spare)


def _refusal(message: str, monitors: Sequence[Monitor]) -> InputError:
    return InputError("\n  ".join([message, *map(str, monitors)]), "output.monitor")
