"""A device's context and compiled kernels, which all engines of a process share."""

import threading
import warnings
from collections.abc import Sequence
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any

import pyopencl as cl

from holodrive.backends.gpu import kernels
from holodrive.backends.opencl.devices import Listed
from holodrive.backends.opencl.fft.plan import Limits, Pass
from holodrive.backends.opencl.fft.program import program

MOST = Limits(local_bytes=47 << 10, threads=256)
"""More would leave a core too few groups. NVIDIA's driver takes a little of its 48 KB itself."""


class Kernel:
    """Any thread may launch it."""

    def __init__(self, built: cl.Program, name: str, device: cl.Device) -> None:
        self._kernel, self._lock = cl.Kernel(built, name), threading.Lock()
        info, ask = cl.kernel_work_group_info, self._kernel.get_work_group_info
        self.threads: int = ask(info.WORK_GROUP_SIZE, device)
        """The most in a group, which its registers may hold below the device's own limit."""
        self.local_bytes: int = ask(info.LOCAL_MEM_SIZE, device)

    def launch(
        self, queue: cl.CommandQueue, groups: Sequence[int], block: Sequence[int], *arguments: Any
    ) -> cl.Event:
        extent = tuple(count * side for count, side in zip(groups, block, strict=True))
        with self._lock:
            for index, argument in enumerate(arguments):
                self._kernel.set_arg(index, argument)
            return cl.enqueue_nd_range_kernel(queue, self._kernel, extent, tuple(block))


@cache
def context(device: Listed) -> cl.Context:
    return cl.Context([device.handle])


def limits_of(device: Listed) -> Limits:
    return Limits(min(device.local_bytes, MOST.local_bytes), min(device.threads, MOST.threads))


@cache
def shared_kernels(device: Listed, source: str) -> dict[str, Kernel]:
    signatures = kernels.signatures(source)
    entries = [_entry(name, parameters) for name, parameters in signatures.items()]
    built = _built(device, "\n".join([source, *entries]))
    return {name: Kernel(built, f"{name}_entry", device.handle) for name in signatures}


@lru_cache(256)
def fft_kernel(device: Listed, one: Pass) -> tuple[Kernel, cl.Buffer]:
    """With its table."""
    source, table = program(one)
    flags = cl.mem_flags.READ_ONLY | cl.mem_flags.COPY_HOST_PTR
    kernel = Kernel(_built(device, source), "transform", device.handle)
    return kernel, cl.Buffer(context(device), flags, hostbuf=table)


def _built(device: Listed, source: str) -> cl.Program:
    dialect = (files(__package__) / "dialect.h").read_text("utf-8")
    # PyOpenCL warns of drivers that report every build, and of a cache that it cannot use.
    with warnings.catch_warnings(action="ignore"):
        return cl.Program(context(device), f"{dialect}\n{source}").build(["-cl-std=CL1.2", "-w"])


def _entry(name: str, parameters: Sequence[kernels.Parameter]) -> str:
    """A kernel that takes each pointer as a buffer and an offset, counted in values."""
    declared = [
        f"{one.declared} {one.name}" + (f", int64 {one.name}_offset" if one.pointer else "")
        for one in parameters
    ]
    passed = [f"{p.name} + {p.name}_offset" if p.pointer else p.name for p in parameters]
    return f"__kernel void {name}_entry({', '.join(declared)}) {{ {name}({', '.join(passed)}); }}"
