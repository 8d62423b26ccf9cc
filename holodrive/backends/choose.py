"""Pick the back end that a session asks for. Each is imported only when chosen."""

import logging
from functools import cache
from typing import NamedTuple

from holodrive.backends.cuda import installation
from holodrive.backends.cuda import readiness as cuda
from holodrive.backends.gpu.readiness import Readiness
from holodrive.backends.opencl import readiness as opencl
from holodrive.backends.opencl import trial
from holodrive.backends.protocol import AnyBackend, Backend, OwnArray, OwnCanvas, OwnFitted
from holodrive.errors import HolodriveError
from holodrive.kernels.compiling import NotCompiled
from holodrive.kernels.pool import KernelPool
from holodrive.system.optical_system import OpticalSystem

log = logging.getLogger(__name__)

GPU_BACKENDS = ("cuda", "opencl")


class BackendChoice(NamedTuple):
    """What `auto` uses."""

    name: str
    reason: str
    level: int = logging.DEBUG
    """How loudly to say so."""


def open_backend(system: OpticalSystem, pool: KernelPool | None = None) -> AnyBackend:
    """The caller closes its own `pool`. One that is made here ends with the back end."""
    name = backend_name(system.session.backend)
    if name == "numpy":
        from holodrive.backends.reference import NumpyBackend

        return _typed(NumpyBackend(system))
    if name == "cuda":
        return cuda.open_cuda(system)
    if name == "opencl":
        return opencl.open_on(opencl.device_in_use(), system)
    from holodrive.backends.cpu.backend import CpuBackend

    return _typed(CpuBackend(system, pool or KernelPool()))


def _typed(backend: Backend[OwnFitted, OwnCanvas, OwnArray]) -> AnyBackend:
    """Makes mypy check that each of a back end's methods takes what the others give."""
    return backend


def gpu_readiness(name: str) -> Readiness:
    return cuda.readiness() if name == "cuda" else opencl.readiness()


def backend_name(wanted: str) -> str:
    """A GPU is used only after its self-check. `auto` falls back to `cpu`, and no other does."""
    if wanted == "auto":
        _explain(choice := automatic())
        return choice.name
    if wanted in GPU_BACKENDS and (found := gpu_readiness(wanted)).problem:
        raise HolodriveError(f"The {wanted} back end cannot run: {found.problem}.\n{found.remedy}")
    return wanted


def automatic() -> BackendChoice:
    """CUDA if it works, then an OpenCL GPU that works and beats the processor, then `cpu`."""
    if (nvidia := cuda.readiness()).problem is None:
        return BackendChoice("cuda", "it passed its self-check")
    choice = _opencl_or_cpu()
    if not installation.driver_version():  # With no NVIDIA card there is nothing to say of CUDA.
        return choice
    level = max(choice.level, logging.INFO if nvidia.absent else logging.WARNING)
    return BackendChoice(choice.name, f"{nvidia.problem}, and {choice.reason}", level)


def _opencl_or_cpu() -> BackendChoice:
    if not opencl.may_have_gpu():
        return BackendChoice("cpu", "OpenCL has no GPU")
    device = opencl.looked_for()
    if isinstance(device, Readiness):
        return BackendChoice(
            "cpu", str(device.problem), logging.DEBUG if device.absent else logging.WARNING
        )
    if not device.is_gpu:
        return BackendChoice("cpu", f"OpenCL's {device.name} is no GPU")
    try:
        problem = opencl.device_readiness(device).problem
        timed = None if problem else trial.trial(device)
    except NotCompiled:  # A projection has `cpu` compiled meanwhile, and asks again.
        raise
    except HolodriveError as error:
        problem, timed = Readiness.of(error).problem, None
    if timed is None:
        return BackendChoice("cpu", f"under OpenCL, {problem}", logging.WARNING)
    times = (
        f"{device.name} took {timed.opencl_ms:.1f} ms for a frame, against cpu's {timed.cpu_ms:.1f}"
    )
    return BackendChoice("opencl" if timed.faster else "cpu", times)


@cache
def _explain(choice: BackendChoice) -> None:
    """Once, however many engines a program makes."""
    message = "Using the %s back end: %s. See `holodrive doctor`."
    log.log(choice.level, message, choice.name, choice.reason)
