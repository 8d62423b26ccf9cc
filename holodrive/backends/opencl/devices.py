"""The OpenCL devices of this computer, and the one to use."""

import os
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from holodrive.errors import HolodriveError

VARIABLE = "HOLODRIVE_OPENCL_DEVICE"
"""A device's number, or a part of its name. It belongs to the computer, and so to no session."""


class Listed(NamedTuple):
    number: int
    name: str
    platform: str
    driver: str
    version: str
    """Such as "OpenCL 1.2"."""
    is_gpu: bool
    integrated: bool
    memory_bytes: int
    local_bytes: int
    threads: int
    """The most in one group."""
    handle: Any

    def __str__(self) -> str:
        return f"{self.number}: {self.name}"


@cache
def listed() -> tuple[Listed, ...]:
    """A driver that is installed but broken hides no other."""
    if not _can_cache():  # PyOpenCL would fail at its first kernel.
        os.environ.setdefault("PYOPENCL_NO_CACHE", "1")
    import pyopencl as cl

    found: list[Listed] = []
    for platform in _asked(cl.get_platforms):
        for device in _asked(platform.get_devices):
            with suppress(cl.Error):
                found.append(_described(len(found), device))
    return tuple(found)


def chosen() -> Listed | None:
    """The one that the user names, or else the likeliest to be fast. None if there are none."""
    devices, asked = listed(), os.environ.get(VARIABLE, "").strip()
    if not devices or not asked:
        return max(devices, key=_promise, default=None)
    if asked.isdecimal():
        matching = [one for one in devices if one.number == int(asked[:9])]
    else:
        matching = [one for one in devices if asked.lower() in f"{one.name} {one.platform}".lower()]
    if not matching:
        raise HolodriveError(
            f"{VARIABLE} is '{asked[:80]}', which is no OpenCL device here.\n"
            f"Give a number or a part of a name from: {'; '.join(map(str, devices))}."
        )
    return max(matching, key=_promise)


def cache_folder() -> Path:
    """The user's, beside PyOpenCL's own."""
    from numba.misc.appdirs import AppDirs

    return Path(AppDirs("holodrive", appauthor=False).user_cache_dir)


def _can_cache() -> bool:
    with suppress(OSError):
        cache_folder().mkdir(parents=True, exist_ok=True)
    return os.access(cache_folder(), os.W_OK)


def _promise(device: Listed) -> tuple[bool, bool, int]:
    return device.is_gpu, not device.integrated, device.memory_bytes


def _asked(question: Any) -> list[Any]:
    import pyopencl as cl

    try:
        return list(question())
    except cl.Error:
        return []


def _described(number: int, device: Any) -> Listed:
    import pyopencl as cl

    kinds = cl.device_type
    return Listed(
        number,
        device.name.strip(),
        device.platform.name.strip(),
        device.driver_version.strip(),
        " ".join(device.version.split()[:2]),
        # A simulator claims to be every kind.
        bool(device.type & kinds.GPU) and not device.type & kinds.CPU,
        any(_asked(lambda: [device.host_unified_memory])),
        device.global_mem_size,
        device.local_mem_size,
        min(device.max_work_group_size, *device.max_work_item_sizes[:1]),
        device,
    )
