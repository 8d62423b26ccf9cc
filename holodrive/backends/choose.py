"""Pick the back end that a session asks for. Each is imported only when chosen."""

import logging
from functools import cache

from holodrive.backends.cuda import installation
from holodrive.backends.cuda.readiness import readiness
from holodrive.backends.protocol import AnyBackend, Backend, OwnArray, OwnCanvas, OwnFitted
from holodrive.errors import HolodriveError
from holodrive.kernels.pool import KernelPool
from holodrive.system.optical_system import OpticalSystem

log = logging.getLogger(__name__)


def open_backend(system: OpticalSystem, pool: KernelPool | None = None) -> AnyBackend:
    """The caller closes its own `pool`. One that is made here ends with the back end."""
    name = backend_name(system.session.backend)
    if name == "numpy":
        from holodrive.backends.reference import NumpyBackend

        return _typed(NumpyBackend(system))
    if name == "cuda":
        from holodrive.backends.cuda.backend import CudaBackend

        return _typed(CudaBackend(system))
    from holodrive.backends.cpu.backend import CpuBackend

    return _typed(CpuBackend(system, pool or KernelPool()))


def _typed(backend: Backend[OwnFitted, OwnCanvas, OwnArray]) -> AnyBackend:
    """Makes mypy check that each of a back end's methods takes what the others give."""
    return backend


def backend_name(wanted: str) -> str:
    """CUDA is used only after its self-check. `auto` falls back to `cpu`; `cuda` never does."""
    if wanted not in ("auto", "cuda"):
        return wanted
    cuda = readiness()
    if cuda.problem is None:
        return "cuda"
    if wanted == "cuda":
        raise HolodriveError(f"The cuda back end cannot run: {cuda.problem}.\n{cuda.remedy}")
    _explain(cuda.problem, cuda.absent)
    return "cpu"


@cache
def _explain(problem: str, absent: bool) -> None:
    """Once, however many engines a program makes. With no NVIDIA card there is nothing to say."""
    if installation.driver_version():
        level = logging.INFO if absent else logging.WARNING
        log.log(level, "Using the cpu back end: %s. See `holodrive doctor`.", problem)
