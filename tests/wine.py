"""Run the tests on Windows Python, under Wine: `python3 tests/wine.py [pytest options]`.

This uses the real Windows wheels, so it finds most faults that only Windows shows. It needs Debian
or Ubuntu on x86-64, and micromamba to fetch the Python. Everything goes into `.wine`, or into the
folder that HOLODRIVE_WINE names.
"""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

from run import CUDA_PACKAGES, ROOT, install_system_packages

HOME = Path(os.environ.get("HOLODRIVE_WINE") or ROOT / ".wine")
WINDOWS_PYTHON = HOME / "python"
VERSION = "3.11"
"""Later versions call functions that Wine 8 lacks."""
PACKAGES = "wine wine64 g++-mingw-w64-x86-64-win32 xvfb xauth libgl1 libglx-mesa0 libgl1-mesa-dri"
KERNELS = HOME / "kernels"
ONLY_ON_WINDOWS = ["colorama", "tzdata"]
"""pip judges requirements by the system that it runs on, and would leave these out."""
NOT_NEEDED = ("mypy", "ruff", "import-linter")

ENVIRONMENT = os.environ | {
    "WINEPREFIX": str(HOME / "prefix"),
    "WINEDEBUG": "-all",
    # NumPy calls functions that Microsoft's C runtime has and Wine's lacks. No crash dialogs.
    "WINEDLLOVERRIDES": "ucrtbase=n,b;winedbg.exe=d",
    "WINEPATH": f"Z:{WINDOWS_PYTHON}/Library/bin",
    "PYTHONPATH": f"Z:{ROOT}",
    "HOLODRIVE_TEST_SHIMS": f"Z:{KERNELS}",
    "HOLODRIVE_TEST_DESKTOP": "1",  # It is Xvfb's, and nobody's own.
}
ENVIRONMENT.pop("CI", None)  # Tests that need Linux's own tools must skip.


def call(*command):
    subprocess.run(list(map(str, command)), env=ENVIRONMENT, cwd=HOME, check=True)


def fetch_python():
    if not shutil.which("micromamba"):
        sys.exit("Install micromamba first: https://mamba.readthedocs.io")
    target = "--prefix", WINDOWS_PYTHON, "--platform", "win-64", "--channel", "conda-forge"
    call("micromamba", "create", "--yes", "--quiet", *target, f"python={VERSION}")
    # To Wine, Linux's `lib` and Windows's `Lib` are one name, and it may open the wrong one.
    shutil.rmtree(WINDOWS_PYTHON / "lib", ignore_errors=True)


def make_prefix():
    call("xvfb-run", "-a", "sh", "-c", "wineboot --init && wine winecfg -v win10 && wineserver -w")
    # Rust's standard library, and so pydantic, takes its random numbers from a DLL that Wine 8
    # does not have. This one only forwards to the older function that does the same.
    (HOME / "random.def").write_text("EXPORTS\nProcessPrng = advapi32.SystemFunction036\n")
    (HOME / "random.s").touch()
    call("x86_64-w64-mingw32-as", "random.s", "-o", "random.o")
    library = "prefix/drive_c/windows/system32/bcryptprimitives.dll"
    call("x86_64-w64-mingw32-ld", "--shared", "--entry=0", "random.o", "random.def", "-o", library)


def requirements():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    named = [*project["dependencies"], *project["optional-dependencies"]["test"]]
    needed = [name for name in named if not name.startswith(NOT_NEEDED)]
    return [*needed, *CUDA_PACKAGES[13], *ONLY_ON_WINDOWS, "pip"]


def install_wheels():
    windows = "--platform=win_amd64", f"--python-version={VERSION}", "--only-binary=:all:"
    place = "--upgrade", "--no-compile", "--target", WINDOWS_PYTHON / "Lib/site-packages"
    call(sys.executable, "-m", "pip", "install", "--quiet", *windows, *place, *requirements())


def coarsen_clock():
    """Dask waits for `time.time` to repeat a value, as it does on Windows. Wine's never does."""
    (WINDOWS_PYTHON / "Lib/sitecustomize.py").write_text(
        "import time\n"
        "class Clock:  # Not a function, which would bind when it is a class's attribute.\n"
        "    def __call__(self): return time.time_ns() // 1_000_000 / 1000\n"
        "time.time = Clock()\n"
    )


def build_cuda_kernels():
    """For the tests that run them on the processor. Windows Python cannot wait for Linux's g++.

    A test that writes a kernel of its own skips once, and leaves it here for the next run.
    """
    KERNELS.mkdir(exist_ok=True)
    script = (
        "from holodrive.backends.cuda.runtime import cuda_source\n"
        "from holodrive.backends.gpu.kernels import source\n"
        "from tests.cuda.standin.shim import write\n"
        "write(cuda_source(source()))"
    )
    if status := windows_python("-c", script):
        sys.exit(status)
    flags = "-std=c++17", "-O2", "-shared", "-static", "-Wno-attributes"
    for code in KERNELS.glob("*.cpp"):
        if not (library := code.with_suffix(".so")).exists():
            call("x86_64-w64-mingw32-g++", *flags, code, "-o", library)


def once(step, version=""):
    done = HOME / f"{step.__name__}.done"
    if not done.exists() or done.read_text() != version:
        step()
        done.write_text(version)


def windows_python(*arguments):
    """It cannot start with a file for its output, so that goes through a pipe."""
    command = ["xvfb-run", "-a", "wine", WINDOWS_PYTHON / "python.exe", "-u", *arguments]
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(command, cwd=ROOT, env=ENVIRONMENT, **streams) as python:
        while chunk := python.stdout.read1():
            os.write(sys.stdout.fileno(), chunk)
    return python.returncode


if __name__ == "__main__":
    install_system_packages(PACKAGES.split())
    HOME.mkdir(parents=True, exist_ok=True)
    once(fetch_python)
    once(make_prefix)
    once(coarsen_clock)
    once(install_wheels, " ".join(requirements()))
    build_cuda_kernels()
    sys.exit(windows_python("-m", "pytest", *sys.argv[1:]))
