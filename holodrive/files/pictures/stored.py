"""A picture file's values as they are stored, turned upright."""

import io
import logging
from pathlib import Path
from typing import IO

import numpy as np

from holodrive import limits
from holodrive.files.arrays.npy import npy_shape
from holodrive.files.formats import (
    PICTURE_KINDS,
    ValueProblem,
    check_size,
    identify,
    kind_of,
    open_image,
    reading,
)
from holodrive.files.pictures.images import Stored, exif_orientation, image_values, upright
from holodrive.files.pictures.pixels import check_shape

log = logging.getLogger(__name__)


def read_stored(path: Path, as_shown: bool = False) -> Stored:
    """The first picture in a file, whatever the file's name says.

    `as_shown` applies the colors and display ranges that a microscope's TIFF may state.
    """
    kind = identify(path)
    with reading(path), path.open("rb") as file:
        return _read(file, str(path), kind, limits.PICTURE_PIXELS, as_shown)


def read_still(data: bytes, name: str, most_pixels: int) -> Stored:
    """The picture in a file's bytes, as shown. A larger one is refused before it is decoded."""
    file, kind = io.BytesIO(data), kind_of(data)
    with reading(name):
        if is_animated(file, kind, most_pixels):
            raise ValueProblem("is an animation. Give a still picture.")
        return _read(file, name, kind, most_pixels, as_shown=True)


def is_animated(
    file: IO[bytes], kind: str | None, most_pixels: int = limits.PICTURE_PIXELS
) -> bool:
    if kind not in ("Gif", "WebP", "Png", "Avif"):
        return False
    return getattr(open_image(file, kind, most_pixels), "is_animated", False)


def _read(file: IO[bytes], name: str, kind: str | None, most_pixels: int, as_shown: bool) -> Stored:
    if kind is None:
        raise ValueProblem(f"is not a picture. Save it as {PICTURE_KINDS}.")
    if kind == "npy":
        stored = _read_array(file, most_pixels)
    elif kind == "Png":
        stored = read_png(file, most_pixels)
    elif kind == "Tiff":
        from holodrive.files.pictures.tiff import read_tiff

        stored = read_tiff(file, most_pixels, as_shown)
    elif kind == "heic":
        from holodrive.files.pictures.heic import read_heic

        stored = read_heic(file, most_pixels)
    else:
        image = open_image(file, kind, most_pixels)
        # Pillow widens a PNM of more than 8 bits to 16, in a 32-bit type.
        stored = Stored(image_values(image), 65535 if (kind, image.mode) == ("Ppm", "I") else None)
    if stored.left_out:
        log.warning("%s %s", name, stored.left_out)
    return stored


def _read_array(file: IO[bytes], most_pixels: int) -> Stored:
    shape = npy_shape(file, file.seek(0, io.SEEK_END))
    if len(shape) == 4 and shape[3] == 3:
        raise ValueProblem(
            f"has shape {shape}, as rendered holograms do. Show those with `holodrive play`, or "
            "give one picture of shape (height, width, 3)."
        )
    check_shape(shape)
    check_size(shape[1], shape[0], most_pixels)
    return Stored(np.load(file, allow_pickle=False))


def read_png(file: IO[bytes], most_pixels: int = limits.PICTURE_PIXELS) -> Stored:
    open_image(file, "Png", most_pixels).verify()  # Decoding alone skips the checksums.
    file.seek(0)
    depth, color_type = file.read(26)[24:]
    image = open_image(file, "Png", most_pixels)
    if depth == 16 and color_type != 0:
        from holodrive.files.pictures.decoded import decode_samples

        orientation = exif_orientation(image)
        file.seek(0)
        return Stored(upright(decode_samples(file.read(), "png"), orientation))
    if color_type == 0 and depth < 8 and image.info.get("transparency", 256) < 2**depth:
        # Pillow widens the pixels to 8 bits, but not the value that marks them transparent.
        image.info["transparency"] *= 255 // (2**depth - 1)
    return Stored(image_values(image))
