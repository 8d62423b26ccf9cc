"""The whole diagnosis."""

import os
import platform

from holodrive import __version__
from holodrive.backends.choose import automatic
from holodrive.backends.cuda import installation
from holodrive.diagnosis import gpus
from holodrive.diagnosis.desktop import desktop
from holodrive.diagnosis.findings import Finding, tried

FORMAT_VERSION = 1
_PACKAGES = (
    *("numpy", "scipy", "numba", "pillow", "av", "glfw", "PyOpenGL", "pydantic"),
    *("fastapi", "distributed", "pyopencl", "cuda-bindings"),
    *installation.CUPY_PACKAGES,
    *(name + cuda for name in installation.CUDA_13_LIBRARIES for cuda in ("", "-cu12")),
)


def diagnose() -> Finding:
    """Plain data, with no names of users or computers. Call it on the main thread."""
    backends = {
        "numpy": {"ok": True},
        "cpu": tried(_cpu),
        "cuda": gpus.cuda(),
        "opencl": gpus.opencl(),
    }
    auto = tried(lambda: automatic()._asdict())
    return {
        "format_version": FORMAT_VERSION,
        "holodrive": __version__,
        "python": f"{platform.python_implementation()} {platform.python_version()}",
        "system": platform.platform(),
        "cores": os.cpu_count(),
        "packages": installation.installed(_PACKAGES),
        "backends": backends,
        "auto": auto.get("name", "cpu"),
        "auto_reason": auto.get("reason") or auto["problem"],
        **desktop(),
    }


def _cpu() -> Finding:
    from holodrive.engine import Engine
    from holodrive.kernels.pool import thread_count

    Engine(size=(64, 48), backend="cpu").close()
    return {"threads": thread_count()}
