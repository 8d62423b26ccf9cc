"""Which FFmpeg input device a camera or a screen is on each system."""

import os
import re
import struct
import sys
from dataclasses import dataclass, field
from typing import Any

import av
from av.container import InputContainer

from holodrive.errors import InputError, suggest

SCREEN_FPS = 30
_QUERY_CAPABILITIES = 0x80685600
"""Video4Linux's VIDIOC_QUERYCAP."""
_CAPABILITIES = struct.Struct("84xII12x")
"""Its answer: what the whole device can do, and what this node of it can."""
_HAS_NODE_CAPABILITIES, _CAPTURES_VIDEO = 0x8000_0000, 0x1 | 0x1000


@dataclass(frozen=True)
class Capture:
    """How to open an input device, its name for the user, and what to try if it fails."""

    name: str
    format: str
    address: str
    options: dict[str, str] = field(default_factory=dict)
    remedy: str = "Check that it is plugged in, free, and offers the rate in source.fps."

    def open(self) -> InputContainer:
        # Frames read while probing would be stale by the time they were shown.
        options = {"probesize": "32", "fflags": "nobuffer", **self.options}
        return av.open(self.address, "r", self.format, container_options=options)


def camera(name: str, fps: float | None, system: str = sys.platform) -> Capture:
    """`name` is an index or a name, or on Linux a device's path. Empty means 0."""
    name = name.strip() or "0"
    label, options = f"camera:{name}", {"framerate": f"{fps:g}"} if fps else {}
    if system == "darwin":
        # FFmpeg's default of 29.97 is a rate that most cameras refuse.
        return Capture(label, "avfoundation", f"{name}:none", {"framerate": "30", **options})
    if system == "win32":
        return Capture(label, "dshow", f"video={_find_camera('dshow', name)}", options)
    if not name.startswith("/"):
        name = f"/dev/video{name}" if name.isdecimal() else _find_camera("v4l2", name)
    return Capture(label, "v4l2", name, options)


def screen(name: str, fps: float | None, system: str = sys.platform) -> Capture:
    """`name` is empty or 0 for the desktop, or X,Y,W,H for a part. macOS takes a screen's index."""
    name = name.replace(" ", "") or "0"
    label, options = f"screen:{name}", {"framerate": f"{fps or SCREEN_FPS:g}"}
    if system == "darwin":
        if not name.isdecimal():
            raise InputError(f"macOS captures whole screens only, not {label}. Use screen:0.")
        remedy = "Allow screen recording in the system's privacy settings."
        return Capture(label, "avfoundation", f"Capture screen {name}:none", options, remedy)
    if region := re.fullmatch(r"(-?\d+),(-?\d+),([1-9]\d*),([1-9]\d*)", name):
        x, y = ("offset_x", "offset_y") if system == "win32" else ("x", "y")
        options |= {x: region[1], y: region[2], "video_size": f"{region[3]}x{region[4]}"}
    elif name != "0":
        raise InputError(
            f"There is no {label}. Use screen:0 for the desktop, or screen:X,Y,W,H for a part."
        )
    remedy = "Check that the region lies on the desktop."
    if system == "win32":
        return Capture(label, "gdigrab", "desktop", options, remedy)
    if not (display := os.environ.get("DISPLAY")):
        raise InputError("Screen capture needs an X11 desktop, and DISPLAY is not set.")
    return Capture(label, "x11grab", display, options, remedy)


def cameras(system: str = sys.platform) -> list[tuple[str, str]]:
    """The name that `camera` takes for each one that is plugged in, and its description."""
    format = {"darwin": "avfoundation", "win32": "dshow"}.get(system, "v4l2")
    return [
        (device.name.removeprefix("/dev/video") if format == "v4l2" else str(n), device.description)
        for n, device in enumerate(_video_devices(format))
    ]


def _video_devices(format: str) -> list[Any]:
    try:
        found = av.enumerate_input_devices(format)
    except (av.FFmpegError, ValueError):
        return []
    found = [device for device in found if "video" in (device.media_types or ["video"])]
    if format == "v4l2":  # FFmpeg lists nodes in any order.
        found = [device for device in found if _captures_video(device.name)]
        found.sort(key=lambda device: (len(device.name), device.name))
    return found


def _captures_video(node: str) -> bool:
    """A webcam has a second node of the same name, which holds only metadata.

    A node that cannot be asked is kept, so that opening it can say what is wrong.
    """
    if sys.platform == "win32":
        return True
    import fcntl

    answer = bytearray(_CAPABILITIES.size)
    try:
        descriptor = os.open(node, os.O_RDONLY | os.O_NONBLOCK)
        try:
            fcntl.ioctl(descriptor, _QUERY_CAPABILITIES, answer)
        finally:
            os.close(descriptor)
    except OSError:
        return True
    whole, own = _CAPABILITIES.unpack(answer)
    return bool((own if whole & _HAS_NODE_CAPABILITIES else whole) & _CAPTURES_VIDEO)


def _find_camera(format: str, name: str) -> str:
    """FFmpeg's address for the camera with this index, or with this in its name."""
    cameras = _video_devices(format)
    for index, device in enumerate(cameras):
        if name == str(index) if name.isdecimal() else name.lower() in device.description.lower():
            return device.name
    names = [device.description for device in cameras]
    remedy = suggest(name, names) if names else "None is plugged in."
    raise InputError(f"There is no camera {name!r}. {remedy}")
