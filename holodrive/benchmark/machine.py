"""The hardware and software behind a set of figures."""

import os
import platform
import subprocess
import sys
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

from holodrive import __version__
from holodrive.kernels.pool import thread_count


def describe_machine(with_gpu: bool = False) -> dict[str, Any]:
    """`with_gpu` needs a working CuPy."""
    versions = {"holodrive": __version__, "python": platform.python_version()}
    versions |= {name: version(name) for name in ("numpy", "scipy", "numba")}
    gpu = None
    if with_gpu:
        import cupy

        gpu = cupy.cuda.runtime.getDeviceProperties(cupy.cuda.Device().id)["name"].decode()
        versions["cupy"] = cupy.__version__
    return {
        "processor": _processor(),
        "cores": os.cpu_count(),
        "threads": thread_count(),
        "gpu": gpu,
        "system": f"{platform.system()} {platform.machine()}",
        "versions": versions,
    }


def machine_lines(machine: dict[str, Any]) -> str:
    gpu = f"; {machine['gpu']}" if machine["gpu"] else ""
    return (
        f"{machine['processor']}; cores: {machine['cores']}, threads: {machine['threads']}{gpu};"
        f" {machine['system']}.\n"
        + ", ".join(f"{name} {number}" for name, number in machine["versions"].items())
        + "."
    )


def _processor() -> str:
    """`platform.processor` alone names only the architecture."""
    with suppress(OSError, subprocess.SubprocessError):
        if sys.platform == "win32":
            import winreg

            path = r"HARDWARE\DESCRIPTION\System\CentralProcessor\0"
            with winreg.OpenKey(winreg.HKEY_LOCAL_MACHINE, path) as key:
                return str(winreg.QueryValueEx(key, "ProcessorNameString")[0]).strip()
        if sys.platform == "darwin":
            command = ["/usr/sbin/sysctl", "-n", "machdep.cpu.brand_string"]
            return subprocess.check_output(command, text=True, timeout=5).strip()
        for line in Path("/proc/cpuinfo").read_text("utf-8", "replace").splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()
