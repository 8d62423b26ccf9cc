"""What an algorithm declares, what it is given, and what it must do."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol, SupportsFloat

import numpy as np

from holodrive.backends.protocol import AnyBackend, Fitted
from holodrive.kernels.pool import KernelPool
from holodrive.session.settings import AlgorithmSettings
from holodrive.system.budget import Budget
from holodrive.system.channel import Channel
from holodrive.system.optical_system import OpticalSystem

MOST_LIVE_STEPS = 8
"""A longer descent is for stills: it is slow, and gains nothing from the frame before."""


class Method(Protocol):
    """Draws pictures for one laser. It may remember the frames that it has made."""

    def draw(self, fitted: Fitted, frame: int, canvas: Any) -> SupportsFloat | None:
        """Put the laser's sub-frames on the canvas, and return their efficiency.

        That is the share of `channel.lit_power` inside the window, or None if it is OSPR's.
        It is converted only when someone asks for the laser power, so a GPU need not wait.
        """


@dataclass(frozen=True)
class Algorithm:
    """One entry of the registry. Nothing else knows an algorithm by its name."""

    name: str
    method: Callable[["Workspace", Budget], Method]
    gain: Callable[["Plan", Channel], np.ndarray | None]
    """The (h, w) factor on a picture's intensity that makes white come out even."""
    summary: str = ""
    """A few plain words for a menu."""
    heeds: frozenset[str] = frozenset({"shaping"})
    """Which of `steps`, `effort`, `carry` and `shaping` mean something to it."""
    default_sets: int | None = None
    """None is one for each sub-frame."""
    takes_sets: bool = False
    """`algorithm.sets` overrides `default_sets`."""
    takes_layers: bool = True
    shaped_by_default: bool = False
    refines: bool = False
    """`Plan.refines` holds whatever its settings."""
    steps: Callable[[AlgorithmSettings], int | None] = lambda _: None
    """The steps of joint descent in a frame, if it is made that way."""


@dataclass(frozen=True)
class Plan:
    """What runs: an algorithm, with every choice settled."""

    algorithm: Algorithm
    settings: AlgorithmSettings
    """As the session gave them. Where a field below has the same name, the field counts."""
    sets: int
    """For each color."""
    shaping: float = 0.0
    """From 0, for none, to 1."""
    steps: int | None = None
    """Of joint descent in a frame, if it is made that way."""
    carry: bool = False
    reference: bool = False
    """It runs on the reference back end, whichever the session names."""

    @property
    def continues(self) -> bool:
        """A frame goes on from the one before, where others start afresh."""
        return self.carry or 0 < (self.steps or 0) <= MOST_LIVE_STEPS

    @property
    def chooses(self) -> bool:
        """The session leaves the method, or its number of steps, to be chosen."""
        automatic = "steps" in self.algorithm.heeds and self.settings.steps == "auto"
        return automatic or self.algorithm.name != self.settings.name

    @property
    def refines(self) -> bool:
        """It is too slow to show at once, so quick frames stand in until its own is ready."""
        return self.algorithm.refines or (self.steps or 0) > MOST_LIVE_STEPS

    @property
    def stands_in(self) -> bool:
        """Quick frames stand in for a slow method that the session itself names."""
        return self.refines and not self.chooses

    def as_patch(self) -> dict[str, Any]:
        """What makes a session ask for exactly this."""
        algorithm = {"name": self.algorithm.name, "shaping": self.shaping, "carry": self.carry}
        algorithm |= {"sets": self.sets} if self.algorithm.takes_sets else {}
        algorithm |= {"steps": self.steps} if "steps" in self.algorithm.heeds else {}
        return {"algorithm": algorithm} | ({"backend": "numpy"} if self.reference else {})

    def describe(self) -> str:
        """Such as "sttm", "hybrid, 4 sets" or "joint, 1 step"."""
        count, unit = (self.sets, "set") if self.algorithm.takes_sets else (self.steps, "step")
        name = self.algorithm.name
        return name if count is None else f"{name}, {count} {unit}{'s' * (count != 1)}"


@dataclass(frozen=True)
class Workspace:
    """What a solver works with."""

    system: OpticalSystem
    plan: Plan
    backend: AnyBackend
    pool: KernelPool
    """For kernels that run on the host under every back end."""
    progress: Callable[[float], None]
    """Hears what share of a slow frame is done. It may raise, to abandon the frame."""
    live: bool = False
    """A frame is drawn for each refresh, so a target may well move again in a moment."""
    general_code: set[str] = field(default_factory=set)
    """The solver adds a word for each effect that keeps it from its fused kernels."""

    def channel_progress(self, channel: Channel) -> Callable[[float], None]:
        """The same, for one laser's part of the frame."""
        color, colors = self.system.channels.index(channel), len(self.system.channels)
        return lambda done: self.progress((color + done) / colors)
