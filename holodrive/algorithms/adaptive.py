"""Adaptive feedback: each set aims at what the earlier ones left undone."""

import math
from typing import Any

import numpy as np

from holodrive.algorithms.method import Algorithm, Plan, Workspace
from holodrive.algorithms.multiplex import split_sets
from holodrive.algorithms.quantize.sequential import Quantizer, shaped_gain
from holodrive.backends.protocol import Fitted
from holodrive.optics.reduced import ReducedAperture, separable
from holodrive.system.budget import Budget, envelope_gain, keeps_floor, noise_floor
from holodrive.system.channel import Channel

_PUSH = 1.5
"""Speckle spreads part of a pixel's light to its neighbors, so the aim overshoots the residual."""

_CARRY = 0.25
"""The most that a pixel passes on to the next frame, as a share of its light in one frame."""


class Adaptive:
    """With one sub-frame a set, it judges the quantized sub-frames themselves.

    With fewer sets it judges each before quantization, in a window-sized model, which costs so
    little that it runs in real time.
    """

    def __init__(self, workspace: Workspace, budget: Budget) -> None:
        self._backend, self._plan, channel = workspace.backend, workspace.plan, budget.channel
        shaping, carry = self._plan.shaping, self._plan.carry
        self._exact = _is_exact(self._plan, channel)
        self._quantizer = Quantizer(workspace, budget) if shaping or self._exact else None
        self._reduced = ReducedAperture(
            channel.lattice, channel.window, separable(channel.pupil.beam)
        )
        self._residual = self._backend.residual(_CARRY * len(channel.subframes) if carry else 0.0)
        self._next_frame: int | None = None

    def draw(self, fitted: Fitted, frame: int, canvas: Any) -> float | None:
        backend, plan, channel = self._backend, self._plan, fitted.budget.channel
        noise, groups = self._start(fitted, frame), split_sets(plan, fitted, frame)
        measures = self._exact and plan.shaping
        light, replays = np.zeros(channel.window.shape if measures else 0, np.float32), 0
        for group in groups:
            slots = int(
                channel.repeats[np.subtract(group.subframes, channel.subframes.start)].sum()
            )
            aimed = self._residual.aim(_PUSH / slots)
            if self._quantizer:
                self._quantizer.quantize(aimed, group)
            else:
                backend.multiplex(aimed, [group], canvas)
            if group is groups[-1] and not plan.carry and (replays or not measures):
                break  # Nothing would use its replay.
            if self._quantizer and self._exact:
                self._residual.settle(seen := self._quantizer.replay(aimed, group), slots, 0.0)
                if measures:
                    light += backend.download(seen)
                    replays += 1
            else:
                # The prediction knows nothing of quantization noise, so its floor is added.
                seen = backend.predict_intensity(aimed, group, self._reduced)
                self._residual.settle(seen, slots, noise)
        self._next_frame = frame + 1 if plan.carry else None
        if self._quantizer is None:
            return None
        self._quantizer.pack(canvas)
        return self._quantizer.efficiency(fitted, light / replays if replays else None)

    def _start(self, fitted: Fitted, frame: int) -> float:
        """Begin the frame, and return a pixel's noise as a share of the picture's power."""
        budget, power = fitted.budget, float(fitted.power)
        lit = 0.0 if keeps_floor(budget.channel) else budget.full_power(power)
        floor = noise_floor(budget.channel, lit, self._plan.shaping)
        noise = min(floor / power, 1.0) if power else 0.0
        follows, self._next_frame = frame == self._next_frame, None
        gain = 1 + noise * math.prod(budget.channel.window.shape)
        self._residual.start(fitted, gain, floor, follows)
        return noise


def _is_exact(plan: Plan, channel: Channel) -> bool:
    """Each sub-frame is replayed, as quantized, before the next is made."""
    return plan.sets == len(channel.subframes) and not keeps_floor(channel)


def feedback_gain(plan: Plan, channel: Channel) -> np.ndarray | None:
    # Feedback on the quantized sub-frames finds the quantizer's own faults for itself.
    if plan.shaping and not (_is_exact(plan, channel) or channel.symmetric):
        return shaped_gain(channel, plan.shaping)
    return envelope_gain(channel)


ADAPTIVE = Algorithm(
    "adaptive",
    Adaptive,
    feedback_gain,
    takes_sets=True,
    takes_layers=False,
)
