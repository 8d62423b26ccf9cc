"""One laser's frames by joint descent: afresh, or going on from the frame before."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, SupportsFloat

import numpy as np

from holodrive.algorithms.joint.caution import caution
from holodrive.algorithms.joint.constants import TABLES
from holodrive.algorithms.joint.light import aimed_efficiency, least_light
from holodrive.algorithms.joint.schedules import Schedule, interpolated
from holodrive.algorithms.method import MOST_LIVE_STEPS, Workspace
from holodrive.backends.descent.general import GeneralDescent
from holodrive.backends.descent.optics import DescentOptics
from holodrive.backends.descent.protocol import Descent, Start
from holodrive.backends.protocol import Fitted
from holodrive.optics.light.viewer import Viewer
from holodrive.optics.metrics import best_gain
from holodrive.optics.noise import kept_share
from holodrive.system.budget import Budget, noise_floor

_CUT = 0.004
"""A picture that changes by more than this is better drawn afresh: see `Descent.aim`."""

_MOST_REPEATS = 2
"""A moving picture that lasts longer than so many further refreshes has become a still."""

_ROOM_FOR_NOISE = 0.45
"""The share of OSPR's noise that the start allows for. The steps remove the rest."""

_PAUSES = 4, 8, 16, 32, 64, 96
"""The steps after which a long descent is worth a look."""

_MENDING_STEPS = 3
"""They show a small change to a finished still, before a long descent takes it up again."""

_SOFTENING = 0.5
"""A finished state is scaled by this, which changes no level but lets every one change."""


