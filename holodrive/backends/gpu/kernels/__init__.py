"""The kernels' source, and what each of them takes."""

import re
from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from holodrive.backends.randomness import Key
from holodrive.system.channel import Channel
from holodrive.system.optical_system import OpticalSystem

MOST_PLANES = 32
"""In one batch: the room in `Keys`, and the bits of a mask."""

_TYPES: dict[str, np.dtype] = {
    "uchar": np.dtype(np.uint8),
    "short": np.dtype(np.int16),
    "int": np.dtype(np.int32),
    "uint": np.dtype(np.uint32),
    "int64": np.dtype(np.int64),
    "float": np.dtype(np.float32),
    "float2": np.dtype(np.complex64),
}


class Parameter(NamedTuple):
    name: str
    declared: str
    """Its type, as the source spells it."""
    dtype: np.dtype
    """Of the value, or of what it points to. A structure's is laid out as C does it."""
    pointer: bool


@cache
def source() -> str:
    """Every kernel. A runtime puts its dialect.h in front."""
    names = sorted(file.name for file in files(__name__).iterdir() if file.name.endswith(".cl"))
    names.sort(key=lambda name: name != "shared.cl")
    return "\n".join((files(__name__) / name).read_text("utf-8") for name in names)


@cache
def signatures(text: str) -> dict[str, list[Parameter]]:
    """Read from the source, so that the host's idea of an argument cannot differ from it."""
    text, types, found = re.sub(r"//.*", "", text), dict(_TYPES), {}
    for body, name in re.findall(r"typedef struct \{(.*?)\} (\w+);", text, re.DOTALL):
        members = re.findall(r"(\w+) (\w+)(?:\[(\d+)\])?;", body)
        fields = [(field, types[kind], (int(n),) if n else ()) for kind, field, n in members]
        types[name] = np.dtype(fields, align=True)
    for name, listed in re.findall(r"KERNEL (\w+)\((.*?)\)", text, re.DOTALL):
        parts = re.findall(r"((?:GLOBAL )?(?:const )?(\w+)(\*?)) (\w+)\s*(?:,|$)", listed)
        found[name] = [
            Parameter(n, whole, types[kind], bool(star)) for whole, kind, star, n in parts
        ]
    return found


def geometry(channel: Channel) -> dict[str, int]:
    rows, columns = channel.lattice.shape
    edges = {f"window_{name}": value for name, value in channel.window._asdict().items()}
    return {"rows": rows, "columns": columns, "width": channel.lattice.size[0], **edges}


def screen(system: OpticalSystem) -> dict[str, int]:
    device = system.device
    return {
        "width": device.video_size[0],
        "height": device.video_size[1],
        "rows": system.lattice.shape[0],
        "columns": system.lattice.shape[1],
        "cell_rows": device.slots.shape[2],
        "cell_columns": device.slots.shape[3],
        "diamond": device.diamond,
        "flip_x": device.flip_x,
        "flip_y": device.flip_y,
    }


def keys(planes: Sequence[Sequence[Key]]) -> dict[str, np.ndarray]:
    """From one or two keys for each plane."""
    words = np.zeros((MOST_PLANES, 2, 2), np.uint32)
    for plane, drawn in enumerate(planes):
        words[plane, : len(drawn)] = drawn
    return {"words": words.reshape(-1)}
