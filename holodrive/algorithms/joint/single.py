"""The descent for an SLM that shows one fine phase hologram, such as an LCoS.

With no other sub-frames to fill them in, the vortices of a random start stay as black dots. So
this starts from a smooth lens, and moves the phases themselves, through the whole light model.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count as counting
from itertools import pairwise
from typing import Any

import numpy as np

from holodrive.algorithms.joint.scheduled import Origin
from holodrive.algorithms.method import MOST_LIVE_STEPS, Workspace
from holodrive.algorithms.smooth.goal import Goal
from holodrive.algorithms.smooth.method import FINE_LEVELS
from holodrive.algorithms.smooth.phases import PhaseDescent
from holodrive.algorithms.smooth.start import transport_waves
from holodrive.backends.descent.general import TO_EDGES
from holodrive.backends.descent.goals import Goals
from holodrive.backends.descent.optics import DescentOptics
from holodrive.backends.descent.protocol import View
from holodrive.backends.protocol import Fitted
from holodrive.optics import replay
from holodrive.optics.light.viewer import Viewer

_DARK, _GAMMA = 0.003, 2.4
"""sRGB is close to (light + dark) ** (1 / gamma), with white at 1."""

_UNBLURRED = 0.002
"""What the error without the viewer's blur counts for, so that no fine ripple hides there."""

_PAUSE = 16
"""L-BFGS loses its history at a pause, so there is only one."""

_MOST_SUBFRAMES = 4
"""With more, different sub-frames from a random start do as well."""


def suits_single(optics: DescentOptics, steps: int) -> bool:
    channel, subframes = optics.channel, len(optics.channel.subframes)
    if len(channel.panel.phases) < FINE_LEVELS or channel.lattice.diamond:
        return False
    # Crosstalk spoils the steep phases of a random start.
    few = subframes <= _MOST_SUBFRAMES and steps > MOST_LIVE_STEPS * subframes
    return len(optics.wavefronts) == 1 and (few or channel.panel.has_crosstalk)


class SingleDescent:
    """It takes the place of both a `ScheduledDescent` and its back end's `Descent`."""

    def __init__(self, workspace: Workspace, optics: DescentOptics) -> None:
        self._workspace, self._optics, self._channel = workspace, optics, optics.channel
        self._goals, self._workers = Goals(optics), workspace.pool.size
        around = self._channel.window.grown(1)
        self._wall = self._channel.to_window(optics.wavefronts[0], around, 2, self._workers)
        self._phases = np.zeros(self._channel.lattice.shape, np.float32)
        workspace.general_code.add(optics.unfused or "a smooth start")

    @property
    def descent(self) -> "SingleDescent":
        return self

    def aim(self, fitted: Fitted, light: float, least: float = 0.0) -> float:
        """A smooth hologram has no floor of noise, so `least` is not needed."""
        return self._goals.aim(fitted.on_host(), light, 0.0)

    def start(self, fitted: Fitted, light: float, frame: int, steps: int) -> None:
        channel, [goal], [wavefront] = (
            self._channel,
            self._goals.intensities,
            self._optics.wavefronts,
        )
        lit, descent = goal + 1e-9 * self._goals.white, self._phase_descent(lambda: None)
        phases = math.tau * transport_waves(channel.lattice, self._optics.beam, lit, channel.window)
        phases += 0 if wavefront is None else np.angle(wavefront.phasors)
        # A ripple takes away the light that is not wanted, and gives the steps a hold on it.
        carried = replay.intensity(descent.field(descent.within_span(phases))[TO_EDGES]).sum()
        depth = math.acos(math.sqrt(min(float(goal.sum() / carried), 1)))
        self._phases = descent.within_span(phases + depth * self._ripple())

    def steps(
        self,
        fitted: Fitted,
        origin: Origin,
        count: int,
        motion: float,
        progress: Callable[[int], None],
    ) -> Iterator[int]:
        white, calls = self._goals.white, counting()
        wanted = Viewer().perfect(np.pad(self._goals.intensities[0], 1))[TO_EDGES]
        goal = _Viewed(_encoded(wanted / white), np.ones(()), white)
        descent = self._phase_descent(lambda: progress(min(next(calls), count)))
        for first, last in pairwise([0, _PAUSE, count] if count > 2 * _PAUSE else [0, count]):
            # Two looks at the loss only find the size of the first step.
            self._phases = descent.descend(self._phases, goal, last - first + 2)
            yield last

    def pack(self, canvas: Any) -> None:
        subframes = self._channel.subframes
        levels = np.broadcast_to(self._levels(), (len(subframes), *self._phases.shape))
        self._workspace.backend.pack(levels, subframes, canvas)

    def light(self) -> float:
        return float(self._seen()[2:-1:2, 2:-1:2].sum()) / self._phases.size

    def view(self, layer: int) -> View:
        return View(self._seen()[2:-2, 2:-2], self._goals.intensities[layer])

    def _levels(self) -> np.ndarray:
        return self._channel.panel.levels_at(self._phases)

    def _seen(self) -> np.ndarray:
        light = self._channel.panel.light(self._levels(), self._workers)
        return 4 * replay.intensity(self._wall.forward(light))

    def _phase_descent(self, stepped: Callable[[], None]) -> PhaseDescent:
        beam = self._optics.beam
        return PhaseDescent(self._channel.panel, self._wall, beam, self._workers, stepped)

    def _ripple(self) -> np.ndarray:
        """±1. Stripes move a copy of the picture by half the field, if that clears the window."""
        (rows, columns), (height, width) = self._phases.shape, self._channel.window.shape
        y, x = np.ogrid[:rows, :columns]
        if 2 * height <= rows or 2 * width <= columns:
            return 1 - 2 * ((y if 2 * height <= rows else x) % 2)
        random = np.random.default_rng(self._workspace.plan.settings.seed)
        return random.choice([-1, 1], (rows, columns))


@dataclass(frozen=True, eq=False)
class _Viewed(Goal):
    """`shape` is what the viewer should see, encoded, and `power` is white's intensity."""

    def loss(self, field: np.ndarray) -> tuple[float, np.ndarray]:
        scale, viewer = 4 / self.power, Viewer()
        light = scale * replay.intensity(field[TO_EDGES])
        (level, by_seen), (fine, by_light) = map(self._compared, (viewer.forward(light), light))
        by_light = viewer.adjoint(by_seen) + _UNBLURRED * by_light
        return level + _UNBLURRED * fine, field * np.pad(2 * scale * by_light, 1)

    def _compared(self, light: np.ndarray) -> tuple[float, np.ndarray]:
        encoded = _encoded(light)
        error = encoded - self.shape
        slope = encoded / (light + _DARK) * (2 / _GAMMA)
        return float(np.sum(error**2, dtype=float)), error * slope


def _encoded(light: np.ndarray) -> np.ndarray:
    return (light + _DARK) ** (1 / _GAMMA)
