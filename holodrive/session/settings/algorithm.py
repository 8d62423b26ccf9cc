"""How holograms are made, and on what."""

from typing import Annotated, Literal

from pydantic import Field

from holodrive.session.model import Settings
from holodrive.session.settings.quantities import Auto, Count, Share
from holodrive.session.values import NUMBER, WORD, Switch

AlgorithmWord = Literal["ospr", "sttm", "hybrid", "adaptive", "optimize", "joint", "smooth", "auto"]
BackendWord = Literal["auto", "cuda", "opencl", "cpu", "numpy"]
AlgorithmName = Annotated[AlgorithmWord, WORD]
BackendName = Annotated[BackendWord, WORD]


class AlgorithmSettings(Settings, shorthand="name"):
    """How holograms are made. A plain string stands for `name`."""

    name: AlgorithmName = "sttm"
    """The algorithm."""
    subframes: Count | None = None
    """Sub-frames in all. The default is as many as the device shows."""
    sets: Count | Auto | None = None
    """Sets to split them into: 4 for hybrid and one a sub-frame for adaptive, unless told."""
    seed: Annotated[int, Field(ge=0, lt=2**64), NUMBER] = 0
    """Chooses the random phases."""
    reseed: Switch = True
    """With false, every frame uses frame 0's random phases."""
    shaping: Share | Switch | None = Field(default=None, union_mode="left_to_right")
    """Move quantization noise out of the window: true, or 0..1 from most light to most contrast."""
    effort: Annotated[float, Field(ge=0.05, le=100), NUMBER] = 1.0
    """How long `optimize` and `smooth` work, relative to their default."""
    steps: Annotated[int, Field(ge=0, le=10_000), NUMBER] | Auto = "auto"
    """The descent steps of `joint`."""
    fidelity: Annotated[float, Field(ge=0.5, le=1), NUMBER] = 0.998
    """The fidelity to aim for in a complex field. A lower one gives more light."""
    field_gain: Annotated[float, Field(gt=0, le=1e300), NUMBER] | None = None
    """One gain for all complex fields. By default, each is as bright as it can be."""
    carry: Switch = False
    """Let `adaptive` correct each frame's error in the next frame."""
