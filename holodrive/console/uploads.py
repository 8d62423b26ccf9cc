"""Targets from memory, decoded exactly as their files would be."""

import hashlib
import io
import re
from dataclasses import dataclass
from typing import Literal

import numpy as np

from holodrive import limits
from holodrive.errors import InputError, naming
from holodrive.files.arrays.npy import npy_header, npy_shape
from holodrive.files.formats import PICTURE_KINDS, ValueProblem, kind_of, reading
from holodrive.files.pictures.pixels import to_pixels
from holodrive.files.pictures.stored import read_still
from holodrive.files.tables.table import parse_table
from holodrive.files.text import decode_text
from holodrive.sources.other_targets import read_hologram
from holodrive.sources.spot_tables import TABLE_BYTES, table_spots
from holodrive.targets.field import ComplexField
from holodrive.targets.scene import Picture, Scene
from holodrive.targets.spots import Spots

UPLOAD_BYTES = 64 * 2**20
UPLOAD_PIXELS = 8192**2
LIMIT = (
    f"An upload may have {UPLOAD_BYTES // 2**20} MiB, and {UPLOAD_PIXELS:,} pixels in all and"
    f" {limits.PICTURE_SIDE:,} a side."
)
KINDS = f"a picture ({PICTURE_KINDS}), a complex .npy array, or a table of spots"
_SUFFIXES = {None: "csv", "Jpeg": "jpg", "Tiff": "tif"}

AsHologram = bool | Literal["corrected"]


@dataclass(frozen=True, eq=False)
class Upload:
    """`name` is only a label: nothing is opened or saved by it."""

    scene: Scene
    name: str
    sha256: str
    hologram: AsHologram = False
    """As `source.hologram` would have to be, to read the file in the same way."""

    @property
    def nbytes(self) -> int:
        return sum(getattr(part, "nbytes", 0) for part in vars(self.scene).values())


def decode_upload(
    data: bytes, name: str = "", hologram: AsHologram = False, binary: bool = True
) -> Upload:
    """Bytes that are no target within the limits raise InputError. `binary` is of the SLM."""
    kind = kind_of(data)
    name = "".join(filter(str.isprintable, re.split(r"[/\\]", name)[-1])).strip()[-255:]
    subject = name or "The upload"
    scene: Scene
    with reading(subject):
        if data.startswith(b"--"):
            raise ValueProblem("is a form. Send the file itself, as curl --data-binary does.")
        if hologram:
            correct = hologram == "corrected"
            scene = read_hologram(io.BytesIO(data), subject, binary, correct, UPLOAD_PIXELS)
        elif kind is None:
            scene = _spots(data, subject)
        elif kind == "npy" and npy_header(io.BytesIO(data))[1].kind == "c":
            scene = ComplexField.of(_array(data))
        else:
            stored = read_still(data, subject, UPLOAD_PIXELS)
            scene = Picture(to_pixels(stored.values, stored.white))
    name = name or f"upload.{_SUFFIXES.get(kind) or str(kind).lower()}"
    return Upload(scene, name, hashlib.sha256(data).hexdigest(), hologram)


def _array(data: bytes) -> np.ndarray:
    file = io.BytesIO(data)
    npy_shape(file, len(data))
    return np.load(file, allow_pickle=False)


def _spots(data: bytes, name: str) -> Spots:
    unknown = f"is not a still picture or a table. Send {KINDS}."
    if len(data) > TABLE_BYTES:
        raise ValueProblem(f"{unknown} A table may have {TABLE_BYTES:,} bytes.")
    try:
        table = parse_table(decode_text(data, name))
    except InputError:
        raise ValueProblem(unknown) from None
    with naming(name):
        return table_spots(table)
