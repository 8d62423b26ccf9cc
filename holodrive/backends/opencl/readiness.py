"""Whether OpenCL works on this computer, and if not, what is missing and how to mend it."""

import os
import sys
from functools import cache, partial
from importlib.util import find_spec
from pathlib import Path

from holodrive.backends.gpu.readiness import Readiness, checked, first_line
from holodrive.backends.opencl import devices
from holodrive.backends.opencl.devices import VARIABLE, Listed
from holodrive.backends.protocol import AnyBackend
from holodrive.errors import HolodriveError, install_extra
from holodrive.system.optical_system import OpticalSystem

_DRIVERS = "Install the graphics driver from the GPU's maker." + (
    " On Debian or Ubuntu, install intel-opencl-icd, mesa-opencl-icd or nvidia-opencl-icd."
    if sys.platform == "linux"
    else ""
)

_GPU_FILES = ("dri/renderD*", "kfd", "nvidia*", "dxg", "mali*", "kgsl*", "nvgpu*", "galcore")
"""In Linux's /dev. A driver reaches its GPU through one of them."""


def readiness() -> Readiness:
    """Of the chosen device."""
    found = looked_for()
    return found if isinstance(found, Readiness) else device_readiness(found)


def looked_for() -> Listed | Readiness:
    """The chosen device, unchecked, or why there is none."""
    install = f"Run: {install_extra('opencl')}"
    if find_spec("pyopencl") is None:
        return Readiness("PyOpenCL is not installed", install, absent=True)
    try:
        device = devices.chosen()
    except HolodriveError as error:
        return Readiness.of(error)
    except Exception as error:  # A library fails to load with errors of many types.
        return Readiness(f"PyOpenCL does not load ({first_line(error)})", f"{_DRIVERS}\n{install}")
    return device or Readiness("OpenCL finds no device", _DRIVERS, absent=True)


def device_in_use() -> Listed:
    """Once `readiness` has found no problem."""
    device = devices.chosen()
    assert device is not None
    return device


@cache
def device_readiness(device: Listed) -> Readiness:
    """Found out once in a process."""
    if device.version in ("OpenCL 1.0", "OpenCL 1.1"):
        return Readiness(f"{device.name} has {device.version}, and 1.2 is needed", _DRIVERS)
    remedy = f"Update the graphics driver, or choose another device with {VARIABLE}."
    return checked(partial(open_on, device), remedy)


def open_on(device: Listed, system: OpticalSystem) -> AnyBackend:
    from holodrive.backends.gpu.backend import GpuBackend
    from holodrive.backends.opencl.runtime import OpenclRuntime

    return GpuBackend(system, OpenclRuntime(device))


def may_have_gpu() -> bool:
    """Asking OpenCL loads every driver, which would slow each start of a computer with no GPU."""
    if sys.platform != "linux" or os.environ.get(VARIABLE):
        return True
    return any(any(Path("/dev").glob(pattern)) for pattern in _GPU_FILES)
