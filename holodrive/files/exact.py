"""A hologram's values from a file that cannot have changed any of them."""

from itertools import islice
from typing import IO, Any

import numpy as np

from holodrive import limits
from holodrive.files.formats import NEEDS_CODECS, ValueProblem, check_size, open_image
from holodrive.files.pictures.images import image_values
from holodrive.files.pictures.stored import read_png

REMEDY = "Save it as .npy, PNG, BMP or lossless TIFF."
_LOSSLESS_TIFF = (
    *("NONE", "LZW", "PACKBITS", "DEFLATE", "ADOBE_DEFLATE", "LZMA", "ZSTD"),
    *("CCITTRLE", "CCITTFAX3", "CCITTFAX4", "CCITT_T4", "CCITT_T6"),
)


def exact_pages(
    file: IO[bytes], kind: str | None, most_pixels: int = limits.PICTURE_PIXELS
) -> np.ndarray:
    """(pages, H, W, 1 or 3) values of an opaque picture file of that `identify` kind.

    Values of one bit come as 0 and 255. Call it within `reading`.
    """
    if kind not in ("Png", "Bmp", "Tiff"):
        what = f"is {kind.upper()}, which may be lossy" if kind else "is not a picture"
        raise ValueProblem(f"{what}, and one step of error ruins a hologram. {REMEDY}")
    if kind == "Tiff":
        return _tiff_pages(file, most_pixels)
    if kind == "Png":
        return _opaque(read_png(file, most_pixels).values)[None]
    return _opaque(image_values(open_image(file, kind, most_pixels)))[None]


def _opaque(values: np.ndarray) -> np.ndarray:
    values = np.atleast_3d(values)
    if values.shape[2] in (2, 4):
        if values.dtype != np.uint8 or values[..., -1].min() < 255:
            raise ValueProblem("is not opaque 8-bit RGB or grey, so it is no hologram.")
        return values[..., :-1]
    return values


def _tiff_pages(file: IO[bytes], most_pixels: int) -> np.ndarray:
    import tifffile

    from holodrive.files.pictures.tiff import read_tiff

    file.seek(0)
    with tifffile.TiffFile(file) as tiff:
        pages: list[Any] = list(islice(tiff.pages, 2 * limits.SUBFRAMES + 2))
        pages = [page for page in pages if not page.is_reduced] or pages[:1]
        first = pages[0]
        for name in {getattr(page.compression, "name", "") for page in pages}:
            if name not in _LOSSLESS_TIFF:
                raise ValueProblem(
                    f"is compressed as {name or 'an unknown kind'}, which may be lossy, and one"
                    f" step of error ruins a hologram. {REMEDY}"
                )
        if len(pages) > 1:
            return _stacked(pages, most_pixels)
    values = _opaque(read_tiff(file, most_pixels, as_shown=False).values)
    if first.photometric == tifffile.PHOTOMETRIC.MINISWHITE and values.dtype == np.uint8:
        # tifffile marks every boolean array so. The stored values count, not how they would look.
        values = ~values
    return values[None]


def _stacked(pages: list[Any], most_pixels: int) -> np.ndarray:
    if len(pages) > limits.SUBFRAMES:
        raise ValueProblem(f"has more pages than the {limits.SUBFRAMES} sub-frames of a frame.")
    if len({(page.shape, page.dtype) for page in pages}) > 1 or pages[0].ndim != 2:
        raise ValueProblem("has several pages, which must be grey and of one size and type.")
    for page in pages:
        check_size(page.imagewidth, page.imagelength, most_pixels // len(pages))
        check_size(page.tilewidth, page.tilelength, most_pixels // len(pages))
    try:
        values = np.stack([page.asarray() for page in pages])[..., None]
    except (ValueError, ImportError) as error:
        if "imagecodecs" not in str(error):
            raise
        raise ValueProblem(NEEDS_CODECS) from error
    return values * np.uint8(255) if values.dtype == bool else values
