"""One laser's frames by joint descent: afresh, or going on from the frame before."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, SupportsFloat

import numpy as np
import scipy

from holodrive.algorithms.joint.light import aimed_efficiency, blurred_orders, least_light
from holodrive.algorithms.joint.scheduled import Origin, ScheduledDescent
from holodrive.algorithms.joint.single import SingleDescent, suits_single
from holodrive.algorithms.method import MOST_LIVE_STEPS, Workspace
from holodrive.backends.descent.optics import DescentOptics
from holodrive.backends.protocol import Fitted
from holodrive.optics.light.viewer import Viewer
from holodrive.optics.metrics import best_gain
from holodrive.system.budget import Budget

_CUT = 0.004
"""A picture that changes by more than this is better drawn afresh: see `Descent.aim`."""

_BRISK, _SETTLING = 0.0004, 0.6
"""The change that counts as full motion, and the share of the motion that lasts a frame."""

_MOST_REPEATS = 2
"""A moving picture that lasts for more further refreshes than this has become a still."""

_LATE, _MOST_BOOST = 0.7, 1.15
"""Under a light budget, white is measured after that share of a long descent, and corrected."""

_PAUSES = 4, 8, 16, 32, 48, 64, 80, 96
"""The steps after which a long descent is worth a look."""

_MENDING_STEPS = 6
"""They show a small change to a finished still, before a long descent takes it up again."""


class Joint:
    def __init__(self, workspace: Workspace, budget: Budget) -> None:
        self._workspace, self._channel = workspace, budget.channel
        self._stopwatch, self._steps = workspace.backend.stopwatch, workspace.plan.steps or 0
        self._progress = workspace.channel_progress(budget.channel)
        self._efficiency = aimed_efficiency(workspace.plan, budget.channel)
        self._optics = DescentOptics(budget.channel, ())
        self._solver: ScheduledDescent | SingleDescent
        self._started = False
        self._last_frame: int | None = None
        self._delivered: SupportsFloat = 0.0
        self._steps_taken = self._repeats_left = 0
        self._least, self._motion, self._boost = 0.0, 0.0, 1.0

    def draw(self, fitted: Fitted, frame: int, canvas: Any) -> SupportsFloat:
        last, self._last_frame = self._last_frame, None  # `progress` may abandon this frame.
        self._boost = 1.0
        change = self._aim(fitted)
        follows = self._started and self._workspace.plan.continues
        follows &= last is not None and last < frame
        if follows and not change and self._repeats_left:
            # More steps would make the refreshes of one picture grainy and clean by turns.
            self._repeats_left -= 1
            with self._stopwatch("quantize"):
                self._solver.descent.pack(canvas)
        else:
            self._repeats_left = _MOST_REPEATS if follows and change else 0
            self._motion = max(min(math.sqrt(change / _BRISK), 1), _SETTLING * self._motion)
            if follows and change <= _CUT:
                list(self._run(fitted, "continued", self._steps))
            else:
                list(self._start(fitted, frame))
            self._delivered = self.pack(fitted, canvas)
        self._progress(1)
        self._last_frame = frame
        return self._delivered

    def descend(self, fitted: Fitted, frame: int, continued: bool) -> Iterator[int]:
        """The plan's steps for a still, with a pause wherever the state is worth packing.

        Each pause yields the steps taken since the start. Unless the descent is `continued` from
        the state that is there, its end is the frame that `draw` makes afresh.
        """
        self._last_frame, self._boost = None, 1.0
        self._aim(fitted)
        if continued and self._started:
            list(self._run(fitted, "finished", _MENDING_STEPS))
            yield self._steps_taken
            steps = self._run(fitted, "finished", self._steps)
        else:
            steps = self._start(fitted, frame)
        for done in steps:
            if done in _PAUSES and done < self._steps:
                yield self._steps_taken
        yield self._steps_taken

    def pack(self, fitted: Fitted, canvas: Any) -> SupportsFloat:
        """Put the state's nearest levels on the canvas, and return their efficiency."""
        descent, budget, power = self._solver.descent, fitted.budget, fitted.power
        with self._stopwatch("quantize"):
            light = None if budget.constant else descent.light()
            descent.pack(canvas)
        if light is not None:
            return light
        # Under a light budget, the laser must not follow the picture.
        share = self._efficiency / budget.plain_efficiency(budget.reserve)
        return _Later(lambda: share * budget.plain_efficiency(float(power)))

    def error(self) -> float:
        """The mean square sRGB error that a viewer sees in the state's nearest levels."""
        total, viewer, layers = 0.0, Viewer(), len(self._optics.wavefronts)
        for seen, goal in map(self._solver.descent.view, range(layers)):
            # Light from outside blurs into the window's edge.
            inner = tuple(slice(4, -4) if length > 8 else slice(None) for length in seen.shape)
            wanted = viewer.perfect(goal / max(float(goal.max()), 1e-9))
            total += best_gain(viewer.forward(seen)[inner], wanted[inner])[1]
        return total / layers

    def _aim(self, fitted: Fitted) -> float:
        """Set the goal, and return how much it changed."""
        if (wavefronts := tuple(fitted.wavefronts)) != self._optics.wavefronts:
            self._prepare(DescentOptics(self._channel, wavefronts))
        light, least = self._efficiency * self._boost, self._least
        if not fitted.budget.constant:
            light, least = light * blurred_orders(self._optics, self._steps), 0.0
        with self._stopwatch("start"):
            return self._solver.descent.aim(fitted, light, least)

    def _prepare(self, optics: DescentOptics) -> None:
        vars(self).pop("_solver", None)  # Free the old state before making a new one.
        self._optics, self._started = DescentOptics(self._channel, ()), False
        make = SingleDescent if suits_single(optics, self._steps) else ScheduledDescent
        self._solver, self._optics = make(self._workspace, optics), optics

    def _start(self, fitted: Fitted, frame: int) -> Iterator[int]:
        self._started, self._steps_taken, self._motion = False, 0, 1.0
        self._expect(fitted, self._steps)
        with self._stopwatch("start"):
            self._solver.start(fitted, self._efficiency, frame, self._steps)
        self._started = True
        return self._run(fitted, "fresh", self._steps)

    def _run(self, fitted: Fitted, origin: Origin, count: int) -> Iterator[int]:
        earlier = self._steps_taken
        holds = fitted.budget.constant and self._channel.device.binary and count > MOST_LIVE_STEPS
        self._expect(fitted, earlier + count)
        for done in self._solver.steps(
            fitted, origin, count, self._motion, lambda n: self._progress(n / max(count, 1))
        ):
            self._steps_taken = earlier + done
            if holds and done == int(_LATE * count):
                self._hold_white(fitted)
            yield done

    def _hold_white(self, fitted: Fitted) -> None:
        """The blacks pull whites under their goal. Half of any boost is lost the same way."""
        seen, goal = self._solver.descent.view(0)
        weights = np.square(goal, dtype=float) * (
            scipy.ndimage.minimum_filter(goal, 3) > 0.7 * goal
        )
        if (got := float(np.sum(seen[::2, ::2] * weights))) > 0:
            self._boost = float(np.clip((np.sum(goal * weights) / got) ** 2, 1, _MOST_BOOST))
            self._aim(fitted)

    def _expect(self, fitted: Fitted, steps: int) -> None:
        """Under a light budget, aim no darker than the noise that so many steps leave."""
        if fitted.budget.constant:
            before, self._least = self._least, least_light(self._channel, steps) / self._efficiency
            if self._least != before:
                self._aim(fitted)


@dataclass(frozen=True)
class _Later:
    """A number that is worked out when it is asked for, so that a GPU need not wait."""

    value: Callable[[], float]

    def __float__(self) -> float:
        return self.value()
