"""OpenEXR, in which renderers save light and depth, by the format's own library."""

import re
from typing import IO, Any

import numpy as np
import OpenEXR

from holodrive.files.arrays.attributes import with_attributes
from holodrive.files.formats import ValueProblem, check_bytes, check_size
from holodrive.files.stored import Request, Stored, choose
from holodrive.optics.transfer import LUMINANCE

BT709_PRIMARIES = (0.64, 0.33, 0.3, 0.6, 0.15, 0.06, 0.3127, 0.329)
Choice = tuple[int, list[str]]
"""A part, and its channels."""


def read_exr(file: IO[bytes], request: Request) -> Stored:
    """One picture or channel over the display window. Places outside its data are NaN."""
    headers = [part.header for part in _open(file, header_only=True).parts]
    choices = _choices(headers)
    name = _choose(choices, request)
    index, channels = choices[name]
    header = headers[index]
    if header["type"] in (OpenEXR.deepscanline, OpenEXR.deeptile):
        raise ValueProblem("is a deep picture, with many samples to a pixel. Flatten it first.")
    width, height = _size(header["displayWindow"])
    check_size(width, height, request.most_pixels)
    check_bytes(4 * width * height * len(channels))
    # The library unpacks every channel of every part.
    sizes = [(*_size(one["dataWindow"]), len(one["channels"])) for one in headers]
    check_bytes(sum(2 * wide * tall * count for wide, tall, count in sizes))
    whole = _open(file, header_only=False)
    if len(whole.parts) < len(headers):  # It leaves out a damaged part, and raises nothing.
        raise EOFError
    planes = [_framed(whole.parts[index].channels[one], header) for one in channels]
    if channels[-1].endswith("BY"):
        red, blue = ((plane + 1) * planes[0] for plane in planes[1:])
        planes = [red, (planes[0] - LUMINANCE[0] * red - LUMINANCE[2] * blue) / LUMINANCE[1], blue]
    others = [key for key, (part, own) in choices.items() if len(own) > 1 or part != index]
    others = [key for key in others if key != name] * (request.array is None)
    stored = Stored(
        np.dstack(planes),
        name=name,
        transfer="linear",
        pixel_aspect=float(header["pixelAspectRatio"]) or 1.0,
        lossy=header["compression"].name[:3] in ("PXR", "B44", "DWA"),
        remarks=(f"has several parts, of which {name!r} is used. `array` names another.",)
        * bool(others),
    )
    primaries = header.get("chromaticities", BT709_PRIMARIES)
    if (
        request.as_shown
        and len(planes) > 1
        and not np.allclose(primaries, BT709_PRIMARIES, atol=0.01)
    ):
        stored = stored.remarking("has other primaries than sRGB, so its colors will be off.")
    plain = {key: value for key, value in header.items() if isinstance(value, str | int | float)}
    return with_attributes(stored, plain)


def _open(file: IO[bytes], header_only: bool) -> Any:
    file.seek(0)
    return OpenEXR.File(file, separate_channels=True, header_only=header_only)


def _size(window: Any) -> tuple[int, int]:
    (left, top), (right, bottom) = (corner.tolist() for corner in window)
    return right - left + 1, bottom - top + 1


def _choices(headers: list[Any]) -> dict[str, Choice]:
    """Every channel, and each layer's colors together, by names such as depth.Z and left.RGB."""
    choices: dict[str, Choice] = {}
    for index, header in enumerate(headers):
        part = f"{header.get('name', index + 1)}." if len(headers) > 1 else ""
        names = [channel.name for channel in header["channels"]]
        for layer in dict.fromkeys(name[: name.rfind(".") + 1] for name in names):
            for colors in ("R", "G", "B"), ("Y", "RY", "BY"):
                if {layer + color for color in colors} <= set(names):
                    choices[f"{part}{layer}RGB"] = index, [layer + color for color in colors]
        choices |= {part + name: (index, [name]) for name in names}
    return choices


def _choose(choices: dict[str, Choice], request: Request) -> str:
    """Unnamed, it is the channel of the wanted quantity, or else the picture."""
    found = list(choices)
    if request.array is None:
        pictures = [key for key, (_, channels) in choices.items() if len(channels) > 1]
        colors = {(choices[key][0], one) for key in pictures for one in choices[key][1]}
        rest = [
            key
            for key, (part, channels) in choices.items()
            if key not in pictures and (part, channels[0]) not in colors and key[-2:] not in ".A"
        ]
        if request.as_shown:
            greys = [key for key in rest if choices[key][1][0].rpartition(".")[2] == "Y"]
            found = _outermost(pictures or greys)[:1] or _outermost(rest)
        else:
            # A vector's Z, as of a normal, is no depth.
            named = [key for key in pictures + rest if f"{key[:-1]}X" not in choices]
            likely = [key for key in named if re.search(request.likely or "$^", key, re.I)]
            found = _outermost(likely) or pictures + rest
    name = {"red": "R", "green": "G", "blue": "B"}.get(request.array or "", request.array)
    return choose(dict.fromkeys(found or choices, (2, 2)), name)


def _outermost(names: list[str]) -> list[str]:
    """Those of the default layer or view, which has no name of its own."""
    return [name for name in names if name.count(".") == min(one.count(".") for one in names)]


def _framed(channel: Any, header: Any) -> np.ndarray:
    values = channel.pixels.astype(np.float64 if channel.pixels.dtype.kind == "u" else np.float32)
    if (channel.xSampling, channel.ySampling) != (1, 1):
        values = values.repeat(channel.ySampling, 0).repeat(channel.xSampling, 1)
    framed = np.full(_size(header["displayWindow"])[::-1], np.nan, values.dtype)
    left, top = (header["dataWindow"][0].astype(int) - header["displayWindow"][0]).tolist()
    place = framed[max(top, 0) : max(top + len(values), 0), max(left, 0) :]
    values = values[max(-top, 0) :, max(-left, 0) :][: len(place), : place.shape[1]]
    place[: len(values), : values.shape[1]] = values
    return framed
