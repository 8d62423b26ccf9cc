"""Right hues from three lasers whose powers cannot follow the picture.

The color that needs the most light sets the level, and the others steer their surplus away. That
alone would tint a grey, since each laser also lays its own floor of noise on the wall: red's field
is the widest, so its floor is the thinnest. The thinner floors are therefore made up with haze.
"""

import math
from collections.abc import Sequence

import numpy as np

from holodrive.algorithms.method import Plan
from holodrive.backends.protocol import Fitted
from holodrive.optics.fitting import Taps, resample, resampling, resized
from holodrive.optics.noise import stray_light
from holodrive.system.budget import Budget

_FIELD = 128
"""Cells along each side of the coarse replay field on which the noise is predicted."""
_WALL = 64, 96
"""Rows and columns of the coarse window on which the lasers are compared."""
_ROUNDS = 3
"""Haze takes light, which lowers the level and raises the floors. That soon settles."""


class FixedLasers:
    """A level is the light of a whole laser, in white windows."""

    def __init__(self, plan: Plan, budgets: Sequence[Budget]) -> None:
        self._lasers = [_Laser(budget) for budget in budgets]
        self._plan = plan

    def balanced(self, pictures: Sequence[Fitted]) -> list[Fitted]:
        """The three colors of a picture, each with its haze and its reserve."""
        lasers, powers = self._lasers, [float(one.power) for one in pictures]
        hazes = [np.zeros(_WALL, np.float32) for _ in lasers]
        if not (level := self._level(powers, hazes)):
            return list(pictures)
        lights = [
            resample(picture.intensity(), *laser.shrink)
            for laser, picture in zip(lasers, pictures, strict=True)
        ]
        for _ in range(_ROUNDS):
            parts = zip(lasers, lights, hazes, strict=True)
            floors = np.array([laser.floor(light + haze, level) for laser, light, haze in parts])
            lacking = floors.max(axis=0) - floors
            hazes = [lack / laser.reach for laser, lack in zip(lasers, lacking, strict=True)]
            level = self._level(powers, hazes)
        return [
            picture.relit(laser.budget.reserving(level * laser.unit), laser.spread(haze))
            for laser, picture, haze in zip(lasers, pictures, hazes, strict=True)
        ]

    def _level(self, powers: Sequence[float], hazes: Sequence[np.ndarray]) -> float:
        """The least that has room for each color, and for any picture within the budget."""
        return max(
            (max(power, laser.budget.reserve) + float(haze.mean()) * laser.pixels) / laser.unit
            for laser, power, haze in zip(self._lasers, powers, hazes, strict=True)
        )


class _Laser:
    """One laser's light on the coarse grids."""

    def __init__(self, budget: Budget) -> None:
        self.budget, channel = budget, budget.channel
        window, lattice, white = channel.window, channel.lattice, channel.white()
        falloff = channel.falloff(window)
        aimed = white if budget.gain is None else white * budget.gain
        response = float((aimed * falloff).sum() / white.sum())
        self.pixels = math.prod(window.shape)
        self.unit = math.prod(channel.box.size) * response
        """The reserve at a level of 1."""
        self.reach = resized(falloff, _WALL) / response
        """From an intensity in the window to white's on the wall."""
        self.shrink, self._grow = _stretching(window.shape, _WALL), _stretching(_WALL, window.shape)

        to_field, to_wall, whole = [], [], []
        sides = lattice.size, lattice.zero_order, window[:2], window[2:]
        for cells, side, zero, start, length in zip(_WALL, *(s[::-1] for s in sides), strict=True):
            count = min(side, _FIELD)
            edges = np.array([start, start + length, 0, side])
            low, high, *ends = (edges - zero - 0.5) * count / side + count // 2 + 0.5
            to_field.append(resampling(cells, count, (low, high)))
            scale = cells / (high - low)
            to_wall.append(resampling(count, cells, (-low * scale, (count - low) * scale)))
            whole.append(resampling(side, count, (ends[0], ends[1])))
        self._to_field, self._to_wall = to_field, to_wall
        dump = resample(budget.dump_area.astype(np.float32), *whole)
        self._cell_pixels = math.prod(lattice.size) / dump.size
        self._dump = dump / dump.sum()

    def floor(self, light: np.ndarray, level: float) -> np.ndarray:
        """The noise on the wall, as a share of white, beside that light in the window."""
        aim = resample(light, *self._to_field)
        aim += self._dump * max(level * self.unit / self._cell_pixels - aim.sum(), 0)
        channel = self.budget.channel
        edges = channel.lattice.size[::-1] if channel.pupil.beam is None else None
        stray = stray_light(aim, channel.device.phases, edges)
        return resample(stray, *self._to_wall) * self.reach

    def spread(self, haze: np.ndarray) -> np.ndarray:
        return resample(haze.astype(np.float32), *self._grow)


def _stretching(old: tuple[int, int], new: tuple[int, int]) -> list[Taps]:
    return [resampling(n, m, (0, m)) for n, m in zip(old, new, strict=True)]
