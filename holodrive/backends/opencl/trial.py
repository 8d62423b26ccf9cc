"""Whether an OpenCL GPU is faster than the processor beside it, as an integrated one may not be."""

import hashlib
import json
import platform
from collections.abc import Callable
from contextlib import closing, suppress
from functools import cache
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

import numpy as np

from holodrive import __version__
from holodrive.backends.gpu.readiness import TOLERANCE
from holodrive.backends.opencl.devices import Listed, cache_folder
from holodrive.backends.opencl.readiness import open_on
from holodrive.backends.protocol import AnyBackend, SubframeGroup
from holodrive.errors import HolodriveError
from holodrive.files.atomic import replacing
from holodrive.kernels.pool import KernelPool, thread_count
from holodrive.session import Session
from holodrive.system.budget import Budget
from holodrive.system.optical_system import OpticalSystem
from holodrive.targets.scene import Picture

SIZE = (1024, 1024)
_FRAMES, _ENOUGH_S = 5, 1.0


class Trial(NamedTuple):
    """The best time of one OSPR frame, from a picture on the host to the frame on the host."""

    opencl_ms: float
    cpu_ms: float

    @property
    def faster(self) -> bool:
        return self.opencl_ms < self.cpu_ms


@cache
def trial(device: Listed) -> Trial:
    """Kept on disk, so that `auto` starts quickly and makes the same choice in every process."""
    with suppress(OSError, ValueError, TypeError):
        return Trial(*map(float, json.loads(_file(device).read_bytes())))
    return new_trial(device)


def new_trial(device: Listed) -> Trial:
    """Time it now, and keep that."""
    from holodrive.backends.cpu.backend import CpuBackend

    cpu_ms, expected = timed_frame(lambda system: CpuBackend(system, KernelPool()))
    opencl_ms, rgb = timed_frame(lambda system: open_on(device, system))
    # The self-check's frames are small, and a large one takes other FFT kernels.
    if np.unpackbits(rgb ^ expected).mean() > TOLERANCE:
        raise HolodriveError("The GPU's frame at {}×{} is wrong.".format(*SIZE))
    timed = Trial(opencl_ms, cpu_ms)
    with suppress(OSError, HolodriveError):
        (path := _file(device)).parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as temporary:
            temporary.write_text(json.dumps(timed), "utf-8")
    trial.cache_clear()
    return timed


def timed_frame(open_backend: Callable[[OpticalSystem], AnyBackend]) -> tuple[float, np.ndarray]:
    """The best time in ms, and the frame."""
    system = OpticalSystem.of(Session().patched({"device": {"size": SIZE}}))
    picture = Picture(np.random.default_rng(0).integers(0, 256, (360, 640, 3), np.uint8))
    [channel], times_s = system.channels, list[float]()
    budget = Budget(channel, None)
    groups = [SubframeGroup(range(n, n + 2), True, 0, 0) for n in channel.subframes[::2]]
    with closing(open_backend(system)) as backend:
        while len(times_s) <= _FRAMES and sum(times_s[1:]) < _ENOUGH_S:  # The first one compiles.
            began_s, canvas = perf_counter(), backend.canvas()
            backend.multiplex(backend.fit(budget, channel.layers(picture)), groups, canvas)
            rgb = np.asarray(backend.finish(canvas))
            times_s.append(perf_counter() - began_s)
    return 1000 * min(times_s[1:]), rgb


def _file(device: Listed) -> Path:
    """Named by all that the times depend on. Computers of a cluster may share the folder."""
    facts = __version__, platform.node(), thread_count(), device.name, device.driver, SIZE
    name = hashlib.blake2b(repr(facts).encode(), digest_size=8).hexdigest()
    return cache_folder() / f"opencl-{name}.json"
