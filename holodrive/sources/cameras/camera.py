"""What every camera has in common."""

import logging
from importlib import import_module
from types import ModuleType
from typing import NamedTuple, Protocol

import numpy as np

from holodrive.errors import InputError, install_extra

USUAL_EXPOSURES_S = 1e-4, 10.0
"""For a driver that states no limits."""


class Camera(Protocol):
    """An open camera. Opening one raises InputError, and a failed picture HolodriveError."""

    exposure_range_s: tuple[float, float] | None
    """The shortest and longest exposure, or None if it cannot be set."""

    def capture(self, exposure_s: float) -> np.ndarray:
        """(H, W) or (H, W, 3) linear values, from an exposure that begins after the call."""

    def close(self) -> None: ...


class FoundCamera(NamedTuple):
    spec: str
    """What opens it."""
    description: str


def driver(module: str, extra: str) -> ModuleType:
    """Import a camera's library, or say how to install it."""
    level = logging.root.level
    try:
        return import_module(module)
    except ImportError as error:
        package = module.partition(".")[0].replace("_", "-")
        raise InputError(
            f"These cameras need {package} ({error}). Install it with: {install_extra(extra)}"
        ) from None
    finally:
        logging.root.setLevel(level)  # pymmcore-plus lowers it, which floods the caller's log.
