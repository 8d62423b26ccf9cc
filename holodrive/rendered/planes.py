"""Folders of numbered 1-bit BMPs, for boards that play from memory."""

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from PIL import Image

from holodrive.devices.packing import Packing
from holodrive.errors import InputError
from holodrive.rendered.header import Header

HEADER_FILE = "holodrive.json"


def plane_bits(packing: Packing) -> list[int]:
    """The video bits that hold each sub-frame once, in the order shown, with any inverses."""
    bits = []
    for codes in packing.codes:
        slot = next(slot for slot in packing.device.slots if (slot & codes).any())
        used = [bit for bit in range(24) if (slot >> bit & 1).any()]
        if len(used) > 2:
            raise InputError(
                f"The {packing.device.name} device takes grey levels, not 1-bit planes. "
                "Render to .png, .bmp, .mkv or .npy."
            )
        bits += sorted(used, key=lambda bit: int(slot[0, 0, 0] >> bit & 1))
    return bits


def check_replaceable(folder: Path) -> None:
    """A folder is replaced whole, so it must be empty or hold an earlier export and no more."""
    names = {entry.name for entry in folder.iterdir()} if folder.is_dir() else set()
    others = {name for name in names if not re.fullmatch(r"\d+\.bmp|\.DS_Store|Thumbs\.db", name)}
    if names and others != {HEADER_FILE}:
        raise InputError(f"The folder {folder} holds other files. Name a new or empty folder.")


def write_planes(
    folder: Path, frames: Iterable[np.ndarray], header: Header, packing: Packing
) -> None:
    bits = plane_bits(packing)
    digits = max(4, len(str(header.count * len(bits) - 1)))
    planes = (rgb[..., bit // 8] & 1 << bit % 8 != 0 for rgb in frames for bit in bits)
    for number, plane in enumerate(planes):
        Image.fromarray(plane).save(folder / f"{number:0{digits}}.bmp")
    (folder / HEADER_FILE).write_text(header.to_json(), "utf-8")
