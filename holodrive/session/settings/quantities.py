"""The kinds of number that settings hold, with their bounds."""

from typing import Annotated, Literal

from pydantic import Field

from holodrive import limits
from holodrive.files.paths import source_name
from holodrive.session.values import LIST, NUMBER, NUMBERS, WORD, text_as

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
_Level = Annotated[tuple[Share, Annotated[float, Field(ge=-1, le=1), NUMBER]], NUMBERS]
BinaryLevels = Annotated[tuple[_Level, _Level], LIST]
CrosstalkPixels = Annotated[
    tuple[Annotated[float, Field(ge=0, le=4), NUMBER], ...],
    Field(min_length=1, max_length=2),
    NUMBERS,
]
SourceName = Annotated[str, text_as(source_name)]
