"""`smooth` as an algorithm: one smooth field, and the levels that give it on any device."""

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from holodrive.algorithms import multiplex
from holodrive.algorithms.fields import holding
from holodrive.algorithms.fields.reach import Reach
from holodrive.algorithms.method import Algorithm, Workspace
from holodrive.algorithms.smooth import phases
from holodrive.algorithms.smooth.goal import Goal
from holodrive.algorithms.smooth.phases import PhaseDescent
from holodrive.algorithms.smooth.start import transport_waves
from holodrive.backends.protocol import Fitted
from holodrive.kernels.pool import thread_count
from holodrive.optics import replay
from holodrive.optics.light.far_field import FarField
from holodrive.optics.light.panel import Panel
from holodrive.optics.light.stage import Chain, Multiply
from holodrive.optics.light.viewer import interpolated
from holodrive.system.budget import Budget, envelope_gain

FINE_LEVELS = 64
"""With fewer, rounding is too coarse to be made up for, and the field is held as a complex one."""
_IDEAL = Panel(np.array([0, math.tau]))
_EARLY_STEPS = 12
"""For a sub-frame whose error the later ones make up for."""
_MOST_PIXELS = 12_000_000
"""In the sub-frames that differ. Beyond that they repeat."""


class Smooth:
    """Its frames depend on the picture alone, so it keeps the last."""

    def __init__(self, workspace: Workspace, budget: Budget) -> None:
        self._workspace, self._channel = workspace, budget.channel
        self._black = multiplex.OSPR.method(workspace, budget)
        self._shaping, self._effort = workspace.plan.shaping, workspace.plan.settings.effort
        self._last: tuple[np.ndarray, float, np.ndarray, float] | None = None

    def draw(self, fitted: Fitted, frame: int, canvas: Any) -> float | None:
        intensity, power, channel = fitted.intensity(), float(fitted.power), self._channel
        if not intensity.max() > 1e-12:
            self._black.draw(fitted, frame, canvas)
            return None
        share = power / fitted.budget.full_power(power)
        last = self._last
        if last is None or last[1] != share or not np.array_equal(last[0], intensity):
            last = self._last = intensity.copy(), share, *self._solved(fitted, share)
        levels = last[2][np.arange(len(channel.subframes)) % len(last[2])]
        self._workspace.backend.pack(levels, channel.subframes, canvas)
        return last[3] / channel.lit_power

    def _solved(self, fitted: Fitted, share: float) -> tuple[np.ndarray, float]:
        """Levels for some sub-frames, and the power that they send to the window."""
        channel, gain, workers = self._channel, fitted.budget.gain, thread_count()
        intensity, wavefront, beam = fitted.intensity(), fitted.wavefronts[0], channel.pupil.beam
        seen = interpolated(intensity if gain is None else intensity / gain)
        goal = Goal.of(seen, channel.known_falloff(channel.window, 2))
        start = math.tau * transport_waves(channel.lattice, beam, intensity, channel.window)
        fine = len(channel.panel.phases) >= FINE_LEVELS and not channel.lattice.diamond
        steps, reach = max(2, round(phases.STEPS * self._effort)), Reach(channel, channel.window)
        later = len(phases.ROUNDINGS) * phases.ROUNDING_STEPS if fine else sum(self._plan())
        stepped = _counter(self._workspace.channel_progress(channel), steps + later)
        if fine:
            start += 0 if wavefront is None else np.angle(wavefront.phasors)
            optics = channel.to_window(wavefront, None, 2, workers)
        else:
            transform = FarField(channel.lattice, channel.window, 2, workers)
            optics = Chain(None if beam is None else Multiply(beam), transform)
        descent = PhaseDescent(channel.panel if fine else _IDEAL, optics, beam, workers, stepped)
        found = descent.within_span(start)
        light = _power(descent.field(found)) * float(np.interp(self._shaping, *_LIGHT))
        firmness = 10 ** float(np.interp(self._shaping, *_FIRMNESS))
        # Under a budget, white has one brightness in every picture.
        goal = goal.asking(light, 0.03 if fitted.budget.constant else firmness)
        if fine and share < 1:
            # No descent finds its way out of a focus, so the start scatters the surplus itself.
            random = np.random.default_rng(self._workspace.plan.settings.seed)
            spread = math.sqrt(-math.log(max(share, 1e-9)))
            found = descent.within_span(start + random.normal(0, spread, start.shape))
        found = descent.descend(
            found, goal.asking(light * share, goal.firmness) if fine else goal, steps
        )
        if fine:
            levels = descent.rounded(found, goal.asking(light * share, goal.firmness))
            return levels[None], _power(
                descent.field(channel.panel.phases.astype(np.float32)[levels])
            )
        amplitude = reach.strongest * math.sqrt(share) * float(np.interp(self._shaping, *_DRIVE))
        return self._held(
            reach, np.float32(amplitude) * reach.beam * np.exp(1j * found), goal, stepped
        )

    def _plan(self) -> list[int]:
        """The steps for each sub-frame that differs."""
        count, pixels = len(self._channel.subframes), math.prod(self._channel.lattice.shape)
        most = max(1, _MOST_PIXELS // pixels)
        count = max(n for n in range(1, most + 1) if count % n == 0)
        return [_EARLY_STEPS] * (count - 1) + [holding.STEPS]

    def _held(
        self, reach: Reach, aperture: np.ndarray, goal: Goal, stepped: Callable[[], None]
    ) -> tuple[np.ndarray, float]:
        """Each sub-frame has the same smooth phase, and mends the intensity of those before it."""
        holder, plan = holding.Holder(reach), self._plan()
        shares = np.bincount(np.arange(len(reach.channel.shares)) % len(plan), reach.channel.shares)
        field = holder.transform.forward(aperture)
        wanted, random = (
            replay.intensity(field),
            np.random.default_rng(self._workspace.plan.settings.seed),
        )
        owed, floor, planes = np.zeros_like(wanted), 0.01 * wanted.max(), []
        for index, (steps, share) in enumerate(zip(plan, shares.tolist(), strict=True)):
            turn = np.complex64(np.exp(1j * math.pi * index / len(plan)))
            mended = np.sqrt(np.clip(1 + owed / (share * (wanted + floor)), 0.5, 1.5))
            aim = turn * aperture, turn * field * mended
            planes.append(holder.levels(*aim, random, lambda _: stepped(), steps, goal.weights))
            owed += share * (wanted - replay.intensity(holder.field(planes[-1])))
        return np.array(planes), float(wanted.sum(dtype=float) - owed.sum(dtype=float))


# From `shaping`: the share of the start's light to aim for, the logarithm of how firmly, and the
# share of their reach at which coarse pixels are driven.
_LIGHT = (0, 0.5, 1), (0.98, 0.91, 0.75)
_FIRMNESS = (0, 0.5, 1), (-1, -3.3, -4)
_DRIVE = (0, 0.5, 1), (1.18, 1.06, 1.0)


def _power(field: np.ndarray) -> float:
    return float(replay.intensity(field).sum(dtype=float))


def _counter(progress: Callable[[float], None], steps: int) -> Callable[[], None]:
    done = itertools.count(1)
    return lambda: progress(min(next(done) / steps, 1))


SMOOTH = Algorithm(
    "smooth",
    Smooth,
    lambda _, channel: envelope_gain(channel),
    summary="no speckle, for beam shaping",
    heeds=frozenset({"shaping", "effort"}),
    takes_layers=False,
    shaped_by_default=True,
    refines=True,
)
