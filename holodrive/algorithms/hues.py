"""Right hues from three lasers whose powers cannot follow the picture.

The color that needs the most light sets the level, and the others steer their surplus away. That
alone would tint a grey, since each laser also lays its own floor of noise on the wall: red's field
is the widest, so its floor is the thinnest. The thinner floors are therefore made up with haze.
"""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from holodrive.algorithms.adaptive import Adaptive
from holodrive.algorithms.joint.light import aimed_efficiency, least_light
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
_MARGINS = (4, 16), (2.0, 1.25)
"""By a descent's steps: how far above its floor of noise it can hold a level exactly."""


class FixedLasers:
    """A level is the light of a whole laser, in white windows."""

    def __init__(self, plan: Plan, budgets: Sequence[Budget]) -> None:
        self._steps = plan.steps
        # Feedback itself takes off the light that the SLM's edges spread.
        self._edges = plan.algorithm.method is not Adaptive
        self._lasers = [
            _LaserHue(budget, aimed_efficiency(plan, budget.channel) if plan.steps else 1.0)
            for budget in budgets
        ]

    def balanced(self, pictures: Sequence[Fitted]) -> list[Fitted]:
        """The three colors of a picture, each with its haze and its reserve."""
        powers = [float(one.power) for one in pictures]
        if not self._level(powers, [0.0] * len(powers)):
            return list(pictures)
        find = self._lifting if self._steps else self._evening
        hazes = find([one.intensity() for one in pictures], powers)
        level = self._level(powers, [float(haze.sum()) for haze in hazes])
        spare = self._spare(powers, level)
        return [
            picture.relit(laser.budget.reserving(level * laser.unit, spare), haze)
            for laser, picture, haze in zip(self._lasers, pictures, hazes, strict=True)
        ]

    def _evening(self, pictures: list[np.ndarray], powers: list[float]) -> list[np.ndarray]:
        """Where noise adds to the picture: what each floor lacks of the thickest."""
        lasers, hazes = self._lasers, np.zeros((len(pictures), *_WALL), np.float32)
        lights = [resample(one, *laser.shrink) for laser, one in zip(lasers, pictures, strict=True)]
        pixels, reaches = [one.size for one in pictures], np.array([one.reach for one in lasers])
        for _ in range(_ROUNDS):
            level = self._level(powers, hazes.mean(axis=(1, 2)) * pixels)
            parts = zip(lasers, lights + hazes, strict=True)
            floors = np.array([laser.floor(light, level, self._edges) for laser, light in parts])
            hazes = ((floors.max(axis=0) - floors) / reaches).astype(np.float32)
        return [resample(haze, *laser.grow) for laser, haze in zip(lasers, hazes, strict=True)]

    def _lifting(self, pictures: list[np.ndarray], powers: list[float]) -> list[np.ndarray]:
        """Where a descent makes the noise part of the picture: enough to clear the thickest floor.

        Shadows keep half their contrast. A laser that steers little away has a thin floor, so a
        pale picture is lifted less.
        """
        lasers, level = self._lasers, self._level(powers, [0.0] * len(powers))
        steps, spare = self._steps or 0, self._spare(powers, level)
        least = max(least_light(laser.budget.channel, steps) for laser in lasers)
        floor = np.float32(level * spare * least * np.interp(steps, *_MARGINS))
        return [
            np.maximum(floor * laser.white - picture / 2, 0)
            for laser, picture in zip(lasers, pictures, strict=True)
        ]

    def _spare(self, powers: Sequence[float], level: float) -> float:
        """The largest share of its light that any laser does not need."""
        parts = zip(self._lasers, powers, strict=True)
        return max(1 - power / (level * laser.unit) for laser, power in parts)

    def _level(self, powers: Iterable[float], hazes: Iterable[float]) -> float:
        """The least that has room for each color with its haze, and for the whole budget."""
        return max(
            float(max(power, laser.budget.reserve) + haze) / laser.unit
            for laser, power, haze in zip(self._lasers, powers, hazes, strict=True)
        )


class _LaserHue:
    """One laser's light on the coarse grids."""

    def __init__(self, budget: Budget, efficiency: float) -> None:
        self.budget, channel = budget, budget.channel
        window, lattice, white = channel.window, channel.lattice, channel.white()
        falloff = channel.falloff(window)
        aimed = white if budget.gain is None else white * budget.gain
        response = float((aimed * falloff).sum() / white.sum())
        self.white = (response / falloff).astype(np.float32)
        """The intensity in the window that lights all of it as white does."""
        self.unit = math.prod(channel.box.size) * response * efficiency
        """The reserve at a level of 1."""
        self.reach = resized(falloff, _WALL) / response
        """From an intensity in the window to white's on the wall."""
        self.shrink, self.grow = _stretching(window.shape, _WALL), _stretching(_WALL, window.shape)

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

    def floor(self, light: np.ndarray, level: float, edges: bool) -> np.ndarray:
        """The noise on the wall, as a share of white, beside that light in the window."""
        aim = resample(light, *self._to_field)
        aim += self._dump * max(level * self.unit / self._cell_pixels - aim.sum(), 0)
        channel = self.budget.channel
        sides = channel.lattice.size[::-1] if edges and channel.pupil.beam is None else None
        stray = stray_light(aim, channel.device.phases, sides)
        return resample(stray, *self._to_wall) * self.reach


def _stretching(old: tuple[int, int], new: tuple[int, int]) -> list[Taps]:
    return [resampling(n, m, (0, m)) for n, m in zip(old, new, strict=True)]
