"""`pattern:planes`: a grating for each sub-frame, which lights a spot of its own."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from holodrive.algorithms.method import Workspace
from holodrive.backends.levels import nearest_levels
from holodrive.backends.randomness import phase_key, random_words
from holodrive.frame import LaserPowers
from holodrive.optics.geometry import Window
from holodrive.optics.wavefronts import phasors
from holodrive.system.optical_system import OpticalSystem
from holodrive.targets.scene import PlaneTest

COLUMNS, ROWS = 8, 3


def spot_of(subframe: int) -> tuple[float, float]:
    """x and y as shares of the window: a grid in reading order."""
    return (subframe % COLUMNS + 0.5) / COLUMNS, (subframe // COLUMNS + 0.5) / ROWS


class PlaneSolver:
    def __init__(self, workspace: Workspace) -> None:
        self._system, self._backend = workspace.system, workspace.backend
        self._levels = plane_levels(workspace.system)

    def set_target(self, scene: PlaneTest) -> Iterable[str]:
        return ()

    def draw(self, frame: int, canvas: Any) -> LaserPowers:
        self._backend.pack(self._levels, range(self._system.subframes), canvas)
        return (1.0,) * len(self._system.channels)


def plane_levels(system: OpticalSystem) -> np.ndarray:
    """(N, rows, columns) levels on the grid."""
    (rows, columns), (zero_x, zero_y) = system.lattice.shape, system.lattice.zero_order
    levels = np.empty((system.subframes, rows, columns), np.uint8)
    for channel in system.channels:
        wavefront, box = channel.wavefront(system.session.optics.distance_mm), channel.box
        for subframe in channel.subframes:
            x, y = spot_of(subframe)
            across = (int(box.left + x * box.size[0]) - zero_x) * np.arange(columns) / columns
            down = (int(box.top + y * box.size[1]) - zero_y) * np.arange(rows) / rows
            grating = np.outer(phasors(down), phasors(across))
            if wavefront is not None:
                grating *= wavefront.phasors
            if system.device.binary:
                # Dither turns a square wave's harmonics, which would be stray spots, into a glow.
                words = random_words(phase_key(0, 0, subframe, 0), Window(0, 0, columns, rows))
                grating += words.view(np.int32) / np.float32(2**31)
            levels[subframe] = nearest_levels(system.device, grating)
    return levels
