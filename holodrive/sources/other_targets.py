"""Inputs that are not pictures: spots, complex fields and ready-made holograms."""

import io
import math
import re
from pathlib import Path
from typing import IO

import numpy as np

from holodrive import limits
from holodrive.errors import InputError, naming
from holodrive.files.arrays.npy import map_array, npy_shape
from holodrive.files.exact import exact_pages
from holodrive.files.formats import ValueProblem, first_bytes, identify, kind_of, reading
from holodrive.files.paths import has_scheme
from holodrive.optics.geometry import Layout
from holodrive.session.settings import SourceSettings
from holodrive.sources.spot_patterns import target_pattern
from holodrive.sources.spot_tables import load_spots
from holodrive.targets.field import ComplexField
from holodrive.targets.hologram import Hologram, HologramUnit
from holodrive.targets.spots import Spots

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".tab", ".prn")
WORKBOOK_SUFFIXES = (".xlsx", ".xls", ".xlsm", ".ods", ".numbers")


def other_target(
    text: str, settings: SourceSettings, layout: Layout
) -> Spots | ComplexField | Hologram | None:
    """What an input names, or None if that is a picture or a moving one."""
    if has_scheme(text):
        if settings.hologram:
            raise InputError(f"{text[:60]} is no ready-made hologram. Name a file.")
        return target_pattern(text, layout)
    path = Path(text)
    if settings.hologram:
        return load_hologram(path, layout.binary, settings.hologram == "corrected", settings.unit)
    with reading(path):
        if path.is_dir():
            return None
        if (kind := identify(path)) == "npy" and (array := map_array(path)).dtype.kind == "c":
            with naming(path):
                return ComplexField.of(array)
    if kind is None and path.suffix.lower() in WORKBOOK_SUFFIXES:
        raise InputError(f"{path} is a workbook. For spots, save its sheet as CSV.")
    return load_spots(path) if kind is None and _is_table(path) else None


def load_hologram(path: Path, binary: bool, correct: bool, unit: HologramUnit | None) -> Hologram:
    identify(path)
    with reading(path), path.open("rb") as file:
        return read_hologram(file, str(path), binary, correct, limits.PICTURE_PIXELS, unit)


def read_hologram(
    file: IO[bytes],
    name: str,
    binary: bool,
    correct: bool,
    most_pixels: int,
    unit: HologramUnit | None = None,
) -> Hologram:
    """From .npy or a lossless grey picture, of at most `most_pixels` in all its sub-frames.

    On a `binary` SLM, a picture's black and white are the two levels.
    """
    kind = kind_of(file.read(1024))
    with reading(name):
        if kind == "npy":
            if math.prod(npy_shape(file, file.seek(0, io.SEEK_END))) > most_pixels:
                raise ValueProblem(f"holds more values than the limit of {most_pixels:,}.")
            file.seek(0)
            values = np.load(file, allow_pickle=False)
        else:
            values = _grey(exact_pages(file, kind, most_pixels))
            if binary and values.dtype.kind == "u":
                white = values == np.iinfo(values.dtype).max
                values = white if (white | (values == 0)).all() else values
    with naming(name):
        return Hologram(values, correct=correct, unit=unit)


def _grey(pages: np.ndarray) -> np.ndarray:
    if (pages != pages[..., :1]).any():
        raise ValueProblem(
            "is in color, and a hologram has one value a pixel. If it is a packed video frame,"
            " `holodrive play` shows it."
        )
    return pages[..., 0]


def _is_table(path: Path) -> bool:
    """By its name, or else by a start that is all text, which no video's is."""
    if path.suffix.lower() in TABLE_SUFFIXES:
        return True
    start = first_bytes(path).replace(b"\0", b"")
    titled = re.search(rb"(?im)\bx\b.*\by\b|\by\b.*\bx\b", start)
    return bool(titled) and not re.search(rb"[\x01-\x08\x0e-\x19]|^\s*<", start)
