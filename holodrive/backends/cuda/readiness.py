"""Whether CUDA works on this computer, and if not, what is missing and how to mend it."""

import sys
from functools import cache, partial
from importlib.util import find_spec

from holodrive.backends.cuda import installation
from holodrive.backends.cuda.installation import DRIVERS, OLDEST_CARD, install_advice
from holodrive.backends.gpu.readiness import Readiness, checked, first_line
from holodrive.backends.protocol import AnyBackend
from holodrive.system.optical_system import OpticalSystem


@cache
def readiness() -> Readiness:
    """Found out once in a process. With no CuPy or no driver, CuPy is not even imported."""
    return _missing_basics() or _missing_libraries() or checked(open_cuda, install_advice)


def _missing_basics() -> Readiness | None:
    if installation.driver_version() is None:
        if sys.platform == "darwin":
            return Readiness("CUDA does not run on macOS", "Use the cpu back end.", absent=True)
        remedy = f"If there is an NVIDIA GPU, install its driver ({DRIVERS}) and try `nvidia-smi`."
        return Readiness("no NVIDIA driver is installed", remedy, absent=True)
    if find_spec("cupy") is None:
        # Removing one of two CuPy packages leaves the other listed, but without its files.
        advice = partial(install_advice, reinstall=True)
        return Readiness("CuPy is not installed", advice, absent=True)
    return None


def _missing_libraries() -> Readiness | None:
    # These libraries fail to load with errors of many types, and each means the same.
    try:
        import cupy

        cuda = cupy.cuda
    except Exception as error:
        advice = partial(install_advice, reinstall=True)
        return Readiness(f"CuPy does not load ({first_line(error)})", advice)
    try:
        capability = int(cuda.Device().compute_capability)
        major = cuda.runtime.runtimeGetVersion() // 1000
    except Exception as error:
        return _without_device(error)
    advice = partial(install_advice, capability)
    if capability < OLDEST_CARD.get(major, 0):
        return Readiness(f"this GPU (sm_{capability}) is too old for CUDA {major}", advice)
    # cuFFT's own version is one behind that of the CUDA that it comes with.
    libraries = {
        "NVRTC": lambda: cuda.nvrtc.getVersion()[0],
        "cuFFT": lambda: cuda.cufft.getVersion() // 1000 + 1,
    }
    for name, version in libraries.items():
        try:
            found = version()
        except Exception as error:
            return Readiness(f"{name} does not load ({first_line(error)})", advice)
        if found != major:
            return Readiness(
                f"CuPy is for CUDA {major}, but loads {name} from CUDA {found}", advice
            )
    return None


def _without_device(error: Exception) -> Readiness:
    if "InsufficientDriver" in str(error):
        return Readiness("the NVIDIA driver is too old for this CuPy", install_advice)
    remedy = "See whether `nvidia-smi` lists one, and that CUDA_VISIBLE_DEVICES does not hide it."
    return Readiness(f"CUDA finds no usable GPU ({first_line(error)})", remedy)


def open_cuda(system: OpticalSystem) -> AnyBackend:
    from holodrive.backends.cuda.backend import CudaBackend

    return CudaBackend(system)
