"""Ready-made holograms, which only need their levels found."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from holodrive.algorithms.method import Workspace
from holodrive.backends.levels import nearest_levels
from holodrive.errors import InputError
from holodrive.frame import LaserPowers
from holodrive.optics.wavefronts import phasors
from holodrive.system.channel import Channel
from holodrive.system.optical_system import OpticalSystem
from holodrive.targets.hologram import Hologram


class HologramSolver:
    def __init__(self, workspace: Workspace) -> None:
        self._system, self._backend = workspace.system, workspace.backend
        self._levels = np.empty(0, np.uint8)

    def set_target(self, scene: Hologram) -> Iterable[str]:
        self._levels = hologram_levels(self._system, scene)
        return ()

    def draw(self, frame: int, canvas: Any) -> LaserPowers:
        self._backend.pack(self._levels, range(self._system.subframes), canvas)
        return (1.0,) * len(self._system.channels)


def hologram_levels(system: OpticalSystem, hologram: Hologram) -> np.ndarray:
    """(N, rows, columns) levels on the grid. In color, each laser takes a third of the values."""
    _check(system, hologram)
    values, colors = hologram.values, len(system.channels)
    shares = np.split(values, colors) if len(values) > 1 else [values] * colors
    levels = np.empty((system.subframes, *system.lattice.shape), np.uint8)
    for channel, planes in zip(system.channels, shares, strict=True):
        for turn, plane in enumerate(planes):
            grid = system.lattice.grid_of(plane)
            if plane.dtype != np.uint8:
                grid = _nearest(channel, grid, hologram.correct)
            levels[channel.subframes[turn :: len(planes)]] = grid
    return levels


def _nearest(channel: Channel, radians: np.ndarray, correct: bool) -> np.ndarray:
    light = phasors(radians.astype(np.float64) / (2 * np.pi))
    wavefront = channel.wavefront(channel.pupil.optics.distance_mm) if correct else None
    return nearest_levels(channel.device, light * wavefront.phasors if wavefront else light)


def _check(system: OpticalSystem, hologram: Hologram) -> None:
    device, (count, height, width) = system.device, hologram.values.shape
    if (width, height) != device.size:
        turned = (height, width) == device.size
        raise InputError(
            f"The hologram is {width}×{height}, but the SLM is {device.size[0]}×{device.size[1]}. "
            + ("Arrays are [row, column]: transpose it." if turned else "Set device.size to match.")
        )
    if count > system.subframes:
        raise InputError(
            f"The hologram has {count} sub-frames, but the {device.name} device, as set up, shows"
            f" {system.subframes} a frame."
        )
    if count > 1 and count % len(system.channels):
        raise InputError(f"Three colors cannot share {count} sub-frames. Give a multiple of 3.")
    if hologram.values.dtype == np.uint8 and hologram.values.max() >= len(device.phases):
        remedy = "booleans" if device.binary else "those levels"
        raise InputError(
            f"The hologram has level {hologram.values.max()}, but the {device.name} device has"
            f" levels 0 to {len(device.phases) - 1}. Give {remedy}, or floats in radians."
        )
