"""What an algorithm declares, what it is given, and what it must do."""

from collections.abc import Callable
from dataclasses import dataclass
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
    period: Callable[[AlgorithmSettings], int] = lambda _: 1
    """Frames whose number is a multiple of this start afresh; the others depend on the one
    before. So 1 means that all are independent.
    """


@dataclass(frozen=True)
class Plan:
    """A session's algorithm, with its defaults settled."""

    algorithm: Algorithm
    settings: AlgorithmSettings
    sets: int
    """For each color."""
    shaping: float
    """From 0, for none, to 1."""

    @property
    def period(self) -> int:
        return self.algorithm.period(self.settings)

    @property
    def steps(self) -> int | None:
        return self.algorithm.steps(self.settings)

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

    def channel_progress(self, channel: Channel) -> Callable[[float], None]:
        """The same, for one laser's part of the frame."""
        color, colors = self.system.channels.index(channel), len(self.system.channels)
        return lambda done: self.progress((color + done) / colors)
