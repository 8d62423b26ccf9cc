"""The simple picture formats: JPEG, BMP, WebP, GIF, PNM and PFM."""

import re
from typing import IO

import numpy as np

from holodrive.files.arrays.npy import read_values
from holodrive.files.formats import START_BYTES, check_size, format_of
from holodrive.files.pictures.images import (
    first_of,
    image_values,
    inverting_palette,
    open_image,
    profile_curve,
)
from holodrive.files.stored import Request, Stored

_PNM_HEADER = re.compile(rb"P[2356](?:(?:\s|#[^\r\n]*[\r\n])+(\d+)){3}\s")


def read_common(file: IO[bytes], request: Request) -> Stored:
    start = file.read(START_BYTES)
    kind = format_of(start)
    image = open_image(file, kind, request.most_pixels)
    if kind == "Ppm" and (header := _PNM_HEADER.match(start)):
        white, shape = int(header[1]), (image.height, image.width, len(image.getbands()))
        # Pillow stretches the values to 8 or 16 bits, and keeps only 8 of a color.
        if start[1:2] in b"56":
            dtype = np.dtype(">u2" if white > 255 else "u1")
            values = np.minimum(read_values(file, header.end(), shape, dtype), white)
        else:
            stretched = 65535 if image.mode == "I" else 255
            values = np.rint(image_values(image) * (white / stretched)).astype(np.uint16)
        comments = re.findall(r"#(.*)", header[0].decode(errors="replace"))
        return Stored(values, white=white, notes=tuple(comments))
    count = _jpeg_count(file) if kind == "Jpeg" else getattr(image, "n_frames", 1)
    return Stored(
        image_values(image),
        notes=(image.info.get("comment", b"").decode(errors="replace"),),
        transfer=profile_curve(image.info.get("icc_profile")),
        lossy=kind != "Bmp",
        remarks=first_of(count) + inverting_palette(image, request),
    )


def _jpeg_count(file: IO[bytes]) -> int:
    """The views of a stereo JPEG, or the frames of a raw Motion JPEG. Previews do not count."""
    from PIL.JpegImagePlugin import jpeg_factory

    file.seek(0)
    image = jpeg_factory(file)
    if "mp" not in image.info:
        file.seek(0)
        return 1 + file.read().count(b"\xff\xd9\xff\xd8\xff")
    entries = getattr(image, "mpinfo", {}).get(0xB002, [])[1:]
    return 1 + sum("Thumbnail" not in entry["Attribute"]["MPType"] for entry in entries)


def read_pfm(file: IO[bytes], request: Request) -> Stored:
    """The scale's sign gives the byte order, and the bottom row comes first."""
    header = re.match(rb"P([fF])\s+(\d+)\s+(\d+)\s+(\S+)(?:\r\n|\s)", file.read(200))
    if not header:
        raise ValueError
    shape, scale = (int(header[3]), int(header[2]), 3 if header[1] == b"F" else 1), float(header[4])
    check_size(shape[1], shape[0], request.most_pixels)
    values = read_values(file, header.end(), shape, np.dtype("<f4" if scale < 0 else ">f4"))
    remark = (
        f"states a scale of {abs(scale):g}. Programs disagree on what that means, so the values are"
        " taken as stored."
    )
    return Stored(values[::-1], transfer="linear", remarks=(remark,) * (abs(scale) != 1))
