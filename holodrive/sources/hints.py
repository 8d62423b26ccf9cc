"""Warnings about a source that is probably not what its user means."""

import logging
from pathlib import Path

import numpy as np

from holodrive.rendered.reading import is_rendered
from holodrive.targets.scene import Picture

log = logging.getLogger(__name__)

SAMPLE = 256
"""The side of the central square that is looked at."""


def hint(path: Path, first: Picture) -> None:
    """Say so if a file's first picture is a hologram, or too dark to be meant."""
    pixels = first.pixels
    if path.is_file() and is_rendered(path):
        log.warning("%s already holds holograms. Show it with `holodrive play`.", path)
    elif looks_like_hologram(pixels):
        log.warning(
            "%s looks like a hologram, but is taken as a picture to make one of. To show it as it "
            "is, use `holodrive play`.",
            path,
        )
    elif pixels.dtype == np.uint16 and path.is_file() and 0 < (top := pixels.max()) < 4096:
        log.warning(
            "%s is nearly black: its brightest value is %d of 65535. If it comes from a camera of "
            "10 or 12 bits, scale it to 16.",
            path,
            top,
        )
    elif path.is_file() and (top := pixels.max()) <= (4 if pixels.dtype == np.uint8 else 0):
        log.warning(
            "%s is black, or transparent: its brightest value is %d. If it is a mask, save it with"
            " white for its lit parts.",
            *(path, top),
        )


def looks_like_hologram(pixels: np.ndarray) -> bool:
    """Fine, irregular grain of full contrast, with half of the pixels bright in every part."""
    height, width = (min(side, SAMPLE) // 4 * 4 for side in pixels.shape[:2])
    if min(height, width) < 32 or pixels.dtype != np.uint8:
        return False
    top, left = (pixels.shape[0] - height) // 2, (pixels.shape[1] - width) // 2
    sample = np.atleast_3d(pixels[top : top + height, left : left + width])[..., 0]
    bright = sample >= 128
    shares = bright.reshape(4, height // 4, 4, width // 4).mean(axis=(1, 3))
    changes = max(np.diff(bright, axis=axis).mean() for axis in (0, 1))
    is_irregular = len(np.unique(bright, axis=0)) > 0.9 * height
    return (
        bool(abs(shares - 0.5).max() < 0.2 and changes > 0.2 and sample.std() > 60) and is_irregular
    )