class Joint:
    def __init__(self, workspace: Workspace, budget: Budget) -> None:
        self._workspace, self._channel = workspace, budget.channel
        self._backend, self._steps = workspace.backend, workspace.plan.steps or 0
        self._progress = workspace.channel_progress(budget.channel)
        self._optics = DescentOptics(budget.channel, ())
        self._descent: Descent[Any, Any]
        self._residual = workspace.backend.residual(0.0)
        self._started = self._flowing = False
        self._last_frame: int | None = None
        self._steps_taken = self._repeats_left = 0
        self._least = 0.0

    def draw(self, fitted: Fitted, frame: int, canvas: Any) -> SupportsFloat:
        last, self._last_frame = self._last_frame, None  # `progress` may abandon this frame.
        follows = last is not None and last < frame and self._steps <= MOST_LIVE_STEPS
        change = self._aim(fitted)
        follows &= self._started
        if follows and not change and self._repeats_left:
            # More steps would make the refreshes of one picture alternately grainy and clean.
            self._repeats_left -= 1
        else:
            self._repeats_left = _MOST_REPEATS if follows and change else 0
            if follows and change <= _CUT:
                steps = self._continue(self._steps)
            else:
                steps = self._start(frame)
            for done in steps:
                self._progress(done / self._steps)
        efficiency = self.pack(fitted, canvas)
        self._progress(1)
        self._last_frame = frame
        return efficiency

    def descend(self, fitted: Fitted, frame: int, continued: bool) -> Iterator[int]:
        """The plan's steps for a still, with a pause wherever the state is worth packing.

        Each pause yields the steps taken since the random start. Unless the descent is
        `continued` from the state that is there, its end is the frame that `draw` makes afresh.
        """
        self._last_frame = None
        self._aim(fitted)
        if continued and self._started:
            for _ in self._continue(_MENDING_STEPS):
                self._progress(0)
            yield self._steps_taken
            steps = self._finish(_SOFTENING)
        else:
            steps = self._start(frame)
        for done in steps:
            self._progress(done / self._steps)
            if done in _PAUSES:
                yield self._steps_taken
        yield self._steps_taken

    def pack(self, fitted: Fitted, canvas: Any) -> SupportsFloat:
        """Put the state's nearest levels on the canvas, and return their efficiency."""
        with self._backend.stopwatch("quantize"):
            light = None if fitted.budget.constant else self._descent.light()
            self._descent.pack(canvas)
        if light is not None:
            return light
        # Under a light budget, the laser must not follow the picture.
        budget, power = fitted.budget, fitted.power
        share = self._light / budget.plain_efficiency(budget.reserve)
        return _Later(lambda: share * budget.plain_efficiency(float(power)))

    def error(self) -> float:
        """The mean square sRGB error that a viewer sees in the state's nearest levels."""
        total, viewer, layers = 0.0, Viewer(), len(self._optics.wavefronts)
        for seen, goal in map(self._descent.view, range(layers)):
            # Light from outside blurs into the window's edge.
            inner = tuple(slice(4, -4) if length > 8 else slice(None) for length in seen.shape)
            wanted = viewer.perfect(goal / max(float(goal.max()), 1e-9))
            total += best_gain(viewer.forward(seen)[inner], wanted[inner])[1]
        return total / layers

    def _aim(self, fitted: Fitted) -> float:
        """Set the goal, and return how much it changed."""
        if (wavefronts := tuple(fitted.wavefronts)) != self._optics.wavefronts:
            self._prepare(DescentOptics(self._channel, wavefronts))
        self._fitted, self._light = fitted, aimed_efficiency(self._workspace.plan, self._channel)
        if not fitted.budget.constant:  # A blurred twin adds its light to the picture's.
            self._light *= (1 + self._optics.twin_share) / (1 + self._channel.twin_share)
        with self._backend.stopwatch("start"):
            return self._descent.aim(fitted, self._light, self._least)

    def _expect(self, steps: int) -> None:
        """Aim no darker than the noise that so many steps leave."""
        if self._fitted.budget.constant:
            before, self._least = self._least, least_light(self._channel, steps) / self._light
            if self._least != before:
                self._aim(self._fitted)

    def _prepare(self, optics: DescentOptics) -> None:
        vars(self).pop("_descent", None)  # Free the old state before making a new one.
        self._optics, self._started = DescentOptics(self._channel, ()), False
        if optics.unfused:
            self._workspace.general_code.add(optics.unfused)
            self._descent = GeneralDescent(optics, self._backend.pack, self._workspace.pool.size)
        else:
            self._descent = self._backend.descent(optics)
        self._optics = optics

    def _start(self, frame: int) -> Iterator[int]:
        schedule, settings = self._schedule("fresh", self._steps), self._workspace.plan.settings
        with self._backend.stopwatch("start"):
            start = Start(settings.seed, frame * settings.reseed, schedule.spread)
            self._descent.start(self._first_picture(), start)
        self._started, self._steps_taken = True, 0
        return self._finish(1.0)

    def _first_picture(self) -> Fitted:
        """Sharpened against the blur of speckle, and with room for some of the noise."""
        fitted = self._fitted
        if len(fitted.wavefronts) > 1:
            return fitted
        if fitted.budget.constant:
            return self._first_under_budget()
        floor = _ROOM_FOR_NOISE * noise_floor(self._channel, float(fitted.power))
        self._residual.start(fitted, 1.0, floor, follows=False)
        return self._residual.aim(0.0)

    def _first_under_budget(self) -> Fitted:
        """The goal is an absolute level, so the start leaves out what its own noise will add."""
        fitted, power = self._fitted, float(self._fitted.power)
        gain = self._light / kept_share(self._channel.device.phases)
        full = fitted.budget.full_power(power)
        floor = noise_floor(self._channel, full)
        wanted = float(np.maximum(gain * fitted.intensity() - floor, 0).sum())
        if not wanted:
            return fitted
        self._residual.start(fitted, gain, floor, follows=False)
        # An aim has the picture's power, so it is the dump that sets its share.
        return self._residual.aim(0.0).relit(fitted.budget.reserving(full * power / wanted), None)

    def _continue(self, steps: int) -> Iterator[int]:
        schedule, flowing = self._schedule("continued", steps), self._flowing
        self._flowing = True
        return self._run(schedule, steps, schedule.spread, at_rest=not flowing)

    def _finish(self, keep: float) -> Iterator[int]:
        """The plan's steps, to their end. That pins the levels with a velocity of its own."""
        self._flowing = False
        return self._run(self._schedule("fresh", self._steps), self._steps, keep, at_rest=True)

    def _run(self, schedule: Schedule, steps: int, keep: float, at_rest: bool) -> Iterator[int]:
        """Before each step, it yields how many are done."""
        self._expect(self._steps_taken + steps)
        layers = len(self._optics.wavefronts)
        for n, looks in enumerate(schedule.steps(steps, layers, self._steps_taken, keep, at_rest)):
            yield n
            with self._backend.stopwatch("descent"):
                for look in looks:
                    self._descent.step(look)
            self._steps_taken += 1

    def _schedule(self, start: str, steps: int) -> Schedule:
        kind = "binary" if self._channel.device.binary else "multilevel"
        schedule = interpolated(TABLES[kind, start], steps)
        return schedule.slowed(caution(self._optics, self._fitted))


@dataclass(frozen=True)
class _Later:
    """A number that is worked out when it is asked for, so that a GPU need not wait."""

    value: Callable[[], float]

    def __float__(self) -> float:
        return self.value()
