"""What to project."""

from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from holodrive import limits
from holodrive.errors import InputError
from holodrive.files.paths import has_scheme
from holodrive.session.model import Settings
from holodrive.session.settings.maps import MapSettings, PartName, refuse_unit
from holodrive.session.settings.quantities import Count, Distance, SourceName
from holodrive.session.values import LIST, NUMBER, WORD, File, Switch

Signed = Annotated[float, Field(ge=-1e9, le=1e9), NUMBER]


def _one_of(*keys: str) -> dict[str, Any]:
    """For the schema: either key is required."""
    return {"anyOf": [{"required": [key]} for key in keys]}


class LayerSettings(Settings):
    """One picture of a scene with depth."""

    model_config = ConfigDict(json_schema_extra=_one_of("distance_mm", "z_um"))

    input: SourceName
    """A picture file or pattern:NAME."""
    distance_mm: Signed | None = None
    """How far from the SLM this layer comes to focus. A negative distance is behind it."""
    z_um: Signed | None = None
    """In its place, the depth from the session's focus, positive away from the lens."""
    array: PartName | None = None
    """Which array or page to take, where the file holds several."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if has_scheme(self.input) and not self.input.startswith("pattern:"):
            raise InputError("A layer cannot be live. Give a picture or pattern:NAME.", "input")
        if self.distance_mm is None and self.z_um is None:
            raise InputError("This is missing. Give it, or z_um in its place.", "distance_mm")
        if self.distance_mm is not None and self.z_um is not None:
            raise InputError("distance_mm sets the layer's focus too. Keep only one.", "z_um")
        if self.distance_mm is not None and abs(self.distance_mm) < 1:
            raise InputError("It must be at least 1 mm from the SLM, either way.", "distance_mm")
        return self


class DepthSettings(Settings):
    """A depth map that slices the picture into layers."""

    model_config = ConfigDict(json_schema_extra=_one_of("near_mm", "near_um"))

    map: File | MapSettings
    """A grey picture or .npy array. NaN, infinite and `invalid` values go to the far layer."""
    near_mm: Distance | None = None
    """The distance of the nearest layer."""
    far_mm: Distance | None = None
    """The distance of the farthest layer."""
    near_um: Signed | None = None
    """In place of near_mm, the nearest layer's signed depth from the session's focus."""
    far_um: Signed | None = None
    """In place of far_mm, the farthest layer's depth, positive away from the lens."""
    layers: Annotated[int, Field(ge=2, le=limits.LAYERS), NUMBER] = 4
    """The number of layers, evenly spaced in 1/distance."""
    values: Annotated[Literal["white-near", "white-far", "mm", "m", "um"], WORD] = "white-near"
    """What the map holds: a grey scale, or lengths. A unit that its file states counts first."""
    invalid: Annotated[float, NUMBER] | None = None
    """A stored value that means "no depth". In a map of distances, 0 always does."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        refuse_unit(self.map, "map")
        unit = "mm" if self.near_um is None and self.far_um is None else "um"
        near, far = getattr(self, f"near_{unit}"), getattr(self, f"far_{unit}")
        if near is None or far is None or (unit == "um" and (self.near_mm or self.far_mm)):
            message = "Give near_mm and far_mm, or else near_um and far_um."
            raise InputError(message, f"{'near' if near is None else 'far'}_{unit}")
        if near >= far:
            raise InputError(f"It must be more than near_{unit}, which is {near:g}.", f"far_{unit}")
        return self


class SourceSettings(Settings, shorthand="input"):
    """What to project. A plain string stands for `input`."""

    input: SourceName | None = None
    """A picture, video or folder, pattern:NAME, camera:NAME or screen:NAME."""
    loop: Switch = False
    """Start a video or folder again at its end."""
    fps: Annotated[float, Field(ge=1e-4, le=1000), NUMBER] | None = None
    """Items a second for a folder or stack, or the rate to ask of a camera or screen."""
    layers: Annotated[tuple[LayerSettings, ...], Field(max_length=limits.LAYERS), LIST] = ()
    """Several pictures at their own distances, in place of `input`."""
    depth: DepthSettings | None = None
    """A depth map for the picture in `input`."""
    hologram: Switch | Annotated[Literal["corrected"], WORD] = False
    """Show `input` as a ready-made hologram. `corrected` adds the wavefront correction to it."""
    unit: Annotated[Literal["radians", "waves", "degrees", "levels"], WORD] | None = None
    """What a ready-made hologram's numbers are. Without it, floats are radians."""
    per_frame: Count | None = None
    """How many holograms of a stack share a frame. Without it, all do if they fit, or else one."""
    array: PartName | None = None
    """Which array, plane, page or table to take, where the file holds several."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.layers and self.input:
            raise InputError("Layers take the place of `input`. Remove one of the two.", "layers")
        if self.depth and not self.input:
            raise InputError("A depth map needs the picture it belongs to in `input`.", "depth")
        if self.hologram and (self.layers or self.depth):
            raise InputError("A ready-made hologram cannot have layers or depth.", "hologram")
        if (self.unit or self.per_frame) and not self.hologram:
            message = (
                "This is for a ready-made hologram. Set `source.hologram: true`, or remove it."
            )
            raise InputError(message, "unit" if self.unit else "per_frame")
        if len({layer.z_um is None for layer in self.layers}) > 1:
            raise InputError("Give every layer distance_mm, or every layer z_um.", "layers")
        return self


def has_source(source: SourceSettings) -> bool:
    return bool(source.input or source.layers)
