"""Pictures that a Python caller already holds."""

from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageFile

from holodrive.errors import InputError
from holodrive.files.formats import check_size, reading
from holodrive.files.pictures.images import image_values
from holodrive.files.pictures.pixels import to_pixels
from holodrive.sources.pictures import load_picture
from holodrive.targets.scene import Picture


def as_picture(image: Any) -> Picture:
    """A checked copy of a Pillow image, an array, nested lists or a host DLPack tensor."""
    if not isinstance(image, Image.Image):
        with reading("The array"):
            return Picture(to_pixels(_as_array(image)))
    if path := _unread_file(image):
        return load_picture(path)
    with reading("The image"):
        check_size(*image.size)
        return Picture(to_pixels(image_values(image)))


def _unread_file(image: Image.Image) -> Path | None:
    """The file behind an image that is only opened so far, where Pillow would lose bits."""
    if not isinstance(image, ImageFile.ImageFile) or image.format not in ("PNG", "TIFF"):
        return None
    if image.tile and image.tell() == 0 and isinstance(image.filename, str):
        return path if (path := Path(image.filename)).is_file() else None
    return None


def _as_array(image: Any) -> np.ndarray:
    try:
        if isinstance(image, np.ma.MaskedArray):
            return image.filled(0)
        if hasattr(image, "__dlpack__") and not isinstance(image, np.ndarray):
            return np.from_dlpack(image)
        array = np.asarray(image)
    except (ValueError, TypeError, BufferError, RuntimeError) as error:
        raise InputError(
            f"Cannot read this {type(image).__name__} as a picture. "
            "Give a rectangular array in host memory."
        ) from error
    if array.ndim == 0:
        raise InputError(
            f"A picture cannot be a {type(image).__name__}. Give a path, an image or an array."
        )
    return array
