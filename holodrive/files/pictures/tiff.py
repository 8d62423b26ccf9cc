"""TIFF files. Pillow narrows, misreads or refuses those of more than 8 bits a sample."""

import html
import json
import re
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import IO, Any

import numpy as np
import tifffile
from tifffile import EXTRASAMPLE, PHOTOMETRIC

from holodrive.files.arrays.attributes import with_attributes
from holodrive.files.formats import NEEDS_CODECS, RAW, ValueProblem, check_bytes, check_size
from holodrive.files.pictures import imagej
from holodrive.files.pictures.images import image_values, open_image, profile_curve, upright
from holodrive.files.stored import Request, Stored, Unread

CHANNELS = {PHOTOMETRIC.MINISWHITE: 1, PHOTOMETRIC.MINISBLACK: 1, PHOTOMETRIC.RGB: 3}
MOST_PAGES = 100_000
_LOSSLESS = (
    *("NONE", "LZW", "PACKBITS", "DEFLATE", "ADOBE_DEFLATE", "LZMA", "ZSTD"),
    *("CCITTRLE", "CCITTFAX3", "CCITTFAX4", "CCITT_T4", "CCITT_T6"),
)


def read_tiff(file: IO[bytes], request: Request) -> Stored:
    """The first or the named page, an ImageJ composite as shown, or the whole stack."""
    tiff = tifffile.TiffFile(file)
    pages, metadata = _pages(tiff, request.most_pixels), tiff.imagej_metadata or {}
    first = pages[0]
    # ImageJ's largest files describe only the first of their images.
    count = int(metadata.get("images", 1)) if len(pages) == 1 else len(pages)

    def plane(index: int) -> np.ndarray:
        if index < len(pages):
            return _samples(pages[index], file, request.as_shown, bool(metadata))
        tiff.filehandle.seek(first.dataoffsets[0] + index * first.nbytes)
        dtype = first.dtype.newbyteorder(tiff.byteorder)
        return tiff.filehandle.read_array(dtype, first.size).reshape(first.shape)

    is_alike = len({(page.shape, page.dtype) for page in pages}) == 1
    channels = imagej.composite_channels(metadata) if first.ndim == 2 and is_alike else 0
    number = re.fullmatch(r"(?:page\.)?(\d+)", request.array or "")
    if count > 1 and (request.stack or (first.dtype.kind == "c" and not number)):
        if not is_alike or first.ndim != 2:
            raise ValueProblem("has several pages, which must be grey and of one size and type.")

        def read(index: int | None) -> np.ndarray:
            return np.stack([*map(plane, range(count))]) if index is None else plane(index)

        stored = Stored(Unread((count, *plane(0).shape), plane(0).dtype, read), "planes")
    elif number and count > 1:
        if not 0 < (page := int(number[1])) <= count:
            raise ValueProblem(f"has {count} pages. Set `array` to a number from 1 to {count}.")
        first = pages[page - 1] if len(pages) > 1 else first
        stored = replace(_picture(first, plane(page - 1), request), name=f"page.{page}")
    elif request.as_shown and channels:
        check_bytes(12 * first.size)
        layers = [plane(index) for index in range(channels)]
        stored = Stored(imagej.composite(layers, metadata, _stated_white(first, layers[0])))
        stored = stored.remarking(_others(count // channels))
    else:
        stored = _picture(first, plane(0), request).remarking(_others(count))
    if first.is_reduced:
        stored = stored.remarking("is marked as a preview, and the full picture is not in it.")
    lossy = any(getattr(page.compression, "name", "") not in _LOSSLESS for page in pages)
    curve = profile_curve(first.tags.valueof("InterColorProfile"))
    stored = replace(stored, lossy=lossy, transfer=curve)
    if metadata:
        return imagej.as_stated(stored, metadata, request.as_shown)
    return _described(stored, first)


def _others(count: int) -> str:
    advice = f"To take another, set `array` to a number up to {count}."
    return f"holds {count} images. Only the first is used. {advice}" * (count > 1)


def _pages(tiff: Any, most_pixels: int) -> list[Any]:
    """The pictures proper: no thumbnails, masks or smaller levels of a pyramid."""
    pages = list(islice(tiff.pages, MOST_PAGES))
    if pages[0].is_reduced:  # The picture itself may hang below its preview.
        pages += list(islice(pages[0].pages or (), 100))
    if tiff.is_dng or any(page.photometric in (32803, 34892) for page in pages):
        raise ValueProblem(f"is {RAW}")
    pages = [page for page in pages if not page.is_reduced and not page.is_mask] or pages[:1]
    largest = max(page.imagewidth * page.imagelength for page in pages)
    while 2 * pages[0].imagewidth * pages[0].imagelength < largest:  # A preview without its mark.
        pages.append(pages.pop(0))
    for page in pages:
        check_size(page.imagewidth, page.imagelength * page.imagedepth, most_pixels)
        check_size(page.tilewidth, page.tilelength * page.tiledepth, most_pixels)
        check_bytes(page.nbytes)
    return pages


def _picture(page: Any, values: np.ndarray, request: Request) -> Stored:
    """Without the samples that are neither color nor alpha."""
    colors = CHANNELS.get(page.photometric, 0)
    if values.ndim == 2 or not colors:
        return Stored(values, white=_stated_white(page, values))
    has_more = values.shape[2] > colors and not any(page.extrasamples[:1])
    if has_more and request.array:
        return Stored(values, white=_stated_white(page, values))
    # Alpha that is already multiplied in leaves the picture over black as it is.
    is_straight = page.extrasamples[:1] == (EXTRASAMPLE.UNASSALPHA,)
    is_straight |= values.dtype == np.uint8 and page.extrasamples[:1] == (EXTRASAMPLE.ASSOCALPHA,)
    remark = f"has {page.samplesperpixel} channels. Only the first {colors} can be used."
    values = values[..., : colors + is_straight]
    return Stored(values, white=_stated_white(page, values)).remarking(remark * has_more)


def _stated_white(page: Any, values: np.ndarray) -> int | None:
    """The top of a camera's range, where the file states it and the values keep to it."""
    if values.dtype.kind != "u" or values.itemsize == 1:
        return None
    if page.bitspersample < 16:
        return 2**page.bitspersample - 1
    first = page.parent.pages.first
    notes = f"{first.description} {first.tags.valueof('MicroManagerMetadata', '')}"
    bits = re.search(r"""(?:SignificantBits|BitDepth)["']?[=:] ?["']?(\d\d?)\b""", notes)
    white = 2 ** int(bits[1]) - 1 if bits else int(np.max(page.tags.valueof("MaxSampleValue", 0)))
    # Many programs write their brightest pixel as MaxSampleValue, which is then no bit depth.
    is_depth = 255 <= white < 65535 and white & (white + 1) == 0
    return white if is_depth and values.max() <= white else None


def _described(stored: Stored, page: Any) -> Stored:
    """With GDAL's scale, offset, unit and mark for gaps, and the words of the description."""
    gdal = page.tags.valueof("GDAL_METADATA", "")
    own = dict(re.findall(r'role="(scale|offset|unit)(?:type)?"[^>]*>([^<]*)', gdal)[::-1])
    own["missing"] = page.tags.valueof("GDAL_NODATA", "")
    text, beside = page.description[:10_000], {}
    with suppress(ValueError, TypeError, AttributeError, RecursionError):
        beside = {key: str(value) for key, value in json.loads(text).items()}
    lines = [] if beside else text.splitlines()
    if text.lstrip()[:1] == "<":  # OME's other units are those of positions and of the light.
        titles = re.findall(r'<(?:Channel|Image)\b[^>]*? Name="([^"]*)|<Description>([^<]*)', text)
        lines = [html.unescape("".join(title)) for title in titles]
    stored = replace(stored, notes=(page.tags.valueof("PageName", ""), *lines))
    return with_attributes(stored, own, beside)


def _samples(page: Any, file: IO[bytes], as_shown: bool, is_imagej: bool) -> np.ndarray:
    """A page's upright samples. One bit comes as 0 and 255."""
    if np.add(page.dataoffsets, page.databytecounts).max() > page.parent.filehandle.size:
        raise EOFError
    is_inverted, bits = page.photometric == PHOTOMETRIC.MINISWHITE, np.max(page.bitspersample)
    # In ImageJ a color table only dresses the values.
    indices = page.photometric == PHOTOMETRIC.PALETTE and is_imagej and not as_shown
    is_narrow = bits <= 8 and page.sampleformat == 1
    if (page.photometric not in CHANNELS or is_narrow) and not indices:
        with suppress(SyntaxError):  # A layout of channels that Pillow does not know.
            values = _by_pillow(page, file)
            return ~values if is_inverted and not as_shown and values.ndim == 2 else values
        if page.photometric not in CHANNELS:
            raise NotImplementedError
    values = _decoded(page, file)
    if is_inverted and as_shown:
        values = np.atleast_3d(values).copy()
        top = 1 if values.dtype.kind == "f" else np.iinfo(values.dtype).max
        values[..., 0] = (_stated_white(page, values) or top) - values[..., 0]
    return values


def _by_pillow(page: Any, file: IO[bytes]) -> np.ndarray:
    if len(page.treeindex) > 1:
        raise SyntaxError
    image = open_image(file, "Tiff")
    image.seek(page.index)
    return image_values(image)


def _decoded(page: Any, file: IO[bytes]) -> np.ndarray:
    """Without imagecodecs, tifffile lacks LZW, 12 bits and float prediction."""
    orientation = page.tags.valueof("Orientation", 1)
    try:
        values = page.asarray()
        return upright(np.moveaxis(values, 0, -1) if page.axes[0] == "S" else values, orientation)
    except (ValueError, NotImplementedError, ImportError) as error:
        if "imagecodecs" not in str(error) and not isinstance(error, ImportError):
            raise
    if page.samplesperpixel > 1 and page.dtype == np.uint16 and page.treeindex == (0,):
        from holodrive.files.pictures.decoded import decode_samples

        file.seek(0)
        return upright(decode_samples(file.read(), "tiff"), orientation)
    # Pillow swaps the bytes of compressed big-endian samples twice if they are 32 bits wide.
    is_safe = page.dtype.itemsize <= 2 or page.parent.byteorder == "<"
    if is_safe and page.samplesperpixel == 1 and page.photometric != PHOTOMETRIC.PALETTE:
        with suppress(SyntaxError):
            return _by_pillow(page, file).astype(page.dtype)
    raise ValueProblem(NEEDS_CODECS)
