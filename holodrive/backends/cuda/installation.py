"""What NVIDIA's driver and pip have installed, and the commands that make them fit together.

None of this imports CuPy.
"""

import ctypes
import sys
from importlib import metadata

from holodrive.errors import install_extra

DRIVERS = "https://www.nvidia.com/drivers"

CUPY_PACKAGES = ("cupy-cuda12x", "cupy-cuda13x", "cupy-cuda11x", "cupy")
CUDA_13_LIBRARIES = ("nvidia-cuda-nvrtc", "nvidia-cufft", "nvidia-cuda-runtime", "nvidia-nvjitlink")
"""CuPy loads these in preference to CUDA 12's, whose names end in -cu12, whichever it needs."""

OLDEST_CARD = {12: 50, 13: 75}
"""The least compute capability that each CUDA compiles for."""

NO_WHEEL_FOR_13 = (3, 15)
"""The first Python for which CuPy has been built only with CUDA 12."""

_CAPABILITY_ATTRIBUTES = 75, 76
"""The driver's numbers for the major and the minor compute capability."""


def driver_version() -> int | None:
    """The newest CUDA that the driver runs, as 1000·major + 10·minor. None with no driver."""
    version = ctypes.c_int(0)
    if driver := _driver():
        driver.cuDriverGetVersion(ctypes.byref(version))
    return version.value or None


def card_capability() -> int | None:
    """The first card's compute capability, such as 86, or None. Asking wakes the card."""
    driver, card, major, minor = _driver(), ctypes.c_int(), ctypes.c_int(), ctypes.c_int()
    if driver is None or driver.cuInit(0) or driver.cuDeviceGet(ctypes.byref(card), 0):
        return None
    for part, attribute in zip((major, minor), _CAPABILITY_ATTRIBUTES, strict=True):
        driver.cuDeviceGetAttribute(ctypes.byref(part), attribute, card)
    return 10 * major.value + minor.value or None


def installed(names: tuple[str, ...]) -> dict[str, str]:
    """The version of each of these packages that is there."""
    versions = {}
    for name in names:
        try:
            versions[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            continue
    return versions


def install_advice(capability: int | None = None, reinstall: bool = False) -> str:
    """How to get a CUDA that suits the card, the driver, Python and the CuPy that is there."""
    driver, card = driver_version() or 13000, capability or card_capability() or OLDEST_CARD[13]
    if card < OLDEST_CARD[12]:
        return "No CUDA that CuPy supports runs on this GPU. Use the cpu back end."
    cupys = [*installed(CUPY_PACKAGES)]
    has_wheel = sys.version_info < NO_WHEEL_FOR_13 or "cupy-cuda13x" in cupys
    takes_13 = driver >= 13000 and card >= OLDEST_CARD[13] and has_wheel
    cuda = 13 if takes_13 and cupys != ["cupy-cuda12x"] else 12
    # CuPy's packages share one folder, so none survives the removal of another.
    stale = cupys if reinstall or cupys != [f"cupy-cuda{cuda}x"] else []
    libraries = [*installed(CUDA_13_LIBRARIES)] if cuda == 12 else []
    lines = [f"Update the NVIDIA driver ({DRIVERS}) to one for CUDA 12."] if driver < 12000 else []
    if stale or libraries:
        lines.append(f"Run: pip uninstall {' '.join(stale + libraries)}")
    lines.append(f"{'Then' if lines else 'Run'}: {install_extra(f'cuda{cuda}')}")
    if libraries:
        lines.append("A package that needs CUDA 13, as PyTorch may, needs a separate environment.")
    return "\n".join(lines)


def _driver() -> ctypes.CDLL | None:
    try:
        return ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return None
