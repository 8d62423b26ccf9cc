"""What to project."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from holodrive import limits
from holodrive.errors import InputError
from holodrive.files.paths import has_scheme
from holodrive.session.model import Settings
from holodrive.session.settings.maps import MapSettings, refuse_unit
from holodrive.session.settings.quantities import Distance, SourceName
from holodrive.session.values import LIST, NUMBER, WORD, File, Switch


class LayerSettings(Settings):
    """One picture of a scene with depth."""

    input: SourceName
    """A picture file or pattern:NAME."""
    distance_mm: Distance
    """How far from the SLM this layer comes to focus."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if has_scheme(self.input) and not self.input.startswith("pattern:"):
            raise InputError("A layer cannot be live. Give a picture or pattern:NAME.", "input")
        return self


class DepthSettings(Settings):
    """A depth map that slices the picture into layers."""

    map: File | MapSettings
    """A grey picture or .npy array. NaN, infinite and `invalid` values go to the far layer."""
    near_mm: Distance
    """The distance of the nearest layer."""
    far_mm: Distance
    """The distance of the farthest layer."""
    layers: Annotated[int, Field(ge=2, le=limits.LAYERS), NUMBER] = 4
    """The number of layers, evenly spaced in 1/distance."""
    values: Annotated[Literal["white-near", "white-far", "mm"], WORD] = "white-near"
    """What the map holds: a grey scale between near and far, or distances in millimeters."""
    invalid: Annotated[float, NUMBER] | None = None
    """A stored value that means "no depth". In a map of millimeters, 0 always does."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        refuse_unit(self.map, "map")
        if self.near_mm >= self.far_mm:
            raise InputError(f"It must be more than near_mm, which is {self.near_mm:g}.", "far_mm")
        return self


class SourceSettings(Settings, shorthand="input"):
    """What to project. A plain string stands for `input`."""

    input: SourceName | None = None
    """A picture, video or folder, pattern:NAME, camera:NAME or screen:NAME."""
    loop: Switch = False
    """Start a video or folder again at its end."""
    fps: Annotated[float, Field(ge=1e-4, le=1000), NUMBER] | None = None
    """Pictures a second for a folder (default 1), or the rate to ask of a camera or screen."""
    layers: Annotated[tuple[LayerSettings, ...], Field(max_length=limits.LAYERS), LIST] = ()
    """Several pictures at their own distances, in place of `input`."""
    depth: DepthSettings | None = None
    """A depth map for the picture in `input`."""
    hologram: Switch | Annotated[Literal["corrected"], WORD] = False
    """Show `input` as a ready-made hologram. `corrected` adds the wavefront correction to it."""
    unit: Annotated[Literal["radians", "waves", "degrees", "levels"], WORD] | None = None
    """What a ready-made hologram's numbers are. Without it, floats are radians."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.layers and self.input:
            raise InputError("Layers take the place of `input`. Remove one of the two.", "layers")
        if self.depth and not self.input:
            raise InputError("A depth map needs the picture it belongs to in `input`.", "depth")
        if self.hologram and (self.layers or self.depth):
            raise InputError("A ready-made hologram cannot have layers or depth.", "hologram")
        if self.unit and not self.hologram:
            raise InputError("Only a ready-made hologram has a unit. Set `hologram: true`.", "unit")
        return self


def has_source(source: SourceSettings) -> bool:
    return bool(source.input or source.layers)
