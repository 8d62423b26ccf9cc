"""The `replay` primitive: a window's intensity, from a sub-frame's levels."""

from weakref import WeakKeyDictionary

import numpy as np

from holodrive.backends.cpu.buffers import Buffers
from holodrive.kernels.pool import KernelPool
from holodrive.kernels.simd import sweeps
from holodrive.kernels.simd.lanes import LANES
from holodrive.kernels.simd.memory import aligned
from holodrive.kernels.simd.tiles import tiled, tiles_of
from holodrive.system.channel import Channel
from holodrive.system.pupil import Wavefront

_EVEN = aligned(0, 0, 2, LANES)
"""No tiles of light: all is lit evenly."""


def _half_pixels(frequencies: np.ndarray) -> np.ndarray:
    """The half pixels in and around a run of pixels."""
    return np.arange(2 * frequencies[0] - 1, 2 * frequencies[-1] + 2)


class CpuReplay:
    def __init__(self, pool: KernelPool, buffers: Buffers, channel: Channel) -> None:
        self._pool, self._buffers, self._channel = pool, buffers, channel
        self._window, (rows, columns) = channel.window, channel.lattice.shape
        across, down = map(_half_pixels, self._channel.lattice.frequencies(channel.window))
        self._across = sweeps.forward(2 * columns, np.arange(columns), across)
        self._down = sweeps.forward(2 * rows, np.arange(rows), down)
        self._twins = self._down.plan.inverse(down)
        values = self._channel.device.transmissions
        self._transmissions = np.array([values.real, values.imag])
        even = channel.pupil.beam is None and not self._channel.lattice.diamond
        self._plain_light = _EVEN if even else tiled(self._channel.pupil.aperture(None))
        self._lights: WeakKeyDictionary[Wavefront, np.ndarray] = WeakKeyDictionary()

    def __call__(self, levels: np.ndarray, wavefront: Wavefront | None) -> np.ndarray:
        if wavefront and wavefront not in self._lights:
            self._lights[wavefront] = tiled(self._channel.pupil.aperture(wavefront))
        light = self._lights[wavefront] if wavefront else self._plain_light
        twins = self._twins if self._channel.device.binary and not wavefront else self._twins[:0]
        tiles, row_tiles = tiles_of(levels.shape[1]), tiles_of(len(self._down.picks))
        lines = self._buffers.points("seen lines", row_tiles, (tiles + 1) * LANES)
        aperture = np.ascontiguousarray(levels), self._transmissions, light
        self._pool.run(sweeps.sweep_levels, tiles, *aperture, self._down, twins, lines)
        shape = row_tiles * LANES, tiles_of(self._window.width) * LANES
        half_rows = self._buffers.floats("half rows", *shape)
        self._pool.run(sweeps.detect, row_tiles, lines, self._across, half_rows)
        seen = np.empty(self._window.shape, np.float32)
        sweeps.bin_down(half_rows, len(half_rows), 0, 1 / levels.size, seen)
        return seen
