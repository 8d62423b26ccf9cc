"""The SLM."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from holodrive.files.paths import profile_name
from holodrive.session.model import Settings
from holodrive.session.plane_order import parse_plane_order
from holodrive.session.settings.quantities import (
    BinaryLevels,
    Count,
    CrosstalkPixels,
    FillFactor,
    Hertz,
    Micrometers,
    Size,
)
from holodrive.session.values import WORD, File, Switch, Text, text_as

Modulation = Annotated[Literal["binary-phase", "binary-amplitude", "multilevel-phase"], WORD]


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
    levels: BinaryLevels | None = None
    """The measured [amplitude, phase in waves] of each of a binary device's two levels."""
    crosstalk_px: CrosstalkPixels | None = None
    """The standard deviation of the Gaussian that blurs the phase: one number, or [x, y]."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.plane_order:
            parse_plane_order(self.plane_order)
        return self
