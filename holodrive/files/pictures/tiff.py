"""TIFF files. Pillow narrows, misreads or refuses those of more than 8 bits a sample."""

import re
from contextlib import suppress
from dataclasses import replace
from typing import IO, Any

import numpy as np
import tifffile
from tifffile import EXTRASAMPLE, PHOTOMETRIC

from holodrive.files.formats import NEEDS_CODECS, ValueProblem, check_size, open_image
from holodrive.files.pictures.images import Stored, image_values, upright

CHANNELS = {PHOTOMETRIC.MINISWHITE: 1, PHOTOMETRIC.MINISBLACK: 1, PHOTOMETRIC.RGB: 3}
IMAGEJ_COLORS = ((1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 1, 1), (0, 1, 1), (1, 0, 1), (1, 1, 0))
"""What ImageJ gives the channels of a composite that has no color tables."""


def read_tiff(file: IO[bytes], most_pixels: int, as_shown: bool) -> Stored:
    """The first page or, `as_shown`, the first composite of an ImageJ file."""
    file.seek(0)
    with tifffile.TiffFile(file) as tiff:
        page: Any = tiff.pages.first
        check_size(page.imagewidth, page.imagelength * page.imagedepth, most_pixels)
        check_size(page.tilewidth, page.tilelength * page.tiledepth, most_pixels)
        if np.add(page.dataoffsets, page.databytecounts).max() > tiff.filehandle.size:
            raise EOFError
        imagej = tiff.imagej_metadata or {}
        count, used = max(int(imagej.get("images", 1)), _page_count(tiff)), 1
        channels = int(imagej.get("channels", 1)) if page.samplesperpixel == 1 else 1
        if as_shown and imagej.get("mode") == "composite" and 1 < channels <= len(IMAGEJ_COLORS):
            stored, used = _composite(tiff, file, imagej, channels), channels
        else:
            stored = _page(page, file)
            if as_shown:
                stored = _brightened(stored, imagej)
    if count <= used:
        return stored
    return replace(stored, left_out=f"holds {count // used} images. Only the first is used.")


def _page_count(tiff: Any) -> int:
    """Thumbnails, masks and the levels of a pyramid are no further images."""
    count = len(tiff.pages)
    return 1 if count > 1 and (tiff.pages[1].is_reduced or tiff.pages[1].is_mask) else count


def _page(page: Any, file: IO[bytes]) -> Stored:
    if page.photometric not in CHANNELS:
        return Stored(image_values(open_image(file, "Tiff")))
    if np.max(page.bitspersample) <= 8:
        with suppress(SyntaxError):  # A layout of channels that Pillow does not know.
            return Stored(image_values(open_image(file, "Tiff")))
    if page.samplesperpixel > 8:
        raise ValueProblem(f"has {page.samplesperpixel} channels. Save it as grey or RGB.")
    values = np.atleast_3d(_samples(page, file))
    colors = CHANNELS[page.photometric]
    # Alpha that is already multiplied in leaves the picture over black as it is.
    straight_alpha = page.extrasamples[:1] == (EXTRASAMPLE.UNASSALPHA,)
    has_more = values.shape[2] > colors and not any(page.extrasamples[:1])
    left_out = f"has {values.shape[2]} channels. Only the first {colors} can be used." * has_more
    values = np.array(values[..., : colors + straight_alpha])
    white = _stated_white(page, values)
    if page.photometric == PHOTOMETRIC.MINISWHITE:
        top = white or (1 if values.dtype.kind == "f" else np.iinfo(values.dtype).max)
        values[..., 0] = top - values[..., 0]
    return Stored(values, white, left_out)


def _stated_white(page: Any, values: np.ndarray) -> int | None:
    """The top of a camera's range, where the file states it and the values keep to it."""
    if page.bitspersample < 16:
        return 2**page.bitspersample - 1
    if values.dtype.kind != "u":
        return None
    first = page.parent.pages.first
    notes = f"{first.description} {first.tags.valueof('MicroManagerMetadata', '')}"
    bits = re.search(r"""(?:SignificantBits|BitDepth)["']?[=:] ?["']?(\d\d?)\b""", notes)
    white = 2 ** int(bits[1]) - 1 if bits else int(np.max(page.tags.valueof("MaxSampleValue", 0)))
    # Many programs write their brightest pixel as MaxSampleValue, which is then no bit depth.
    is_depth = 255 <= white < 65535 and white & (white + 1) == 0
    return white if is_depth and values.max() <= white else None


def _brightened(stored: Stored, imagej: dict[str, Any]) -> Stored:
    """Camera data that would be nearly black, up to the white of ImageJ's display range."""
    white = round(float(imagej.get("max", 0)))
    if stored.white or stored.values.dtype != np.uint16 or not 1 < white < 2**14:
        return stored
    return replace(stored, values=np.minimum(stored.values, white), white=white)


def _composite(tiff: Any, file: IO[bytes], imagej: dict[str, Any], channels: int) -> Stored:
    """Each channel over its display range and through its color table, all added up."""
    first = tiff.pages.first
    ranges, tables = imagej.get("Ranges", ()), imagej.get("LUTs", ())
    total = np.zeros((first.imagelength, first.imagewidth, 3), np.float32)
    for index in range(channels):
        values = _channel(tiff, file, index)
        if len(ranges) >= 2 * channels:
            low, high = ranges[2 * index : 2 * index + 2]
        elif values.dtype.kind == "f":
            low, high = 0, max(1, np.nanmax(values))
        else:
            low, high = 0, _stated_white(first, values) or np.iinfo(values.dtype).max
        place = np.nan_to_num((values.astype(np.float32) - low) / (high - low or 1))
        ramps = np.outer(IMAGEJ_COLORS[index], [0, 255])
        for color, ramp in enumerate(tables[index] if len(tables) >= channels else ramps):
            total[..., color] += np.interp(place, np.linspace(0, 1, len(ramp)), ramp / 255)
    return Stored(total.clip(0, 1))


def _channel(tiff: Any, file: IO[bytes], index: int) -> np.ndarray:
    first = tiff.pages.first
    if len(tiff.pages) == 1:  # ImageJ's largest files describe only the first of their images.
        tiff.filehandle.seek(first.dataoffsets[0] + index * first.nbytes)
        dtype = first.dtype.newbyteorder(tiff.byteorder)
        return tiff.filehandle.read_array(dtype, first.size).reshape(first.shape)
    page = tiff.pages[index]
    if page.shape != first.shape or page.chunks != first.chunks:
        raise ValueError
    return _samples(page, file)


def _samples(page: Any, file: IO[bytes]) -> np.ndarray:
    """Upright samples. Without imagecodecs, tifffile lacks LZW, 12 bits and float prediction."""
    orientation = page.tags.valueof("Orientation", 1)
    try:
        values = page.asarray()
        return upright(np.moveaxis(values, 0, -1) if page.axes[0] == "S" else values, orientation)
    except (ValueError, NotImplementedError, ImportError) as error:
        if "imagecodecs" not in str(error) and not isinstance(error, ImportError):
            raise
    if page.samplesperpixel > 1 and page.dtype == np.uint16:
        from holodrive.files.pictures.decoded import decode_samples

        file.seek(0)
        return upright(decode_samples(file.read(), "tiff"), orientation)
    # Pillow swaps the bytes of compressed big-endian samples twice if they are 32 bits wide.
    if page.dtype.itemsize <= 2 or page.parent.byteorder == "<":
        with suppress(SyntaxError):
            image = open_image(file, "Tiff")
            image.seek(page.index)
            return image_values(image).astype(page.dtype)
    raise ValueProblem(NEEDS_CODECS)
