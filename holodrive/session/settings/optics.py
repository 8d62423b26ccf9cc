"""The lasers, the beam and the path to the wall."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from holodrive import limits
from holodrive.errors import InputError
from holodrive.session.messages import show
from holodrive.session.model import Settings
from holodrive.session.origins import join_key
from holodrive.session.settings.maps import MapSettings, refuse_unit
from holodrive.session.settings.quantities import Distance, Nanometers, Positive, Shift, Waves
from holodrive.session.values import LIST, NUMBERS, WORD, File, Switch


class OpticsSettings(Settings):
    """The lasers, the beam and the path to the wall."""

    wavelengths_nm: Annotated[
        tuple[Nanometers] | tuple[Nanometers, Nanometers, Nanometers], NUMBERS
    ] = (532.0,)
    """One wavelength, or red, green and blue on successive thirds of the sub-frames."""
    lasers: Annotated[Literal["modulated", "fixed"], WORD] = "modulated"
    """You set the lasers to each frame's laser_powers, or hues are right at constant powers."""
    calibration: File | None = None
    """A file from `holodrive calibrate`. Its beam is used, and other corrections add to it."""
    zernike: dict[int, Waves] = Field(default_factory=dict)
    """Noll index to waves RMS added to the hologram, at the shortest wavelength."""
    wavefront: File | MapSettings | None = None
    """A measured phase map to add: a path, or its file with a unit."""
    distance_mm: Distance | None = None
    """Focus at this distance from the SLM instead of in the far field."""
    focal_length_mm: Distance | None = None
    """Of the lens that forms the replay field. With it, positions can be in microns."""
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
        refuse_unit(self.beam_map, "beam_map")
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
