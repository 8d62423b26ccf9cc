"""Writing one picture."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, PngImagePlugin

from holodrive.errors import InputError
from holodrive.files.atomic import replacing

PICTURE_OPTIONS: Mapping[str, Mapping[str, Any]] = {
    ".png": {},
    ".bmp": {},
    ".tif": {},
    ".tiff": {},
    ".webp": {"lossless": True},
    ".jpg": {"quality": 95, "subsampling": 0},
    ".jpeg": {"quality": 95, "subsampling": 0},
}


def write_picture(
    path: str | Path, array: np.ndarray, text: Mapping[str, str] | None = None
) -> None:
    """Write (H, W) or (H, W, 3) uint8 in the format that the suffix names. A PNG keeps `text`."""
    suffix = Path(path).suffix.lower()
    if suffix not in PICTURE_OPTIONS:
        raise InputError(
            f"Cannot write a picture as {path}. End its name in {', '.join(PICTURE_OPTIONS)}."
        )
    chunks = PngImagePlugin.PngInfo()
    for key, value in (text or {}).items():
        chunks.add_text(key, value)
    with replacing(path) as temporary:
        Image.fromarray(array).save(
            temporary,
            Image.registered_extensions()[suffix],
            pnginfo=chunks,
            **PICTURE_OPTIONS[suffix],
        )
