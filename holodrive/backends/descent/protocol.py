"""What joint descent asks of a back end. `general.py` defines the arithmetic.

The unknown is every sub-frame of one laser, relaxed: each pixel of the *state* is a real number in
-1..1 on a binary SLM, and a point of the unit disk on a multi-level one. A step replays the state,
compares what a viewer would see with the goal, and moves each pixel downhill.

Intensities are scaled so that the mean of the replay field is 1, from pixels that swing by ±1.
"""

from dataclasses import dataclass
from typing import NamedTuple, Protocol, SupportsFloat, TypeVar

import numpy as np


@dataclass(frozen=True)
class Start:
    """A random state: OSPR's holograms before quantization."""

    seed: int
    frame: int
    spread: float
    """The state's RMS before it is clipped."""


@dataclass(frozen=True)
class Step:
    layer: int
    """The layer on whose wall the picture is judged."""
    pair: int
    """Which pair of `viewer.SHIFTS`."""
    hardness: float
    """What is replayed: from 0, the state, to 1, its nearest levels."""

    dark: float
    """Of white. Errors count relative to the intensity plus this."""
    emphasis: float
    """The power by which errors in dark places count more."""
    floor: float
    ceiling: float
    """The error is clipped to floor..ceiling. Positive means too much light."""
    black_ceiling: float
    """The ceiling where the goal is black, since the error there never falls."""
    sharpen: float
    """gain = error + sharpen·(error − the error under the viewer's blur)."""

    momentum: float
    push: float
    rate: float
    """velocity = momentum·velocity + push·state − rate·gradient."""
    keep: float
    stride: float
    """state = clip(keep·state + stride·velocity). A stride of 0 only gathers a layer's gradient."""
    slide: float
    """The factor on a pixel's velocity when it is clipped, unless the stride is 0."""


class View(NamedTuple):
    """One layer's wall, on the host."""

    seen: np.ndarray
    """(2h − 1, 2w − 1) intensity at every half pixel, before the viewer's blur."""
    goal: np.ndarray
    """(h, w) intensity."""


OwnFitted = TypeVar("OwnFitted", contravariant=True)
OwnCanvas = TypeVar("OwnCanvas", contravariant=True)


class Descent(Protocol[OwnFitted, OwnCanvas]):
    """One laser's state, velocity and goals, for one `DescentOptics`.

    They last until the descent is dropped, whatever else the back end does meanwhile. `pack`,
    `light` and `view` take the state's nearest levels, and change nothing.
    """

    def aim(self, fitted: OwnFitted, light: float, least: float = 0.0) -> float:
        """Set the goals: a full picture gets the share `light` of the laser. Keep the state.

        A picture with less than `least` of a full one's power is mixed with that much more white.
        Return the change: the summed square difference of the goals' amplitudes from the last
        ones, over a full picture's power and the number of layers.
        """

    def start(self, fitted: OwnFitted, start: Start) -> None:
        """Replace the state by holograms of that picture, and zero the velocity."""

    def step(self, step: Step) -> None: ...

    def pack(self, canvas: OwnCanvas) -> None:
        """Put the levels on the canvas, as this laser's sub-frames."""

    def light(self) -> SupportsFloat:
        """The share of the laser that the first `optics.sampled` sub-frames put in the window.

        It is summed over the pixels' centers on layer 0's wall. Converting it may wait for a GPU.
        """

    def view(self, layer: int) -> View: ...
