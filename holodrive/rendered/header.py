"""What a rendered file says about itself."""

import json
import logging
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from holodrive import __version__
from holodrive.errors import InputError
from holodrive.session import Session

log = logging.getLogger(__name__)

FORMAT = 1
TAG = "HOLODRIVE"
"""The PNG text chunk or Matroska tag that holds the header, as JSON."""


@dataclass(frozen=True)
class Header:
    session: Session | None
    refresh_hz: float
    count: int

    def to_json(self) -> str:
        settings = self.session and self.session.model_dump(mode="json", exclude_none=True)
        return json.dumps(
            {
                "format": FORMAT,
                "holodrive": __version__,
                "refresh_hz": self.refresh_hz,
                "frames": self.count,
                "session": settings,
            }
        )

    @classmethod
    def from_json(cls, text: str, path: Path) -> Self:
        data = json.loads(text)
        if data["format"] != FORMAT:
            raise InputError(
                f"{path} is in format {data['format']!r}, and this holodrive reads format "
                f"{FORMAT}. Upgrade holodrive."
            )
        refresh_hz, count = float(data["refresh_hz"]), int(data["frames"])
        if not (0 < refresh_hz < float("inf") and count > 0):
            raise ValueError("its header has no valid rate or length")
        return cls(_session_from(data["session"], path), refresh_hz, count)


def _session_from(settings: dict[str, Any], path: Path) -> Session | None:
    """A file from another system may name its source by a path that means nothing here."""
    for attempt in (settings, {**settings, "source": None}):
        with suppress(InputError):
            return Session().patched(attempt)
    log.warning("The settings in %s cannot be used here, and are ignored.", path)
    return None
