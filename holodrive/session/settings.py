"""The sections of a session file, as frozen models. Descriptions go into the JSON Schema."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from holodrive import limits
from holodrive.errors import InputError
from holodrive.files.paths import has_scheme, profile_name, source_name
from holodrive.optics import Fit, Transfer
from holodrive.session.messages import show
from holodrive.session.model import Settings
from holodrive.session.origins import join_key
from holodrive.session.plane_order import parse_plane_order
from holodrive.session.values import LIST, NUMBER, NUMBERS, WORD, File, Switch, Text, text_as

Positive = Annotated[float, Field(gt=0, le=1e9), NUMBER]
Side = Annotated[int, Field(ge=2, le=limits.HOLOGRAM_SIDE), NUMBER]
Corner = Annotated[int, Field(ge=0), NUMBER]
Extent = Annotated[int, Field(ge=1), NUMBER]
Share = Annotated[float, Field(ge=0, le=1), NUMBER]
Count = Annotated[int, Field(ge=1, le=limits.SUBFRAMES), NUMBER]
Waves = Annotated[float, Field(ge=-1e4, le=1e4), NUMBER]
Shift = Annotated[float, Field(ge=-limits.HOLOGRAM_SIDE, le=limits.HOLOGRAM_SIDE), NUMBER]
Nanometers = Annotated[float, Field(ge=100, le=20_000), NUMBER]
Distance = Annotated[float, Field(ge=1, le=1e9), NUMBER]
Point = Annotated[tuple[Share, Share], NUMBERS]
Size = Annotated[tuple[Side, Side], NUMBERS]
Auto = Annotated[Literal["auto"], WORD]
Micrometers = Annotated[float, Field(ge=0.01, le=1e4), NUMBER]
FillFactor = Annotated[float, Field(gt=0, le=1), NUMBER]
Hertz = Annotated[float, Field(ge=1, le=1000), NUMBER]
SourceName = Annotated[str, text_as(source_name)]

AlgorithmName = Annotated[
    Literal["ospr", "sttm", "hybrid", "adaptive", "optimize", "joint", "auto"], WORD
]
BackendName = Annotated[Literal["auto", "cuda", "cpu", "numpy"], WORD]
Modulation = Annotated[Literal["binary-phase", "binary-amplitude", "multilevel-phase"], WORD]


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


class MapSettings(Settings):
    """A file of measured values, and how to read it."""

    file: File
    """A table, an array or a picture."""
    unit: Annotated[Literal["radians", "waves", "degrees", "nm", "levels"], WORD] | None = None
    """What a wavefront's numbers are."""
    levels_per_wave: Positive | None = None
    """With `unit: levels`, the number that stands for one wave."""
    array: Text | None = None
    """Which array, or which of red, green and blue, to take where the file holds several."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.unit == "levels" and not self.levels_per_wave:
            message = "Give the number that stands for one wave, such as 256 or 1024."
            raise InputError(message, "levels_per_wave")
        if self.levels_per_wave and self.unit not in ("levels", None):
            raise InputError("This applies to `unit: levels` only.", "levels_per_wave")
        return self


def as_map(setting: Path | MapSettings) -> MapSettings:
    return setting if isinstance(setting, MapSettings) else MapSettings(file=setting)


def _refuse_unit(setting: Path | MapSettings | None, key: str) -> None:
    if isinstance(setting, MapSettings) and (setting.unit or setting.levels_per_wave):
        raise InputError("Only a wavefront has a unit. Remove it.", f"{key}.unit")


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
        _refuse_unit(self.map, "map")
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

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.layers and self.input:
            raise InputError("Layers take the place of `input`. Remove one of the two.", "layers")
        if self.depth and not self.input:
            raise InputError("A depth map needs the picture it belongs to in `input`.", "depth")
        if self.hologram and (self.layers or self.depth):
            raise InputError("A ready-made hologram cannot have layers or depth.", "hologram")
        return self


def has_source(source: SourceSettings) -> bool:
    return bool(source.input or source.layers)


class DeviceSettings(Settings, shorthand="profile"):
    """The SLM: a profile, and any of its values to override. A plain string names the profile."""

    profile: Annotated[str, text_as(profile_name)] = "generic"
    """A name from `holodrive devices`, or a profile file ending in .yaml or .yml."""
    size: Size | None = None
    """Hologram width and height in SLM pixels."""
    pitch_um: Micrometers | None = None
    """The distance between neighboring pixels."""
    fill_factor: FillFactor | None = None
    """The active share of a pixel's area. Without it, pixels are points."""
    refresh_hz: Hertz | None = None
    """Video frames a second."""
    modulation: Modulation | None = None
    """What a pixel does to the light."""
    plane_order: Text | None = None
    """Video bits in the order shown: channels such as GRB, or ranges such as "G0-G7 R7-R0"."""
    planes: Count | None = None
    """How many planes of `plane_order` the device shows."""
    flip_x: Switch | None = None
    """The device mirrors its video input left to right."""
    flip_y: Switch | None = None
    """The device mirrors its video input top to bottom."""
    dc_balance: Switch | None = None
    """Follow each sub-frame with its inverse, which halves the number of sub-frames."""
    phase_table: File | None = None
    """The measured phase of each level of a multi-level device, as .csv, .txt or .npy."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.plane_order:
            parse_plane_order(self.plane_order)
        return self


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
    """How long `optimize` works, relative to its default."""
    steps: Annotated[int, Field(ge=0, le=10_000), NUMBER] | Auto = "auto"
    """The descent steps of `joint`."""
    fidelity: Annotated[float, Field(ge=0.5, le=1), NUMBER] = 0.998
    """The fidelity to aim for in a complex field. A lower one gives more light."""
    carry: Switch = False
    """Let `adaptive` correct each frame's error in the next frame."""


