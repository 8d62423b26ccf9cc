"""A file of measured values."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, model_validator

from holodrive.errors import InputError
from holodrive.files.units import unit_in
from holodrive.session.model import Settings
from holodrive.session.settings.quantities import Positive
from holodrive.session.values import WORD, File, Text

MapUnit = Literal["radians", "waves", "degrees", "nm", "um", "mm", "m", "levels"]
PartName = Annotated[Text, BeforeValidator(lambda name: str(name) if type(name) is int else name)]
"""A name, or the number of a plane or page."""


def _plain_unit(word: Any) -> Any:
    """Any spelling will do, such as µm or microns."""
    return (unit_in(word) or word) if isinstance(word, str) and word.isalpha() else word


class MapSettings(Settings):
    """A file of measured values, and how to read it."""

    file: File
    """A table, an array or a picture."""
    unit: Annotated[MapUnit, BeforeValidator(_plain_unit), WORD] | None = None
    """What a wavefront's numbers are. Without it, the unit that the file states counts."""
    levels_per_wave: Positive | None = None
    """With `unit: levels`, the number that stands for one wave."""
    array: PartName | None = None
    """Which array, plane, page, channel, table or column to take where the file holds several."""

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


def refuse_unit(setting: Path | MapSettings | None, key: str) -> None:
    if isinstance(setting, MapSettings) and (setting.unit or setting.levels_per_wave):
        raise InputError("Only a wavefront has a unit. Remove it.", f"{key}.unit")
