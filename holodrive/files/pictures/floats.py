"""Pictures of floats, in which renderers and stereo programs save depth: OpenEXR and PFM."""

import re
import struct
from pathlib import Path

import numpy as np

from holodrive.files.arrays.named import choose
from holodrive.files.formats import ValueProblem, check_size

_CHANNEL = re.compile(rb"([^\0]+)\0(.).{15}", re.DOTALL)
_LAST_COMPRESSION = 7
"""After it come DWAA and DWAB, whose grey pictures FFmpeg decodes wrongly."""


def read_pfm(path: Path) -> np.ndarray:
    with path.open("rb") as file:
        header = re.match(rb"P([fF])\s+(\d+)\s+(\d+)\s+(\S+)(?:\r\n|\s)", file.read(200))
        if not header:
            raise ValueError
        shape = int(header[3]), int(header[2]), 3 if header[1] == b"F" else 1
        check_size(shape[1], shape[0])
        file.seek(header.end())
        # The scale's sign gives the byte order, and the bottom row comes first.
        values = np.frombuffer(file.read(), "<f4" if float(header[4]) < 0 else ">f4")
    return values[: np.prod(shape)].reshape(shape)[::-1]


def read_exr(path: Path, name: str | None) -> np.ndarray:
    """(H, W, C): the grey or RGB picture, with any alpha, or else one channel."""
    from holodrive.files.pictures.decoded import decode_samples

    data = bytearray(path.read_bytes())
    attributes = _attributes(data)
    left, top, right, bottom = struct.unpack("<4i", data[attributes[b"dataWindow"]])
    check_size(right - left + 1, bottom - top + 1)
    if data[attributes[b"compression"]][0] > _LAST_COMPRESSION:
        raise ValueProblem("has a compression that cannot be read. Save it with ZIP or PIZ.")
    if data[attributes[b"displayWindow"]] != data[attributes[b"dataWindow"]]:
        raise ValueProblem("has values for only a part of its frame. Save it without cropping.")
    place = attributes[b"channels"]
    found = _CHANNEL.finditer(bytes(data[: place.stop]), place.start)
    channels = {channel[1].decode(errors="replace"): channel for channel in found}
    if name is None and channels.keys() - {"A"} in ({"Y"}, {"R", "G", "B"}):
        chosen, layer = list(channels.values()), ""
    else:
        name = {"red": "R", "green": "G", "blue": "B"}.get(name or "", name)
        chosen = [channels[choose(dict.fromkeys(channels, (2, 2)), name)]]
        # FFmpeg reads only channels with the names of colors, so this one becomes a layer's grey.
        layer = "a" * (len(chosen[0][1]) - 1)
        for channel in channels.values():
            data[slice(*channel.span(1))] = b"_" * len(channel[1])
        data[slice(*chosen[0].span(1))] = f"{layer}Y".encode()
    if any(channel[2] == b"\0" for channel in chosen):
        raise ValueProblem("holds integers, which cannot be read from OpenEXR. Save it as floats.")
    return decode_samples(data, "exr", layer=layer)


def _attributes(data: bytearray) -> dict[bytes, slice]:
    """Where the value of each of the header's attributes lies."""
    places, start = {}, 8
    while data[start]:
        name_end = data.index(0, start)
        value = data.index(0, name_end + 1) + 5
        end = value + int.from_bytes(data[value - 4 : value], "little")
        places[bytes(data[start:name_end])], start = slice(value, end), end
    return places
