"""PNG files, at their full depth."""

import struct
from dataclasses import replace
from typing import IO

from PIL import Image

from holodrive.files.arrays.attributes import with_attributes
from holodrive.files.formats import check_bytes
from holodrive.files.pictures.images import (
    CURVES,
    Curve,
    exif_orientation,
    first_of,
    image_values,
    inverting_palette,
    open_image,
    profile_curve,
    upright,
)
from holodrive.files.stored import Request, Stored


def read_png(file: IO[bytes], request: Request) -> Stored:
    open_image(file, "Png", request.most_pixels).verify()  # Decoding alone skips the checksums.
    chunks = _small_chunks(file)
    depth, color_type = chunks[b"IHDR"][8:10]
    image = open_image(file, "Png", request.most_pixels)
    if depth == 16 and color_type != 0:
        from holodrive.files.pictures.decoded import decode_samples

        check_bytes(8 * image.width * image.height)
        orientation = exif_orientation(image)
        file.seek(0)
        values = upright(decode_samples(file.read(), "png"), orientation)
    else:
        if color_type == 0 and depth < 8 and image.info.get("transparency", 256) < 2**depth:
            # Pillow widens the pixels to 8 bits, but not the value that marks them transparent.
            image.info["transparency"] *= 255 // (2**depth - 1)
        values = image_values(image)
    remarks = first_of(getattr(image, "n_frames", 1)) + inverting_palette(image, request)
    stored = Stored(values, transfer=png_curve(file, image), remarks=remarks)
    # Many programs write a gAMA chunk without meaning it, so it never changes the values.
    if not chunks.keys() & {b"cICP", b"sRGB", b"iCCP"}:
        stored = replace(stored, gamma=image.info.get("gamma"))
    if b"pCAL" in chunks:
        stored = _calibrated(stored, chunks[b"pCAL"], 2 ** max(depth, 8) - 1)
    words = {str(key): text for key, text in image.info.items() if isinstance(text, str)}
    return with_attributes(stored, {k: v for k, v in words.items() if v[:1] != "<"})


def png_curve(file: IO[bytes], image: Image.Image) -> Curve:
    """The file stays where it is, since Pillow may be reading its frames."""
    place, points = file.tell(), _small_chunks(file).get(b"cICP")
    file.seek(place)
    return CURVES.get(points[1]) if points else profile_curve(image.info.get("icc_profile"))


def _small_chunks(file: IO[bytes]) -> dict[bytes, bytes]:
    """The start of each chunk before the pixels."""
    chunks, place = {}, 8
    while b"IDAT" not in chunks:
        file.seek(place)
        length, name = struct.unpack(">I4s", file.read(8))
        chunks[name], place = file.read(min(length, 1000)), place + length + 12
    return chunks


def _calibrated(stored: Stored, chunk: bytes, white: int) -> Stored:
    """A pCAL chunk maps black and white to two integers, and those to a quantity with a unit."""
    rest = chunk.partition(b"\0")[2]
    low, high, equation = struct.unpack(">2iB", rest[:9])
    unit, *terms = rest[10:].decode("latin-1").split("\0")
    if equation:
        return stored.remarking("states a curved calibration, which is not applied.")
    base, span = float(terms[0]), float(terms[1])
    offset = base + span * low / (high - low)
    return replace(stored, notes=(f"unit: {unit}",), scale=span / white, offset=offset)