class ImageSettings(Settings):
    """Where the picture goes in the replay field, and what its values mean."""

    window: (
        Annotated[tuple[Corner, Corner, Extent, Extent], NUMBERS]
        | Annotated[Literal["full"], WORD]
        | None
    ) = None
    """x, y, width and height in replay pixels, or full for the whole field made symmetric."""
    fit: Annotated[Fit, WORD] = "contain"
    """How a picture of another shape fills the window."""
    transfer: Annotated[Transfer, WORD] = "srgb"
    """What pixel values mean: sRGB, linear intensity or amplitude."""
    exposure: Annotated[Literal["maximum", "constant"], WORD] = "maximum"
    """Put all light into the picture, or hold the white level by steering the surplus away."""
    rotate: Annotated[Literal[0, 90, 180, 270], WORD] = 0
    """Turn the picture clockwise, in degrees."""
    flip_x: Switch = False
    """Mirror the picture left to right, after turning it."""
    flip_y: Switch = False
    """Mirror the picture top to bottom, after turning it."""
    keystone: Annotated[tuple[Point, Point, Point, Point], LIST] | None = None
    """Where the corners go, clockwise from top left, as [x, y] shares of the window."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.keystone and not _turns_clockwise(self.keystone):
            raise InputError(
                "The corners must outline a convex shape, clockwise from top left with y down, "
                "as in [[0.1, 0], [0.9, 0], [1, 1], [0, 1]].",
                "keystone",
            )
        return self


def _turns_clockwise(points: tuple[tuple[float, float], ...]) -> bool:
    corners = [complex(*point) for point in points]
    edges = [corners[n] - corners[n - 1] for n in range(4)]
    return all((edges[n - 1].conjugate() * edges[n]).imag > 1e-9 for n in range(4))


class OpticsSettings(Settings):
    """The lasers, the beam and the path to the wall."""

    wavelengths_nm: Annotated[
        tuple[Nanometers] | tuple[Nanometers, Nanometers, Nanometers], NUMBERS
    ] = (532.0,)
    """One wavelength, or red, green and blue on successive thirds of the sub-frames."""
    calibration: File | None = None
    """A file from `holodrive calibrate`. Its beam is used, and other corrections add to it."""
    zernike: dict[int, Waves] = Field(default_factory=dict)
    """Noll index to waves RMS added to the hologram, at the shortest wavelength."""
    wavefront: File | MapSettings | None = None
    """A measured phase map to add: a path, or its file with a unit."""
    distance_mm: Distance | None = None
    """Focus at this distance from the SLM instead of in the far field."""
    beam_diameter_mm: Positive | None = None
    """The 1/e² diameter of a centered Gaussian beam. Without it the beam is uniform."""
    beam_map: File | MapSettings | None = None
    """The measured intensity of the beam over the SLM: a linear picture or an array."""
    sinc_compensation: Switch = True
    """Even out the pixels' envelope, where the device's fill factor is known."""
    offsets_px: Annotated[
        tuple[Annotated[tuple[Shift, Shift], NUMBERS], ...], Field(max_length=3), LIST
    ] = ()
    """An [x, y] shift of the picture for each wavelength, in the window's pixels."""

    @field_validator("zernike", mode="wrap")
    @classmethod
    def _in_order(cls, terms: Any, validate: Any) -> dict[int, float]:
        for index in terms if isinstance(terms, dict) else ():
            if isinstance(index, bool) or index not in range(1, limits.NOLL_INDEX + 1):
                expected = f"Expected a Noll index, a whole number from 1 up to {limits.NOLL_INDEX}"
                raise InputError(f"{expected}, not {show(index)}.", join_key(index))
        return dict(sorted(validate(terms).items()))

    @model_validator(mode="after")
    def _check(self) -> Self:
        _refuse_unit(self.beam_map, "beam_map")
        colors = len(self.wavelengths_nm)
        if list(self.wavelengths_nm) != sorted(set(self.wavelengths_nm), reverse=True):
            order = "red, green, blue, from longest to shortest, as in [638, 520, 450]"
            raise InputError(f"Give the wavelengths in the order {order}.", "wavelengths_nm")
        if len(self.offsets_px) not in (0, colors):
            counts = f"{colors} in all, not {len(self.offsets_px)}"
            raise InputError(f"Give one [x, y] pair for each wavelength: {counts}.", "offsets_px")
        if self.beam_map and self.beam_diameter_mm:
            raise InputError("beam_diameter_mm describes the beam too. Keep only one.", "beam_map")
        return self


class OutputSettings(Settings):
    """Where frames are shown."""

    monitor: Corner | Text = "auto"
    """An index or name from `holodrive monitors`, auto, or none."""
    position: Annotated[tuple[Corner, Corner], NUMBERS] | None = None
    """The hologram's top left corner on a larger monitor. The default centers it."""

    @field_validator("monitor")
    @classmethod
    def _lower_keywords(cls, monitor: int | str) -> int | str:
        keyword = str(monitor).lower()
        return keyword if keyword in ("auto", "none") else monitor
