"""The keys of a device profile."""

import cmath
import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from holodrive.errors import InputError
from holodrive.session.model import Settings, Version
from holodrive.session.plane_order import parse_plane_order
from holodrive.session.settings import Modulation
from holodrive.session.settings.quantities import (
    BinaryLevels,
    Count,
    CrosstalkPixels,
    FillFactor,
    Hertz,
    Micrometers,
    Size,
    Waves,
)
from holodrive.session.values import LIST, NUMBER, NUMBERS, WORD, File, Switch, Text

GREY_LEVELS = 256
Bit = Annotated[int, Field(ge=0, le=3), NUMBER]
Row = Annotated[tuple[Bit, Bit], NUMBERS]


class Electrodes(Settings):
    """A pixel that takes its level from one plane of 2×2 video pixels, as on the TI PLM."""

    layout: Annotated[tuple[Row, Row], LIST]
    """Which bit of a level's code each video pixel holds, as [top row, bottom row]."""
    codes: Annotated[
        tuple[Annotated[int, Field(ge=0, le=15), NUMBER], ...], Field(max_length=16), LIST
    ]
    """The code of each level."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len({*self.layout[0], *self.layout[1]}) != 4:
            raise InputError("Name each of the bits 0 to 3 once.", "layout")
        if len(set(self.codes)) < max(len(self.codes), 2):
            raise InputError("Give two or more levels, each with a code of its own.", "codes")
        return self


class Profile(Settings):
    """An SLM. Keys that a session's `device` has too mean the same here."""

    version: Version = 1
    description: Text | None = None
    size: Size
    pitch_um: Micrometers
    grid: Annotated[Literal["square", "diamond"], WORD] = "square"
    fill_factor: FillFactor | None = None
    refresh_hz: Hertz = 60.0
    modulation: Modulation = "binary-phase"
    plane_order: Text | None = None
    planes: Count | None = None
    flip_x: Switch = False
    flip_y: Switch = False
    dc_balance: Switch = False
    electrodes: Electrodes | None = None
    phases_waves: Annotated[tuple[Waves, ...], Field(max_length=GREY_LEVELS), LIST] = ()
    """The nominal phase of each level. The default is even steps over one wave."""
    phase_table: File | None = None
    levels: BinaryLevels | None = None
    crosstalk_px: CrosstalkPixels | None = None
    sources: Annotated[tuple[Text, ...], LIST] = ()
    unconfirmed: Annotated[tuple[Text, ...], LIST] = ()

    @property
    def binary(self) -> bool:
        return self.modulation != "multilevel-phase"

    @property
    def grey(self) -> bool:
        """A pixel's level is its grey value, so a video frame is one hologram."""
        return not self.binary and self.electrodes is None

    @property
    def level_count(self) -> int:
        if self.electrodes:
            return len(self.electrodes.codes)
        return 2 if self.binary else GREY_LEVELS

    @property
    def bits(self) -> list[int]:
        """The planes that the device shows, in order, as bits of a video pixel."""
        return parse_plane_order(self.plane_order or "RGB")[: self.planes]

    @model_validator(mode="after")
    def _check_modulation(self) -> Self:
        if self.binary:
            self._refuse("a binary device", "electrodes")
            self._refuse("a binary device, which takes `levels`", "phases_waves", "phase_table")
        else:
            self._refuse("a multi-level device", "dc_balance")
            self._refuse("a multi-level device, which takes `phase_table`", "levels")
        if any(self.crosstalk_px or ()) and (
            self.modulation == "binary-amplitude" or self.grid == "diamond"
        ):
            self._refuse("mirrors, which do not pull on each other", "crosstalk_px")
        if self.levels:
            first, second = (cmath.rect(one, math.tau * waves) for one, waves in self.levels)
            if abs(first - second) < 0.05:
                raise InputError(
                    "These two levels give almost the same light. Each is [amplitude, phase in"
                    " waves], so a step of 0.85π is [[1, 0], [1, 0.425]].",
                    "levels",
                )
        if self.grey:
            self._refuse("a device that shows one grey picture a frame", "plane_order", "planes")
        if len(self.phases_waves) not in (0, self.level_count):
            counts = f"{self.level_count} in all, not {len(self.phases_waves)}"
            raise InputError(f"Give one phase for each level: {counts}.", "phases_waves")
        return self

    @model_validator(mode="after")
    def _check_planes(self) -> Self:
        count = len(self.bits)
        if self.planes and self.planes > count:
            raise InputError(f"plane_order has only {count} planes. Use at most {count}.", "planes")
        if self.dc_balance and count % 2:
            message = f"DC balance pairs the planes, and {count} is odd. Use an even number."
            raise InputError(message, "dc_balance")
        return self

    def _refuse(self, device: str, *keys: str) -> None:
        for key in keys:
            if getattr(self, key):
                message = f"This does not apply to {device}. Remove it, or change `modulation`."
                raise InputError(message, key)
