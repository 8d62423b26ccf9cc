"""What joint descent asks of a back end. `reference.py` defines the arithmetic.

The unknown is every sub-frame of one laser, relaxed: each pixel of the *state* is a real number in
-1..1 on a binary SLM, and a point of the unit disk on a multi-level one. A step replays the state,
compares the summed intensity with the goal, and moves each pixel downhill. Only scalars come from
the host, and nothing goes back.

Intensities are scaled so that the replay field's mean is 1.
"""

from dataclasses import dataclass
from typing import Protocol, TypeVar

SHIFTS = ((0, 1), (1, 0)), ((0, 0), (1, 1))
"""Two pairs of (down, across) shifts of the replay grid, in half pixels.

The four together sample the field twice over. A step looks through one pair.
"""


@dataclass(frozen=True)
class Start:
    """A random state: OSPR's holograms before quantization."""

    seed: int
    frame: int
    spread: float
    """The state's RMS before it is clipped."""
    sharpen: float
    """The weight that the picture's pixels take from each neighbor, along each axis."""
    cut: float | None = None
    """With a number, keep the old state unless the last `aim` changed the goal by more than this.

    The change is the mean square difference of the goal's amplitude, over a full picture's.
    """


@dataclass(frozen=True)
class Step:
    layer: int
    """The layer on whose wall the picture is judged."""
    pair: int
    """Which pair of `SHIFTS`."""
    hardness: float
    """What is replayed: from 0, the state, to 1, its nearest levels."""

    dark: float
    """Of white. Errors count relative to the intensity plus this."""
    emphasis: float
    """The power by which errors in dark pixels count more."""
    floor: float
    ceiling: float
    """The error plus the bias is clipped to floor..ceiling. Positive means too much light."""
    black_ceiling: float
    """The ceiling where the goal is black, since the error there never falls."""
    retention: float
    learning: float
    """An error that persists builds up the bias: bias = retention·bias + learning·clipped sum."""
    sharpen: float
    """As in `Start`, for the error."""

    momentum: float
    push: float
    rate: float
    """velocity = momentum·velocity + push·state − rate·gradient."""
    stride: float
    """state = clip(state + stride·velocity). With 0, a step only gathers a layer's gradient."""
    slide: float
    """The share of its velocity that a pixel keeps when it is clipped."""


OwnFitted = TypeVar("OwnFitted", contravariant=True)
OwnCanvas = TypeVar("OwnCanvas", contravariant=True)


class Descent(Protocol[OwnFitted, OwnCanvas]):
    """One laser's state, velocity, goals and bias, for one `DescentOptics`.

    They last until the descent is dropped, whatever else the back end does meanwhile.
    """

    def aim(self, fitted: OwnFitted, light: float, least: float = 0.0) -> None:
        """Set the goals: a full picture gets the share `light` of the laser. Keep the state.

        A picture with less than `least` of a full one's power is mixed with that much more white.
        """

    def start(self, start: Start) -> None:
        """Replace the state, and zero the velocity and the bias. It follows an `aim`."""

    def step(self, step: Step) -> None: ...

    def pack(self, canvas: OwnCanvas) -> None:
        """Put the state's nearest levels on the canvas, as this laser's sub-frames."""
