"""Complex fields as a kind of target."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from holodrive.algorithms.fields.aim import Brightnesses, clipped_aperture, window_field
from holodrive.algorithms.fields.holding import Holder, expected_noise
from holodrive.algorithms.fields.reach import Reach
from holodrive.algorithms.method import Workspace
from holodrive.errors import InputError
from holodrive.frame import LaserPowers
from holodrive.system.channel import Channel
from holodrive.targets.field import ComplexField

if TYPE_CHECKING:
    from holodrive.algorithms.fields.quick import QuickEncoder

POOR_FIDELITY = 0.9
QUICK_FIDELITY = 0.99
"""If no more than this is asked, one pass is tried first."""
_TALLEST_SHARE = 0.15
"""Of the replay field. In a taller window, one pass leaves too much noise."""
_NOISE_SHARE, _MOST_NOISE = 0.4, 0.012
"""Of the loss of fidelity that is allowed, this much is kept for that pass's noise."""


@dataclass(frozen=True, eq=False)
class Aim:
    """One laser's field, at the brightness that was chosen for it."""

    reach: Reach
    values: np.ndarray
    """Over the window, before the falloff."""
    unit: float
    """The gain, as users see it, for each 1 of gain on `values`."""
    scale: float
    gain: float
    fidelity: float


class FieldSolver:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._settings = workspace, workspace.system.session.algorithm
        self._aims: list[Aim] = []
        self._found: dict[Aim, tuple[np.ndarray, float]] = {}
        self._reach = lru_cache(len(workspace.system.channels))(Reach)
        self._encoder = lru_cache(len(workspace.system.channels))(_quick_encoder)

    @property
    def gain(self) -> float:
        """As `Frame.gain`, of the frame that was drawn last. With several lasers, the lowest."""
        return min(gain for _, gain in self._found.values())

    def highest_gain(self, scene: ComplexField) -> float:
        return min(self._aim(one, scene, None).gain for one in self._workspace.system.channels)

    def set_target(self, scene: ComplexField) -> Iterable[str]:
        gain, fidelity = scene.gain or self._settings.field_gain, self._settings.fidelity
        aims = [self._aim(channel, scene, gain) for channel in self._workspace.system.channels]
        if gain and (highest := self.highest_gain(scene)) < 0.98 * gain:
            raise InputError(
                f"At a fidelity of {fidelity:g}, this field can have a gain of {highest:.4g}, not"
                f" {gain:.4g}. Lower the gain, or algorithm.fidelity.",
                "algorithm.field_gain",
            )
        self._aims, self._found = aims, {}
        if min(aim.fidelity for aim in aims) >= min(POOR_FIDELITY, fidelity):
            return ()
        if gain and gain < 0.98 * highest:
            return ["At this gain, the field is so dim that it will come out with poor fidelity."]
        return [
            "This field will come out with poor fidelity: all of the window must be held to it,"
            " dark parts too, and the SLM has too few lit pixels for that. Use a smaller"
            " image.window, which the field just fills."
        ]

    def draw(self, frame: int, canvas: Any) -> LaserPowers:
        for aim in self._aims:
            if aim not in self._found:
                self._found[aim] = self._solved(aim)
            levels, subframes = self._found[aim][0], aim.reach.channel.subframes
            copies = np.broadcast_to(levels, (len(subframes), *levels.shape))
            self._workspace.backend.pack(copies, subframes, canvas)
        return (1.0,) * len(self._aims)

    def _aim(self, channel: Channel, scene: ComplexField, gain: float | None) -> Aim:
        window, values = window_field(channel, scene)
        reach, fidelity = self._reach(channel, window), self._settings.fidelity
        unit = 1 / (scene.scale * math.sqrt(reach.laser))
        falloff, known = channel.falloff(window), channel.known_falloff(window)
        left = falloff if known is None else falloff / known
        unit *= float(np.average(np.sqrt(left), weights=abs(values) ** 2))
        if known is not None:
            values = values / np.sqrt(known, dtype=np.float32)
        if self._tries_one_pass(reach):
            fidelity += min(_NOISE_SHARE * (1 - fidelity), _MOST_NOISE)
        choices = Brightnesses(reach, values, expected_noise(reach))
        own_gain = gain / unit if gain else choices.best(fidelity)[0]
        scale, fidelity = choices.at(own_gain)
        return Aim(reach, values, unit, scale, own_gain * unit, fidelity)

    def _tries_one_pass(self, reach: Reach) -> bool:
        channel = reach.channel
        narrow = reach.window.height <= _TALLEST_SHARE * channel.lattice.size[1]
        modest = self._settings.fidelity <= QUICK_FIDELITY
        return narrow and modest and reach.plain

    def _solved(self, aim: Aim) -> tuple[np.ndarray, float]:
        """The levels, and the gain that they really give."""
        scaled = aim.values * np.float32(aim.scale)
        asked = scaled
        for _ in range(2 * self._tries_one_pass(aim.reach)):  # The second is to mend the gain.
            levels, field = self._encoder(aim.reach).encode(asked)
            gain, fidelity = _judged(aim, field)
            if not fidelity >= self._settings.fidelity:
                break
            if abs(gain / aim.gain - 1) < 0.015:
                return levels, gain
            asked = asked * np.float32(aim.gain / gain)
        holder, aperture = Holder(aim.reach), clipped_aperture(aim.reach, scaled)
        progress = self._workspace.channel_progress(aim.reach.channel)
        random = np.random.default_rng(self._settings.seed)
        levels = holder.levels(aperture, holder.transform.forward(aperture), random, progress)
        return levels, _judged(aim, 2 * holder.field(levels)[::2, ::2])[0]


def _quick_encoder(reach: Reach) -> "QuickEncoder":
    from holodrive.algorithms.fields.quick import QuickEncoder  # It loads Numba.

    return QuickEncoder(reach)


def _judged(aim: Aim, field: np.ndarray) -> tuple[float, float]:
    """The gain and the fidelity of a field over the window."""
    overlap, norm = abs(np.vdot(aim.values, field)), np.vdot(aim.values, aim.values).real
    power = max(np.vdot(field, field).real, 1e-30)
    return aim.unit * float(overlap / norm), float(overlap**2 / (norm * power))
