"""The descent that suits any SLM: from OSPR's holograms, by the tuned schedules."""

from collections.abc import Callable, Iterator
from typing import Any, Literal

import numpy as np

from holodrive.algorithms.joint.choice import schedule_for, sparseness
from holodrive.algorithms.joint.schedules import Schedule
from holodrive.algorithms.method import Workspace
from holodrive.backends.descent.general import GeneralDescent
from holodrive.backends.descent.optics import DescentOptics
from holodrive.backends.descent.protocol import Descent, Start
from holodrive.backends.protocol import Fitted
from holodrive.optics.noise import kept_share
from holodrive.system.budget import noise_floor

Origin = Literal["fresh", "continued", "finished"]
"""Steps go on from a start, from the last frame of a video, or from the end of a descent."""

_ROOM_FOR_NOISE = 0.45
"""The share of OSPR's noise that the start allows for. The steps remove the rest."""

_SOFTENING = (8, 32), (0.5, 0.3)
"""By the steps to come: a factor on a finished state, which lets every level change again."""


class ScheduledDescent:
    def __init__(self, workspace: Workspace, optics: DescentOptics) -> None:
        self._backend, self._optics, self._channel = workspace.backend, optics, optics.channel
        self._settings, self._residual = workspace.plan.settings, workspace.backend.residual(0.0)
        self.descent: Descent[Any, Any]
        if optics.unfused:
            workspace.general_code.add(optics.unfused)
            self.descent = GeneralDescent(optics, self._backend.pack, workspace.pool.size)
        else:
            self.descent = self._backend.descent(optics)
        self._shaping, self._pair, self._flowing = workspace.plan.shaping, 0, False
        self._looked_at = self._sparse = 0.0

    def start(self, fitted: Fitted, light: float, frame: int, steps: int) -> None:
        self._looked_at = 0.0
        spread, settings = self._schedule(fitted, "fresh", steps).spread, self._settings
        start = Start(settings.seed, frame if settings.reseed else 0, spread)
        self.descent.start(self._first_picture(fitted, light), start)
        self._pair = 0

    def steps(
        self,
        fitted: Fitted,
        origin: Origin,
        count: int,
        motion: float,
        progress: Callable[[int], None],
    ) -> Iterator[int]:
        """Wherever it can pause, it yields how many steps it has taken.

        `motion` is from 0, for a still, to 1. The more there is, the more levels must change.
        """
        schedule = self._schedule(fitted, origin, count)
        loosened = 1 - motion * (1 - schedule.spread)
        softened = float(np.interp(count, *_SOFTENING))
        keep = {"fresh": 1.0, "continued": loosened, "finished": softened}[origin]
        # The end of a descent pins the levels by their velocity, which no later step may inherit.
        at_rest, self._flowing = not self._flowing or origin != "continued", origin == "continued"
        layers = len(self._optics.wavefronts)
        for done, looks in enumerate(schedule.steps(count, layers, self._pair, keep, at_rest)):
            progress(done)
            with self._backend.stopwatch("descent"):
                for look in looks:
                    self.descent.step(look)
            self._pair ^= 1
            yield done + 1

    def _schedule(self, fitted: Fitted, origin: Origin, steps: int) -> Schedule:
        continued = origin == "continued"
        if continued or fitted.budget.constant:
            # A GPU would have to send the picture back, so look again only when its light changes.
            power = float(fitted.power)
            if not abs(power - self._looked_at) < 0.1 * power:
                self._looked_at, self._sparse = power, sparseness(fitted)
        return schedule_for(self._optics, fitted, steps, self._shaping, continued, self._sparse)

    def _first_picture(self, fitted: Fitted, light: float) -> Fitted:
        """Sharpened against the blur of speckle, and with room for the noise."""
        if len(fitted.wavefronts) > 1:
            return fitted
        power, budget = float(fitted.power), fitted.budget
        full = budget.full_power(power)
        if not budget.constant:
            floor = _ROOM_FOR_NOISE * noise_floor(self._channel, power)
            self._residual.start(fitted, 1.0, floor, follows=False)
            return self._residual.aim(0.0)
        # The goal is an absolute level, so the start leaves out all that its noise will add.
        gain = light / kept_share(self._channel.device.phases)
        blurred_twin = self._optics.twin_share - self._channel.twin_share
        floor = noise_floor(self._channel, full) + blurred_twin * budget.dump_intensity(power)
        wanted = float(np.maximum(gain * fitted.intensity() - floor, 0).sum())
        if not wanted:
            return fitted
        self._residual.start(fitted, gain, floor, follows=False)
        # An aim has the picture's power, so it is the dump that sets its share.
        return self._residual.aim(0.0).relit(budget.reserving(full * power / wanted), None)
