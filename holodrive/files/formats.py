"""Telling files apart by their content, and turning decoders' failures into plain messages."""

import errno
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import IO

from PIL import Image, ImageFile

from holodrive import limits
from holodrive.errors import HolodriveError, InputError
from holodrive.files.paths import require_file

# A format that Pillow reads goes by the name of its plugin.
SIGNATURES = {
    "Png": rb"\x89PNG",
    "Jpeg": rb"\xff\xd8\xff",
    "Bmp": rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\0\0\0",
    "Tiff": rb"II[*+]\0|MM\0[*+]",
    "WebP": rb"RIFF....WEBP",
    "Gif": rb"GIF8[79]a",
    "Ppm": rb"P[1-6]\s",
    "Avif": rb"....ftyp(avi[fs]|mif1.{4}(.{4}){0,3}avif)",
    "heic": rb"....ftyp(hei[cxms]|mif1)",
    "npy": rb"\x93NUMPY",
}
PICTURE_KINDS = "PNG, JPEG, BMP, TIFF, WebP, GIF, AVIF, HEIC, PNM or .npy"
NEEDS_CODECS = (
    "is compressed in a way that needs another package. "
    "Run `pip install imagecodecs`, or save it uncompressed."
)
_UNSUPPORTED = re.compile(
    r"(?i)unsupported|not (yet )?(supported|implemented)|cannot handle|unknown (pixel|raw) mode"
)


def identify(path: Path) -> str | None:
    """The key in `SIGNATURES` that a file's first bytes match, if any."""
    return kind_of(first_bytes(path))


def first_bytes(path: Path) -> bytes:
    with reading(path):
        require_file(path)
        if not path.is_file():
            raise InputError(f"{path} is not a plain file. Name a file.")
        with path.open("rb") as file:
            start = file.read(1024)
    if not start:
        raise InputError(f"{path} is empty. Save or copy it again.")
    return start


def kind_of(start: bytes, signatures: Mapping[str, bytes] = SIGNATURES) -> str | None:
    matches = (kind for kind, mark in signatures.items() if re.match(mark, start, re.DOTALL))
    return next(matches, None)


def open_image(
    file: IO[bytes], kind: str, most_pixels: int = limits.PICTURE_PIXELS
) -> ImageFile.ImageFile:
    """Read a picture's header. `Image.open` would apply its own, process-wide size limit."""
    file.seek(0)
    image = getattr(import_module(f"PIL.{kind}ImagePlugin"), f"{kind}ImageFile")(file)
    check_size(image.width, image.height, most_pixels)
    return image


def check_size(width: int, height: int, most_pixels: int = limits.PICTURE_PIXELS) -> None:
    if width * height > most_pixels or max(width, height) > limits.PICTURE_SIDE:
        raise ValueProblem(
            f"has {width}×{height} pixels, over the limit of {most_pixels:,} in all and "
            f"{limits.PICTURE_SIDE:,} a side. Scale it down."
        )


class ValueProblem(Exception):
    """What is wrong with some pixels, as a sentence that `reading` gives a subject."""


@contextmanager
def reading(name: Path | str) -> Iterator[None]:
    """Report any failure to read `name` as bad input. A library's own words stay in the cause."""
    try:
        yield
    except (HolodriveError, MemoryError):
        raise
    except ValueProblem as problem:
        raise InputError(f"{name} {problem}") from None
    except Image.DecompressionBombError as error:
        raise InputError(f"{name} has too many pixels for its format. Scale it down.") from error
    except Exception as error:  # Decoders raise nearly every type on a damaged file.
        if isinstance(error, NotImplementedError) or _UNSUPPORTED.search(str(error)):
            raise InputError(
                f"{name} uses a variant of its format that holodrive cannot read. "
                "Save it again with common settings, or in another format."
            ) from error
        # EINVAL is a seek to where a damaged header points.
        if isinstance(error, OSError) and error.strerror and error.errno != errno.EINVAL:
            raise InputError(f"Cannot read {name}: {error.strerror}.") from error
        raise InputError(f"{name} is truncated or damaged. Save or copy it again.") from error
