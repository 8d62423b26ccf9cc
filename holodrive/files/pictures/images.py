"""What the readers of all picture formats share."""

import io
import logging
from dataclasses import dataclass

import numpy as np
from PIL import ExifTags, Image

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Stored:
    """(H, W) or (H, W, C) values, with any alpha last and not multiplied in.

    `white` is the integer that means white, where the array's type does not tell. `left_out`
    says what else the file holds, as a sentence without its subject.
    """

    values: np.ndarray
    white: int | None = None
    left_out: str = ""


def image_values(image: Image.Image) -> np.ndarray:
    """A Pillow image of any mode as upright grey or RGB values, with alpha if it has any."""
    image.load()
    orientation = exif_orientation(image)
    if image.mode in ("CMYK", "LAB"):
        image = _to_srgb(image)
    if image.mode in ("1", "L") or image.mode.startswith(("I", "F")):
        values = np.asarray(image.convert("L") if image.mode == "1" else image)
        if "transparency" in image.info:
            values = _keyed(values, image.info["transparency"])
    elif image.mode in ("LA", "La"):
        values = np.asarray(image.convert("LA"))
    else:
        values = np.asarray(image.convert("RGBA" if image.has_transparency_data else "RGB"))
    return upright(values, orientation)


def upright(values: np.ndarray, orientation: int) -> np.ndarray:
    """Undo one of the eight EXIF orientations."""
    if orientation in (5, 6, 7, 8):
        values = values.swapaxes(0, 1)
    if orientation in (2, 3, 6, 7):
        values = values[:, ::-1]
    return values[::-1] if orientation in (3, 4, 7, 8) else values


def _keyed(grey: np.ndarray, transparent: int) -> np.ndarray:
    return np.dstack([grey, (grey != transparent) * grey.dtype.type(np.iinfo(grey.dtype).max)])


def exif_orientation(image: Image.Image) -> int:
    try:
        return image.getexif().get(ExifTags.Base.Orientation, 1)
    except (SyntaxError, ValueError, OSError):
        log.warning("The picture's EXIF data is damaged, so it is shown as stored.")
        return 1


def _to_srgb(image: Image.Image) -> Image.Image:
    """Inks mean little without their profile, so this is the one case that uses it."""
    from PIL import ImageCms

    if image.mode == "CMYK" and (profile := image.info.get("icc_profile")):
        try:
            inks, screen = (
                ImageCms.ImageCmsProfile(io.BytesIO(profile)),
                ImageCms.createProfile("sRGB"),
            )
            return ImageCms.profileToProfile(image, inks, screen, outputMode="RGB") or image
        except (ImageCms.PyCMSError, OSError):
            log.warning("The picture's CMYK profile is unusable, so its colors are approximate.")
    return image.convert("RGB")
