"""What a rendered file says about itself."""

import itertools
import json
import logging
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from holodrive import __version__
from holodrive.errors import InputError
from holodrive.rendered.powers import checked_powers
from holodrive.session import Session

log = logging.getLogger(__name__)

FORMAT = 1
TAG = "HOLODRIVE"
"""The PNG text chunk or Matroska tag that holds the header, as JSON."""
TAG_CHARACTERS = 8_000_000
"""FFmpeg reads no tag over 16 MB, so hours of laser powers go on in HOLODRIVE_1, HOLODRIVE_2..."""


@dataclass(frozen=True, eq=False)
class Header:
    session: Session | None
    refresh_hz: float
    count: int
    laser_powers: np.ndarray | None = None
    """(count, lasers) shares of full power. Older files have none."""

    def to_json(self) -> str:
        settings = self.session and self.session.model_dump(mode="json", exclude_none=True)
        return json.dumps(
            {
                "format": FORMAT,
                "holodrive": __version__,
                "refresh_hz": self.refresh_hz,
                "frames": self.count,
                "session": settings,
                "laser_powers": None if self.laser_powers is None else self.laser_powers.tolist(),
            }
        )

    def to_tags(self) -> dict[str, str]:
        text = self.to_json()
        starts = range(0, len(text), TAG_CHARACTERS)
        return {_tag(part): text[at : at + TAG_CHARACTERS] for part, at in enumerate(starts)}

    @classmethod
    def from_tags(cls, tags: Mapping[Any, Any], path: Path) -> Self | None:
        parts = itertools.takewhile(bool, (tags.get(_tag(part), "") for part in itertools.count()))
        text = "".join(parts)
        return cls.from_json(text, path) if text else None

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
        stated = data.get("laser_powers")
        powers = None if stated is None else checked_powers(stated, count)
        return cls(_session_from(data["session"], path), refresh_hz, count, powers)


def _tag(part: int) -> str:
    return f"{TAG}_{part}" if part else TAG


def _session_from(settings: dict[str, Any], path: Path) -> Session | None:
    """A file from another system may name its source by a path that means nothing here."""
    for attempt in (settings, {**settings, "source": None}):
        with suppress(InputError):
            return Session().patched(attempt)
    log.warning("The settings in %s cannot be used here, and are ignored.", path)
    return None
