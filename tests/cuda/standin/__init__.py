"""A strict stand-in for CuPy and NVIDIA's bindings, which runs the shipped kernels on the CPU.

It has only the names that the back end uses, and test_packages.py holds each of them against the
real packages. It checks logic, and says nothing of speed, races or a GPU's rounding.
"""

import sys
from contextlib import contextmanager, nullcontext
from importlib.machinery import ModuleSpec
from types import ModuleType
from unittest.mock import patch

from holodrive.backends.cuda import installation, readiness
from tests.cuda.standin import arrays, bindings, launches, machine, shim
from tests.gpu.needs import need


def using_allocator(allocator):
    return nullcontext()


def _error(name):
    return type(name, (RuntimeError,), {})


def _named(*things):
    return {thing.__name__: thing for thing in things}


SURFACE = {
    "cupy": _named(arrays.ndarray, arrays.asarray, arrays.from_dlpack, launches.RawModule)
    | {"__version__": "stand-in"},
    "cupy.cuda": _named(
        machine.Device,
        machine.Event,
        machine.Stream,
        machine.PinnedMemory,
        machine.PinnedMemoryPointer,
        machine.get_current_stream,
        machine.get_elapsed_time,
        arrays.MemoryPointer,
        arrays.UnownedMemory,
        arrays.MemoryPool,
        using_allocator,
    ),
    "cupy.cuda.memory": _named(machine.OutOfMemoryError),
    "cupy.cuda.driver": _named(_error("CUDADriverError")),
    "cupy.cuda.runtime": {
        "CUDARuntimeError": _error("CUDARuntimeError"),
        "runtimeGetVersion": lambda: 13000,
        "getDeviceProperties": lambda device: {"name": b"Stand-in", "totalGlobalMem": 1 << 32},
    },
    "cupy.cuda.nvrtc": {"getVersion": lambda: (13, 0)},
    "cupy.cuda.cufft": {
        "CuFFTError": _error("CuFFTError"),
        "CUFFT_FORWARD": launches.CUFFT_FORWARD,
        "CUFFT_INVERSE": launches.CUFFT_INVERSE,
        "getVersion": lambda: 12000,
    },
    "cupyx": {},
    "cupyx.scipy": {},
    "cupyx.scipy.fft": _named(launches.get_fft_plan),
    "cuda": {},
    "cuda.bindings": {},
    "cuda.bindings.driver": {
        name: thing for name, thing in vars(bindings).items() if name.startswith(("cuG", "CU"))
    },
}


def _new_modules():
    modules = {}
    for name, members in SURFACE.items():
        modules[name] = module = ModuleType(name)
        vars(module).update(members, __spec__=ModuleSpec(name, None), __path__=[])
        parent, _, child = name.rpartition(".")
        if parent:
            setattr(modules[parent], child, module)
    return modules


_modules = _new_modules()
"""The stand-in's modules, and then the back end's modules that were imported with them."""


def _swap(modules):
    """Put these in the place of all modules that depend on CuPy, and return those."""
    package = "holodrive.backends.cuda."
    neutral = [package + name for name in ("installation", "readiness")]
    names = [
        name
        for name in sys.modules
        if name.partition(".")[0] in ("cupy", "cupyx", "cuda")
        or (name.startswith(package) and name not in neutral)
    ]
    replaced = {name: sys.modules.pop(name) for name in names}
    sys.modules.update(modules)
    return replaced


@contextmanager
def installed():
    """Meanwhile this process has a GPU. Yields the `cupy` module.

    Import the back end's own modules inside, as `from holodrive.backends.cuda.NAME import ...`.
    """
    need(shim.available(), "g++, to build the kernels for the processor")
    real = _swap(_modules)
    try:
        with patch.multiple(installation, driver_version=lambda: 13000, card_capability=lambda: 86):
            readiness.readiness.cache_clear()
            yield _modules["cupy"]
            machine.catch_up()
    finally:
        readiness.readiness.cache_clear()
        _modules.update(_swap(real))
