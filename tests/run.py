"""Install whatever the tests lack, then run them: `python tests/run.py [pytest options]`.

Python packages go into `.venv`. On Debian and Ubuntu, system packages come through apt.
"""

import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PYTHON = ROOT / ".venv" / ("Scripts/python.exe" if os.name == "nt" else "bin/python")

DISPLAY = "xvfb xauth xserver-xorg-core xserver-xorg-video-dummy x11-xserver-utils xdotool"
OPENGL = "libgl1 libglx-mesa0 libgl1-mesa-dri"
WAYLAND = "sway grim libegl1 libegl-mesa0 libwayland-egl1 libwayland-cursor0 libxkbcommon0"
OPENCL = "pocl-opencl-icd oclgrind"
SYSTEM_PACKAGES = f"{DISPLAY} {OPENGL} {WAYLAND} {OPENCL} g++ git chromium".split()
CUDA_PACKAGES = {
    12: ["cupy-cuda12x>=14,<15", "cuda-bindings>=12.9,<13", "nvidia-cuda-nvrtc-cu12>=12.8"],
    13: ["cupy-cuda13x>=14,<15", "cuda-bindings>=13,<14", "nvidia-cuda-nvrtc>=13,<14"],
}


def run(*command):
    environment = {**os.environ, "DEBIAN_FRONTEND": "noninteractive"}
    # pip is told not to compile, so the many processes that tests start need to keep bytecode.
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    if status := subprocess.call(command, cwd=ROOT, env=environment):
        sys.exit(status)


def is_installed(package):
    query = ["dpkg-query", "--show", "--showformat=${db:Status-Status}", package]
    return subprocess.run(query, capture_output=True, text=True).stdout == "installed"


def install_system_packages(packages):
    if not shutil.which("apt-get"):
        print("No apt here: tests that need an X server, g++ or Chromium skip without them.")
        return
    missing = [package for package in packages if not is_installed(package)]
    if sys.base_prefix == "/usr" and not is_installed("python3-venv"):
        missing.append("python3-venv")
    if missing:
        apt = [*([] if os.geteuid() == 0 else ["sudo"]), "apt-get", "-qq"]
        run(*apt, "update")
        run(*apt, "install", "--yes", "--no-install-recommends", *missing)


def cuda_packages():
    """The compiler and bindings that tests hold the cuda back end against. They need no GPU.

    The two CUDAs cannot share an environment, and CuPy has only CUDA 12 for Python 3.15.
    """
    if sys.platform != "linux":
        return []
    has_12 = any((ROOT / ".venv").glob("lib/*/site-packages/cupy_cuda12x-*"))
    return CUDA_PACKAGES[12 if has_12 or sys.version_info >= (3, 15) else 13]


if __name__ == "__main__":
    install_system_packages(SYSTEM_PACKAGES)
    if not PYTHON.exists():
        venv.create(ROOT / ".venv", with_pip=True)
    run(
        PYTHON,
        "-m",
        "pip",
        "install",
        "--quiet",
        "--no-compile",
        "--editable",
        ".[test]",
        *cuda_packages(),
    )
    # Two files at a time. A later `-n 0` runs them in turn.
    run(PYTHON, "-m", "pytest", "-n", "2", "--dist", "loadfile", *sys.argv[1:])
