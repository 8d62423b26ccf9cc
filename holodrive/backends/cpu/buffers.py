"""Work arrays that are used again from frame to frame."""

import math

import numpy as np

from holodrive.kernels.simd.lanes import LANES
from holodrive.kernels.simd.memory import aligned


class Buffers:
    """Each name keeps one block of memory, which grows to the largest shape asked of it."""

    def __init__(self) -> None:
        self._blocks: dict[str, np.ndarray] = {}

    def floats(self, name: str, *shape: int) -> np.ndarray:
        size = math.prod(shape)
        if name not in self._blocks or len(self._blocks[name]) < size:
            self._blocks[name] = aligned(size)
        return self._blocks[name][:size].reshape(shape)

    def points(self, name: str, *shape: int) -> np.ndarray:
        return self.floats(name, *shape, 2, LANES)

    def clear(self) -> None:
        self._blocks.clear()
