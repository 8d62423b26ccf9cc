"""What the readers that use Pillow share."""

import io
import logging
import re
from importlib import import_module
from typing import IO, Literal

import numpy as np
from PIL import ExifTags, Image, ImageFile

from holodrive import limits
from holodrive.files.formats import check_size
from holodrive.files.stored import Request

log = logging.getLogger(__name__)

Curve = Literal["linear", "hdr"] | None
CURVES: dict[int, Curve] = {8: "linear", 9: "hdr", 10: "hdr", 16: "hdr", 18: "hdr"}
"""By the code points of ITU-T H.273, which PNG, HEIF and FFmpeg all use."""
CURVE_WARNINGS = {
    "hdr": "is HDR and will look flat. Tone-map it to SDR first.",
    "linear": "holds linear light, which needs `image.transfer: linear`.",
}


def open_image(
    file: IO[bytes], kind: str, most_pixels: int = limits.PICTURE_PIXELS
) -> ImageFile.ImageFile:
    """Read a picture's header. `Image.open` would apply its own, process-wide size limit."""
    file.seek(0)
    image = getattr(import_module(f"PIL.{kind}ImagePlugin"), f"{kind}ImageFile")(file)
    check_size(image.width, image.height, most_pixels)
    return image


def is_animated(file: IO[bytes], kind: str, most_pixels: int = limits.PICTURE_PIXELS) -> bool:
    # A still AVIF says so at once, and may be of a kind that Pillow does not open.
    file.seek(0)
    if kind not in ("Gif", "WebP", "Png") and not (kind == "Avif" and b"avis" in file.read(64)):
        return False
    return getattr(open_image(file, kind, most_pixels), "is_animated", False)


def profile_curve(profile: bytes | None) -> Curve:
    """The curve that an ICC profile states by its code point, or else by its name."""
    if found := re.search(rb"cicp\0{4}.(.)", profile or b"", re.DOTALL):
        return CURVES.get(found[1][0])
    words = (profile or b"").replace(b"\0", b"")
    return "hdr" if re.search(rb"(2100|2020|P3)[ _\w.;]{0,20}(PQ|HLG)|ST ?2084", words) else None


def first_of(count: int) -> tuple[str, ...]:
    return (f"holds {count:,} images. Only the first is used.",) * (count > 1)


def inverting_palette(image: Image.Image, request: Request) -> tuple[str, ...]:
    """Such a palette may be a hint for display, or the way in which a program stores its greys."""
    if request.as_shown or image.mode != "P":
        return ()
    remark = (
        "has a palette from white to black, and is taken as it looks, with white highest. If its"
        " stored numbers are meant, save it without that palette."
    )
    return (remark,) * (image.getpalette() == np.arange(256)[::-1].repeat(3).tolist())


def image_values(image: Image.Image, turn: bool = True) -> np.ndarray:
    """A Pillow image of any mode as upright grey or RGB values, with alpha if it has any."""
    image.load()
    orientation = exif_orientation(image) if turn else 1
    if image.mode in ("CMYK", "LAB"):
        image = _to_srgb(image)
    if image.mode in ("1", "L") or image.mode.startswith(("I", "F")):
        values = np.asarray(image.convert("L") if image.mode == "1" else image)
        if "transparency" in image.info:
            values = _keyed(values, image.info["transparency"])
    elif image.mode in ("LA", "La"):
        values = np.asarray(image.convert("LA"))
    else:
        mode = "RGBA" if image.has_transparency_data else "RGB"
        values = np.asarray(image if image.mode == mode else image.convert(mode))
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
