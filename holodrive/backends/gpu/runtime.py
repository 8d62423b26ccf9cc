"""All that the GPU code asks of CUDA or OpenCL: to allocate, copy, launch, transform and wait."""

import math
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from typing import Any, Protocol, Self

import numpy as np

from holodrive.errors import HolodriveError

Seconds = Callable[[], float]
"""The time that some queued work took. Asking waits for it."""


class GpuMemoryError(HolodriveError, MemoryError):
    """What was being made is lost, but the back end can go on with something smaller."""

    @classmethod
    def of(cls, cause: object, hint: str = "") -> Self:
        return cls(
            f"The GPU is out of memory ({cause}).\nClose other programs that use it{hint}, or use"
            " a smaller SLM, fewer layers or the cpu back end."
        )


def gpu_failure(cause: object) -> HolodriveError:
    return HolodriveError(
        f"The GPU failed ({cause}).\nRun `holodrive doctor`, or use the cpu back end."
    )


@dataclass(frozen=True, eq=False)
class Array:
    """Values in C order, `offset` bytes into a runtime's `memory`. The host cannot read them."""

    memory: Any
    shape: tuple[int, ...]
    dtype: np.dtype
    offset: int = 0

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def nbytes(self) -> int:
        return self.size * self.dtype.itemsize

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, key: int | slice) -> Self:
        """One index, or a run of them, along the first axis."""
        taken, rest = range(len(self))[key], self.shape[1:]
        if isinstance(taken, range) and taken.step != 1:
            raise IndexError("A device array has no gaps.")
        first, shape = (
            (taken, rest) if isinstance(taken, int) else (taken.start, (len(taken), *rest))
        )
        offset = self.offset + first * math.prod(rest) * self.dtype.itemsize
        return replace(self, shape=shape, offset=offset)

    def as_bytes(self) -> Self:
        return replace(self, shape=(self.nbytes,), dtype=np.dtype(np.uint8))


class Runtime(Protocol):
    """One queue of a device. Its work runs in order, while the host goes on.

    Failures are HolodriveErrors, and a lack of memory is a `GpuMemoryError`. An event is the
    runtime's own affair. Memory is freed when nothing refers to it and no queued work needs it.
    """

    name: str
    """The back end's."""
    prunes: bool
    """Whether `transform` takes a support and weights."""

    def another(self) -> "Runtime":
        """A second queue. The two share memory and events."""

    def allocate(self, nbytes: int) -> Any:
        """The `memory` of an `Array`."""

    def pinned(self, nbytes: int) -> np.ndarray:
        """Bytes on the host, which the device can copy by itself."""

    def send(self, pinned: np.ndarray, to: Array) -> Any:
        """Start a copy. Keep the event that it returns, and leave the bytes alone until then."""

    def receive(self, array: Array, pinned: np.ndarray) -> Any:
        """The same in the other direction."""

    def launch(self, kernel: str, extent: tuple[int, ...], arguments: Sequence[Any]) -> None:
        """Run a thread for each x, (x, y) or (x, y, z) of `extent`, and maybe more of x and y.

        A pointer comes as an `Array` or None, and any other argument as one NumPy value.
        """

    def transform(
        self, planes: Array, inverse: bool, support: Array | None, weights: Array | None
    ) -> None:
        """The DFTs of (n, rows, columns) complex64, in place and without normalization.

        `support` is a uint8 flag for each row of the spectrum, and then for each column. Where
        either is 0, an inverse transform reads nothing and takes zero, and a forward one leaves
        any value. `weights` is (rows, columns) float32, on each spectrum that an inverse one reads.
        """

    def mark(self) -> Any:
        """An event that happens when all that is queued has run."""

    def follow(self, event: Any) -> None:
        """Make the queue wait."""

    def wait(self, event: Any) -> None:
        """Make the host wait. Any thread may."""

    def timing(self) -> AbstractContextManager[Seconds]:
        """Time the work that is queued meanwhile."""

    def close(self) -> None:
        """Finish the work, and give back the memory that nothing refers to."""


def blocks(extent: tuple[int, ...], most: int = 256) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """How many blocks of at most that many threads cover an extent, and the shape of one."""
    across = min(most, 256 if len(extent) == 1 else 64)
    block = (across, min(most // across, 4), 1)[: len(extent)]
    return tuple(-(-threads // side) for threads, side in zip(extent, block, strict=True)), block
