"""Whether the work on one still can serve the next."""

from operator import attrgetter

import numpy as np

from holodrive.system.optical_system import OpticalSystem
from holodrive.targets.scene import Layers, Picture, Scene

_SAMPLES_A_SIDE = 256
_SMALL, _SMALL_OF_LIT = 0.01, 0.25
"""The mean square of a small change: at most these shares of white's, and of the picture's own."""


def same_light(old: OpticalSystem, new: OpticalSystem) -> bool:
    """The two differ at most in their source and their monitor."""
    if old is new:
        return True
    settings = [one.session.model_dump(exclude={"source", "output"}) for one in (old, new)]
    # Files that the settings name may have been saved again meanwhile.
    parts = attrgetter("size", "pitch_um", "flip_x", "flip_y", "slots", "panel.transmissions")
    return (
        settings[0] == settings[1]
        and old.pupil is new.pupil
        and all(map(np.array_equal, parts(old.device), parts(new.device)))
    )


def is_same(old: Scene, new: Scene) -> bool:
    pairs = _pairs(old, new)
    return bool(pairs) and all(a.dtype == b.dtype and np.array_equal(a, b) for a, b in pairs)


def is_small_change(old: Scene, new: Scene) -> bool:
    """Such as another digit in a corner."""
    pairs = [(_sampled(a), _sampled(b)) for a, b in _pairs(old, new)]
    return bool(pairs) and all(
        np.mean((a - b) ** 2) <= min(_SMALL, _SMALL_OF_LIT * min(np.mean(a**2), np.mean(b**2)))
        for a, b in pairs
    )


def _pairs(old: Scene, new: Scene) -> list[tuple[np.ndarray, np.ndarray]]:
    """The pixels of matching pictures, or none if the scenes differ in their build."""
    if isinstance(old, Picture) and isinstance(new, Picture):
        pictures = [(old, new)]
    elif isinstance(old, Layers) and isinstance(new, Layers):
        same = (old.distances_mm, old.z_um) == (new.distances_mm, new.z_um)
        pictures = list(zip(old.pictures, new.pictures, strict=True)) if same else []
    else:
        return []
    if any(
        (a.pixels.shape, a.pixel_aspect) != (b.pixels.shape, b.pixel_aspect) for a, b in pictures
    ):
        return []
    return [(a.pixels, b.pixels) for a, b in pictures]


def _sampled(pixels: np.ndarray) -> np.ndarray:
    """In 0..1."""
    down, across = (-(-side // _SAMPLES_A_SIDE) for side in pixels.shape[:2])
    white = np.iinfo(pixels.dtype).max if pixels.dtype.kind == "u" else 1
    return pixels[::down, ::across] / np.float32(white)
