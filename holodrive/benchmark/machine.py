"""The hardware and software behind a set of figures."""

import os
import platform
import subprocess
import sys
from collections.abc import Collection
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

from holodrive import __version__
from holodrive.backends.opencl.readiness import device_in_use
from holodrive.kernels.pool import thread_count


def describe_machine(backends: Collection[str] = ()) -> dict[str, Any]:
    """With the devices of those back ends, which must work here."""
    versions = {"holodrive": __version__, "python": platform.python_version()}
    versions |= {name: version(name) for name in ("numpy", "scipy", "numba")}
    gpus = []
    if "cuda" in backends:
        import cupy

        gpus.append(cupy.cuda.runtime.getDeviceProperties(cupy.cuda.Device().id)["name"].decode())
        versions["cupy"] = cupy.__version__
    if "opencl" in backends:
        gpus.append(f"{device_in_use().name} (OpenCL)")
        versions["pyopencl"] = version("pyopencl")
    return {
        "processor": _processor(),
        "cores": os.cpu_count(),
        "threads": thread_count(),
        "gpu": ", ".join(gpus) or None,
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
