"""What a still file stands for: a picture, spots, complex fields or ready-made holograms."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple, cast, get_args

import numpy as np

from holodrive import limits
from holodrive.errors import naming
from holodrive.files.exact import read_exact
from holodrive.files.formats import ValueProblem
from holodrive.files.opening import File
from holodrive.files.stored import Request, Stored, one_plane, plane_named
from holodrive.files.units import WAVES, stated_unit
from holodrive.optics.geometry import Layout
from holodrive.session.settings import SourceSettings
from holodrive.sources.pictures import stored_picture
from holodrive.sources.spot_tables import read_spots
from holodrive.targets.field import ComplexField
from holodrive.targets.hologram import Hologram, HologramUnit
from holodrive.targets.scene import Scene


class Contents(NamedTuple):
    """`scene` reads one of `length` scenes, as long as the file is open."""

    length: int
    scene: Callable[[int], Scene]
    note: str = ""
    """How a stack was understood, where the settings leave that open."""


def read_contents(
    file: File,
    settings: SourceSettings,
    layout: Layout | None = None,
    most_pixels: int = limits.PICTURE_PIXELS,
) -> Contents:
    request = Request(settings.array, most_pixels=most_pixels)
    if settings.hologram:
        return _holograms(file, settings, request, layout.subframes if layout else limits.SUBFRAMES)
    if file.kind == "text":
        return Contents(1, lambda _: read_spots(file, settings.array))
    request = request._replace(as_shown=True)
    stored = file.read(request)
    if stored.values.dtype.kind != "c":
        transfer = layout.transfer if layout else "srgb"
        return Contents(1, lambda _: stored_picture(file, stored, request, transfer))
    stored = _as_planes(stored, request)
    is_stack = len(stored.values.shape) == 3

    def field(index: int) -> Scene:
        values = stored.load(index if is_stack else None, min(most_pixels, limits.MAP_PIXELS))
        with naming(f"{file.name}, field {index + 1}" if is_stack else file.name):
            return ComplexField.of(values)

    return Contents(stored.values.shape[0] if is_stack else 1, field)


def only_scene(contents: Contents) -> Scene:
    if contents.length != 1:
        raise ValueProblem(f"holds {contents.length:,} frames, where one is needed.")
    return contents.scene(0)


def _as_planes(stored: Stored, request: Request) -> Stored:
    """(..., H, W): the named plane, a grey picture's one channel, or the array as it is."""
    shape = stored.values.shape
    if plane_named(stored, request) or (len(shape) == 3 and shape[2] == 1):
        return replace(stored, values=one_plane(stored, request))
    if len(shape) == 3 and stored.axes == "picture":
        values = stored.load()
        if (values == values[..., :1]).all():
            return replace(stored, values=values[..., 0])
    if len(shape) > 2 and shape[-1] <= 4:
        raise ValueProblem(
            f"is in color, or has its planes last: its shape is {shape}. If it is packed video,"
            " `holodrive play` shows it. Otherwise save it as (planes, height, width)."
        )
    return stored


def _holograms(file: File, settings: SourceSettings, request: Request, subframes: int) -> Contents:
    """A stack that fits into one frame is its sub-frames, and a longer one a sequence."""
    if file.kind == "text":
        stored = file.grid(request)
        if not (stored.load() % 1).any():  # Text has no types.
            stored = replace(stored, values=stored.load().astype(np.int64))
    else:
        stored = _as_planes(read_exact(file, request), request)
    shape, make = stored.values.shape, partial(_hologram, file, stored, settings)
    load = partial(stored.load, most_pixels=request.most_pixels)
    if len(shape) == 4:
        return Contents(shape[0], lambda index: make(load(index)))
    count = shape[0] if len(shape) == 3 else 1
    each = settings.per_frame or (count if count <= subframes and not settings.fps else 1)
    if not count or count % each:
        raise ValueProblem(f"holds {count} holograms, which do not make frames of {each} each.")
    taken = "the sub-frames of one frame" if each > 1 else "one to a frame"
    note = f"{count} holograms, {taken}. source.per_frame changes that."

    def frame(index: int) -> Scene:
        planes = range(index * each, (index + 1) * each)
        return make(load(None) if each == count else np.stack([*map(load, planes)]))

    return Contents(count // each, frame, note * (count > 1 and not settings.per_frame))


def _hologram(file: File, stored: Stored, settings: SourceSettings, values: np.ndarray) -> Scene:
    unit = settings.unit
    if (stored.scale, stored.offset) != (1, 0):
        is_whole = values.dtype.kind in "iu" and stored.scale == 1 and not stored.offset % 1
        values = (values * stored.scale + stored.offset).astype(np.int64 if is_whole else float)
    if not unit and (stated := stated_unit(stored.notes)):
        if stated.unit not in WAVES:
            raise ValueProblem(
                f"states that its values are in {stated.unit} ({stated.note[:60]!r}). Convert them"
                " to a phase, or overrule that with `source.unit`."
            )
        is_known = stated.unit in get_args(HologramUnit)
        values = values if is_known else values * WAVES[stated.unit]
        unit = cast(HologramUnit, stated.unit if is_known else "waves")
    elif stored.axes != "unknown" and values.dtype == np.uint16 and not (values % 65535).any():
        values = values >> 8  # Black and white.
    with naming(file.name):
        return Hologram(values, correct=settings.hologram == "corrected", unit=unit)
