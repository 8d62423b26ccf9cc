"""Where frames are shown."""

from typing import Annotated

from pydantic import field_validator

from holodrive.session.model import Settings
from holodrive.session.settings.quantities import Corner
from holodrive.session.values import NUMBERS, Text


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
