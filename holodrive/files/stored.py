"""What every format's reader is asked, and what it gives: values, with what the file states."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from holodrive import limits
from holodrive.files.formats import ValueProblem, check_bytes

Shape = tuple[int, ...]
COLORS = ("red", "green", "blue")


class Request(NamedTuple):
    """Which of a file's contents is wanted."""

    array: str | None = None
    """The user's name for one of several arrays, channels, pages, planes, tables or columns."""
    likely: str = ""
    """A pattern for the usual names of the wanted quantity, among tables and OpenEXR channels."""
    as_shown: bool = False
    """Apply the hints for display: color tables, display ranges and min-is-white."""
    stack: bool = False
    """All the pages of a TIFF, and not one."""
    most_pixels: int = limits.PICTURE_PIXELS


class Unread(NamedTuple):
    """An array that is still in its file. `read` takes an index on the first axis, or None."""

    shape: Shape
    dtype: np.dtype
    read: Callable[[int | None], np.ndarray]


@dataclass(frozen=True, eq=False)
class Stored:
    """Values as their file holds them. The file must stay open until they are loaded."""

    values: np.ndarray | Unread
    axes: Literal["picture", "planes", "unknown"] = "picture"
    """A picture is upright, cropped and (H, W) or (H, W, C), with any alpha last and not
    multiplied in. Planes are (..., H, W). NumPy's and HDF5's arrays do not say."""
    name: str = ""
    white: int | None = None
    """The integer that means white, where the array's type does not tell."""
    notes: tuple[str, ...] = ()
    """Titles, attributes and comments, which may state a unit. The closest to the values first."""
    scale: float = 1.0
    offset: float = 0.0
    """The quantity is scale × value + offset."""
    missing: tuple[float, ...] = ()
    """Stored values that mean "no reading"."""
    valid: tuple[float, float] = (-math.inf, math.inf)
    """So do stored values outside this range."""
    transfer: Literal["linear", "hdr"] | None = None
    gamma: float | None = None
    """The power of the light that the file says its values are. It is told, and not applied."""
    pixel_aspect: float = 1.0
    lossy: bool = False
    remarks: tuple[str, ...] = ()
    """What the user must be told, as sentences without their subject."""

    def load(self, index: int | None = None, most_pixels: int = limits.PICTURE_PIXELS) -> Any:
        """All the values, or those at one index of the first axis, if they keep to the limits."""
        values = self.values
        shape = values.shape[index is not None :]
        pixels = math.prod(shape[:2] if len(shape) == 3 and shape[2] <= 4 else shape)
        if pixels > most_pixels:
            raise ValueProblem(
                f"has shape {shape}, over the limit of {most_pixels:,} values. Scale it down."
            )
        if isinstance(values, Unread):
            check_bytes(math.prod(shape) * values.dtype.itemsize)
            return values.read(index)
        return values if index is None else values[index]

    def remarking(self, *remarks: str) -> Self:
        return replace(self, remarks=self.remarks + tuple(filter(None, remarks)))


def choose(shapes: Mapping[str, Shape], name: str | None, what: str = "arrays") -> str:
    """The array of that name or, without one, the only array that has rows and columns."""
    maps = [key for key, shape in shapes.items() if sum(side > 1 for side in shape) > 1]
    if name is None:
        found = maps or list(shapes)
    else:
        found = [name] if name in shapes else [key for key in shapes if _names(name, key)]
    if len(found) == 1:
        return found[0]
    if not shapes:
        raise ValueProblem("holds no array of numbers.")
    keys = found or maps or list(shapes)
    listed = ", ".join(repr(key[:200]) for key in keys[:24])
    more = f" and {len(keys) - 24:,} more" if len(keys) > 24 else ""
    problem = f"holds several {what}" if found else f"has no array {name!r}"
    raise ValueProblem(f"{problem}. Set `array` to one of: {listed}{more}.")


def _names(name: str, key: str) -> bool:
    """A name will do without its group or struct, and in any case."""
    own, end = (f".{one.strip('/')}".lower().replace("/", ".") for one in (key, name))
    return own.endswith(end)


def choose_array(shapes: Mapping[str, Shape], request: Request) -> str:
    """As `choose`, but a name may go on to one of its array's planes, as in phase.2."""
    try:
        return choose(shapes, request.array)
    except ValueProblem:
        whole, _, plane = (request.array or "").rpartition(".")
        if not re.fullmatch(rf"\d+|{'|'.join(COLORS)}", plane):
            raise
    return choose(shapes, whole or None)


def plane_named(stored: Stored, request: Request) -> str | None:
    """What is left of the user's name, once the reader has found the array that it names."""
    name = request.array
    return None if name is None or _names(name, stored.name) else name.rpartition(".")[2]


def one_plane(stored: Stored, request: Request) -> np.ndarray:
    """(H, W) or (H, W, 2 to 4) values: the plane or color that is named, or else all of them."""
    wanted, most = plane_named(stored, request), request.most_pixels
    shape = stored.values.shape
    is_picture = stored.axes == "picture" or (stored.axes == "unknown" and shape[2:] <= (4,))
    kept = 2 if len(shape) < 3 or (is_picture and len(shape) == 3) else 0
    sides = [*shape[:kept], *(side for side in shape[kept:] if side != 1)]
    if len(sides) < 3 and wanted not in (None, "1"):
        raise ValueProblem(f"holds a single array, with no part {wanted!r}. Remove `array`.")
    if len(sides) < 3:
        return stored.load(None, most).reshape(sides)
    if len(sides) > 3:
        raise ValueProblem(f"holds an array of shape {shape}. Save one 2-D array.")
    is_last = sides[2] <= 4 or 2 * sides[2] < min(sides[:2])
    is_last = stored.axes == "picture" or (stored.axes == "unknown" and is_last)
    count = sides[2 if is_last else 0]
    if wanted is None and count <= 4:
        values = stored.load(None, most * (1 if is_last else count)).reshape(sides)
        return values if is_last else np.moveaxis(values, 0, -1)
    index = COLORS.index(wanted) if wanted in COLORS else None
    if wanted and wanted.isdecimal():
        index = int(wanted) - 1
    if index is None or not 0 <= index < count:
        raise ValueProblem(several_planes(stored, count))
    if len(shape) == 3 and not is_last:
        return stored.load(index, most)
    return stored.load(None, most * count).reshape(sides).take(index, 2 if is_last else 0)


def several_planes(stored: Stored, count: int) -> str:
    name = stored.name or "plane"
    return f"holds {count:,} planes. Set `array` to one of '{name}.1' to '{name}.{count}'."
