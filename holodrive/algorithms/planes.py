"""`pattern:planes` and `pattern:order`: gratings with which each sub-frame lights its own spot.

In `pattern:order` they also share a spot below the others. Its light grows in even steps from the
first sub-frame to the last, so a photodiode there sees a staircase if the order is right.
"""

from collections.abc import Iterable
from functools import cache, partial
from typing import Any

import numpy as np

from holodrive.algorithms.method import Workspace
from holodrive.backends.levels import nearest_levels
from holodrive.backends.randomness import phase_key, random_words
from holodrive.frame import LaserPowers
from holodrive.optics.geometry import Window
from holodrive.optics.wavefronts import phasors
from holodrive.system.channel import Channel
from holodrive.system.optical_system import OpticalSystem
from holodrive.targets.scene import PlaneTest

COLUMNS, ROWS = 8, 3
SHARED_SPOT = 0.5, (ROWS + 0.5) / (ROWS + 1)
_OWN_PIXELS = 0.3
"""In `pattern:order`, the share of the pixels that lights a sub-frame's own spot."""


def spot_of(subframe: int, order: bool = False) -> tuple[float, float]:
    """x and y as shares of the window: a grid in reading order."""
    return (subframe % COLUMNS + 0.5) / COLUMNS, (subframe // COLUMNS + 0.5) / (ROWS + order)


class PlaneSolver:
    def __init__(self, workspace: Workspace) -> None:
        self._system, self._backend = workspace.system, workspace.backend
        self._levels = cache(partial(plane_levels, workspace.system))
        self._order = False

    def set_target(self, scene: PlaneTest) -> Iterable[str]:
        self._order = scene.order
        self._levels(scene.order)
        return ()

    def draw(self, frame: int, canvas: Any) -> LaserPowers:
        self._backend.pack(self._levels(self._order), range(self._system.subframes), canvas)
        return (1.0,) * len(self._system.channels)


def plane_levels(system: OpticalSystem, order: bool = False) -> np.ndarray:
    """(N, rows, columns) levels on the grid."""
    rows, columns = system.lattice.shape
    levels = np.empty((system.subframes, rows, columns), np.uint8)
    for channel in system.channels:
        wavefront = channel.wavefront(system.session.optics.distance_mm)
        for subframe in channel.subframes:
            grating = _grating(channel, *spot_of(subframe, order))
            if order:
                grating = _with_shared_spot(channel, grating, subframe, system.subframes)
            if wavefront is not None:
                grating *= wavefront.phasors
            if system.device.binary:
                # Dither turns a square wave's harmonics, which would be stray spots, into a glow.
                words = random_words(phase_key(0, 0, subframe, 0), Window(0, 0, columns, rows))
                grating += words.view(np.int32) / np.float32(2**31)
            levels[subframe] = nearest_levels(system.device, grating)
    return levels


def _grating(channel: Channel, x: float, y: float) -> np.ndarray:
    (rows, columns), (zero_x, zero_y) = channel.lattice.shape, channel.lattice.zero_order
    box = channel.box
    across = (int(box.left + x * box.size[0]) - zero_x) * np.arange(columns) / columns
    down = (int(box.top + y * box.size[1]) - zero_y) * np.arange(rows) / rows
    return np.outer(phasors(down), phasors(across))


def _with_shared_spot(channel: Channel, own: np.ndarray, subframe: int, count: int) -> np.ndarray:
    """A spot's amplitude follows the share of the pixels that light it. The rest scatter theirs."""
    random = np.random.default_rng(subframe)
    choice = random.random(own.shape, np.float32)
    shared = (1 - _OWN_PIXELS) * ((subframe + 1) / count) ** 0.5
    return np.select(
        [choice < shared, choice > 1 - _OWN_PIXELS],
        [_grating(channel, *SHARED_SPOT), own],
        phasors(random.random(own.shape, np.float32)),
    )
