"""One back end's share of a GPU: a runtime, with what the host code needs on top of it."""

import weakref
from collections import deque
from typing import Any

import numpy as np

from holodrive.backends.gpu import kernels
from holodrive.backends.gpu.memory import Pinned, Scratch, Uploader, empty
from holodrive.backends.gpu.runtime import Array, Runtime
from holodrive.backends.gpu.stopwatch import GpuStopwatch

BATCH_BYTES = 256 << 20
"""For the planes of one transform, and so its work area: 32 at 1024², and 2 at 4096²."""

MOST_AHEAD = 2
"""Steps that may be queued and not done. One keeps the GPU busy while the host queues the next."""

_LANES = (16384, 128, 1)
"""Partial sums at each step toward a total."""


class Gpu:
    def __init__(self, runtime: Runtime, stopwatch: GpuStopwatch | None = None) -> None:
        self.runtime, self.stopwatch = runtime, stopwatch or GpuStopwatch(runtime)
        self._signatures = kernels.signatures(kernels.source())
        self._resident: dict[int, tuple[weakref.ref[np.ndarray], Array]] = {}
        self._steps: deque[Any] = deque(maxlen=MOST_AHEAD)
        self._renew()

    def launch(self, name: str, extent: tuple[int, ...], *arguments: Any) -> None:
        """Run a kernel with a thread for each x, (x, y) or (x, y, z) of `extent`.

        Numbers take the types that the kernel declares, and a structure comes as a dictionary.
        """
        pairs = zip(self._signatures[name], arguments, strict=True)
        self.runtime.launch(name, extent, [_checked(name, *pair) for pair in pairs])

    def fft(
        self,
        planes: Array,
        inverse: bool,
        support: Array | None = None,
        weights: Array | None = None,
    ) -> None:
        """See `Runtime.transform`. Give a support only if the runtime `prunes`."""
        if weights is not None and not self.runtime.prunes:
            self.launch("weigh", (weights.size,), planes, weights.size, len(planes), weights)
            weights = None
        for batch in batches(len(planes), BATCH_BYTES // planes[0].nbytes):
            self.runtime.transform(planes[batch], inverse, support, weights)

    def begin_step(self) -> None:
        """Wait until the step before the last is done. A frame counts as a step too.

        Launches only queue. Without this, progress would run ahead of the work, and a frame that
        is abandoned would keep the GPU busy.
        """
        self._steps.append(self.runtime.mark())
        if len(self._steps) == MOST_AHEAD:
            self.runtime.wait(self._steps[0])

    def add_up(self, values: Array, out: Scratch, largest: bool = False) -> Array:
        """(1,) float32 in `out`: the sum of float32 values, or the largest of them and 0."""
        for lanes, scratch in zip(_LANES, [*self._sums, out], strict=True):
            if values.size <= lanes > 1:
                continue
            sums = scratch.view((lanes,), np.float32)
            self.launch("add_up", (lanes,), sums, lanes, values, values.size, largest)
            values = sums
        return values

    def scratch(self) -> Scratch:
        return Scratch(self.runtime)

    def upload(self, values: np.ndarray) -> Array:
        """A new copy on the device."""
        return self.send(values, empty(self.runtime, values.shape, values.dtype))

    def send(self, values: np.ndarray, to: Array) -> Array:
        """Fill `to`, and return it. The caller may change `values` at once."""
        self._uploader.send(values, to)
        return to

    def fetch(self, array: Array) -> np.ndarray:
        """Download now. The result lasts until the next."""
        staged = self._download.request(array)
        self._download.wait()
        return staged

    def resident(self, values: np.ndarray | None) -> Array | None:
        """A copy of an array that never changes, uploaded once and kept while the array lives."""
        if values is None:
            return None
        key, copies = id(values), self._resident
        if key not in copies:
            copy = self.upload(values.view(np.uint8) if values.dtype == bool else values)
            copies[key] = weakref.ref(values, lambda _: copies.pop(key, None)), copy
        return copies[key][1]

    def close(self) -> None:
        self.runtime.wait(self.runtime.mark())
        self._resident.clear()
        self._renew()
        self.runtime.close()

    def _renew(self) -> None:
        self._sums = [self.scratch() for _ in _LANES[:-1]]
        self._uploader, self._download = Uploader(self.runtime), Pinned(self.runtime)


def batches(count: int, most: int) -> list[slice]:
    """As few as `most` in each allows, and in two sizes at most, since each size needs a plan."""
    size = -(-count // -(-count // max(most, 1)))
    return [slice(start, start + size) for start in range(0, count, size)]


def _checked(kernel: str, parameter: kernels.Parameter, argument: Any) -> Any:
    """Neither CUDA nor OpenCL knows what a pointer points to."""
    dtype = parameter.dtype
    if dtype.names:
        return np.array([tuple(argument[name] for name in dtype.names)], dtype)
    if not parameter.pointer:
        return dtype.type(argument)
    if argument is not None and not (isinstance(argument, Array) and argument.dtype == dtype):
        raise TypeError(f"{kernel} takes a device array of {dtype} as its {parameter.name}.")
    return argument
