"""Joint descent: all of a laser's sub-frames are adjusted together, as one unknown.

`backends/descent` does the arithmetic. This module decides where a descent starts, how much light
it aims at, and how many steps it takes.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, SupportsFloat

import numpy as np

from holodrive.algorithms.joint_schedules import least_light, schedule_for
from holodrive.algorithms.method import MOST_LIVE_STEPS, Algorithm, Workspace
from holodrive.backends.descent.optics import DescentOptics
from holodrive.backends.descent.protocol import Descent, Start
from holodrive.backends.protocol import Fitted
from holodrive.session.settings import AlgorithmSettings
from holodrive.system.budget import Budget, envelope_gain
from holodrive.system.optical_system import OpticalSystem

FULL_STEPS = 128
"""What `steps: auto` means when there is no clock to keep up with."""

RESTART_FRAMES = 48
"""A video starts afresh this often, so that a render can be resumed and shared out."""

STAGES = 2, 4, 8, 16, 32, 64, 128
"""The steps of the successive frames of a still that improves."""

MOST_VALUES = 2**29
"""Grid points times sub-frames. Each takes 16 bytes or more."""

_LEAST_STEPS = 12
"""`optimize` takes these at any effort, which keeps it ahead of `adaptive`."""

_MOST_GIVEN_UP = 0.15
"""The share of OSPR's light that a shaping of 1 trades for contrast."""

_CUT = 0.004
"""A picture that changes by more than this is better drawn afresh: see `Start.cut`."""


class Joint:
    def __init__(self, workspace: Workspace, budget: Budget) -> None:
        self._backend, self._plan, self._budget = workspace.backend, workspace.plan, budget
        self._progress = workspace.channel_progress(budget.channel)
        self._optics = DescentOptics(budget.channel, ())
        self._descent: Descent[Any, Any] | None = None
        self._last_frame: int | None = None
        self._steps_taken = 0

    def draw(self, fitted: Fitted, frame: int, canvas: Any) -> SupportsFloat:
        descent, budget, settings = self._descent_for(fitted), self._budget, self._plan.settings
        steps = self._steps(frame)
        # A long descent does better from a soft, random state than from a finished one.
        warm = steps <= MOST_LIVE_STEPS and self._follows(frame)
        self._last_frame = None  # Until this frame is whole: `progress` may abandon it.
        darkness = _darkness(steps, self._plan.shaping)
        schedule = schedule_for(budget.channel, steps, warm, darkness)
        share = 1 - _MOST_GIVEN_UP * darkness
        light = share * (1 + schedule.excess) * budget.plain_efficiency(budget.white_power)
        if not warm:
            self._steps_taken = 0
        least = least_light(budget, self._steps_taken + steps, warm) / light

        with self._backend.stopwatch("start"):
            descent.aim(fitted, light, least)
            phases = settings.seed, frame if settings.reseed else 0
            cut = _CUT if warm else None
            descent.start(Start(*phases, schedule.spread, schedule.start_sharpen, cut))
        for n, looks in enumerate(schedule.steps(steps, len(fitted.wavefronts), self._steps_taken)):
            self._progress(n / steps)
            with self._backend.stopwatch("descent"):
                for look in looks:
                    descent.step(look)
        with self._backend.stopwatch("quantize"):
            descent.pack(canvas)
        self._progress(1)

        self._last_frame, self._steps_taken = frame, self._steps_taken + steps
        power = fitted.power
        return _Later(lambda: share * budget.plain_efficiency(float(power)))

    def _steps(self, frame: int) -> int:
        return self._plan.steps or 0

    def _follows(self, frame: int) -> bool:
        """Whether this frame goes on from the last one's state."""
        last, period = self._last_frame, self._plan.period
        return last is not None and last < frame and last // period == frame // period

    def _descent_for(self, fitted: Fitted) -> Descent[Any, Any]:
        wavefronts = tuple(fitted.wavefronts)
        if self._descent is None or wavefronts != self._optics.wavefronts:
            self._descent = self._last_frame = None  # Free the old state before making a new one.
            self._optics = DescentOptics(self._budget.channel, wavefronts)
            self._descent = self._backend.descent(self._optics)
        return self._descent


class Improving(Joint):
    """For a still. Frame k takes `STAGES[k]` steps, the first few from the frame before."""

    def _steps(self, frame: int) -> int:
        return STAGES[min(frame, len(STAGES) - 1)]


@dataclass(frozen=True)
class _Later:
    """A number that is worked out when it is asked for, so that a GPU need not wait."""

    value: Callable[[], float]

    def __float__(self) -> float:
        return self.value()


def _darkness(steps: int, shaping: float) -> float:
    """From 0 to 1. Giving up light leaves a descent more freedom, which only a long one can use."""
    return shaping * float(np.interp(steps, [16, 64], [0, 1]))


def fits_in_memory(system: OpticalSystem) -> bool:
    return math.prod(system.lattice.shape) * system.subframes <= MOST_VALUES


def _joint_steps(settings: AlgorithmSettings) -> int:
    return FULL_STEPS if settings.steps == "auto" else settings.steps


def _period(settings: AlgorithmSettings) -> int:
    return RESTART_FRAMES if 0 < _joint_steps(settings) <= MOST_LIVE_STEPS else 1


JOINT = Algorithm(
    "joint",
    Joint,
    lambda _, channel: envelope_gain(channel),
    summary="all sub-frames refined together",
    heeds=frozenset({"steps", "shaping"}),
    shaped_by_default=True,
    steps=_joint_steps,
    period=_period,
)

OPTIMIZE = replace(
    JOINT,
    name="optimize",
    summary="the best, for stills only",
    heeds=frozenset({"effort", "shaping"}),
    refines=True,
    steps=lambda settings: _LEAST_STEPS + round((FULL_STEPS - _LEAST_STEPS) * settings.effort),
    period=lambda _: 1,
)
