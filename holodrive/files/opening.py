"""The one way in for a file: it is identified by its content, and read by its format's reader."""

import io
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import IO

from holodrive import limits
from holodrive.errors import InputError, naming
from holodrive.files.formats import (
    ARRAY_KINDS,
    PICTURE_KINDS,
    START_BYTES,
    ValueProblem,
    format_of,
    reading,
)
from holodrive.files.paths import require_file
from holodrive.files.stored import Request, Stored
from holodrive.files.text import decode_text

log = logging.getLogger(__name__)

# Each is a function (stream, request) -> Stored. Its libraries load when it is first needed.
READERS = {
    **dict.fromkeys(("Jpeg", "Bmp", "WebP", "Gif", "Ppm"), "pictures.common.read_common"),
    "Png": "pictures.png.read_png",
    "Tiff": "pictures.tiff.read_tiff",
    "Avif": "pictures.heic.read_avif",
    "heic": "pictures.heic.read_heic",
    "exr": "pictures.exr.read_exr",
    "pfm": "pictures.common.read_pfm",
    "npy": "arrays.npy.read_npy",
    "npz": "arrays.npy.read_npz",
    "hdf5": "arrays.hdf5.read_hdf5",
    "mat": "arrays.matlab.read_mat",
    "mat4": "arrays.matlab.read_mat4",
}
_NOT_STILL = {
    "video": "is a video, where one still picture is needed. Save one of its frames as PNG.",
    "text": f"is not a picture, but text. Give {PICTURE_KINDS}, {ARRAY_KINDS}.",
    "binary": "is a binary file in a format that holodrive does not read. It reads tables of"
    f" text, {PICTURE_KINDS}, {ARRAY_KINDS}. Export it as one of those.",
}


@dataclass(frozen=True, eq=False)
class File:
    """An open file of a known format. Use it within `reading(file.name)`."""

    name: str
    stream: IO[bytes]
    kind: str
    """As `format_of` gives it."""

    def read(self, request: Request = Request()) -> Stored:  # noqa: B008
        """Its values. Whatever the reader has to say of them is logged."""
        self.require(*READERS)
        module, _, function = f"holodrive.files.{READERS[self.kind]}".rpartition(".")
        self.stream.seek(0)
        stored: Stored = getattr(import_module(module), function)(self.stream, request)
        for remark in stored.remarks:
            log.warning("%s %s", self.name, remark)
        return stored

    def grid(self, request: Request) -> Stored:
        """The map in a text file."""
        from holodrive.files.tables.grids import read_grid

        text = self.text()
        with naming(self.name):
            return read_grid(text, request)

    def text(self, limit: int = limits.TABLE_BYTES) -> str:
        if self.stream.seek(0, io.SEEK_END) > limit:
            raise ValueProblem(f"is larger than the limit of {limit:,} bytes for such a table.")
        self.stream.seek(0)
        try:
            return decode_text(self.stream.read(), self.name)
        except InputError:  # Only its head is text.
            raise ValueProblem(_NOT_STILL["binary"]) from None

    def require(self, *kinds: str) -> None:
        if self.kind not in kinds:
            raise ValueProblem(_NOT_STILL.get(self.kind, "is a picture, where a table is needed."))


@contextmanager
def open_file(path: Path) -> Iterator[File]:
    """Any failure in the block is reported as bad input that names the file."""
    with reading(path):
        require_file(path)
        if not path.is_file():
            raise InputError(f"{path} is not a plain file. Name a file.")
        with path.open("rb") as stream:
            yield File(str(path), stream, format_of(stream.read(START_BYTES)))


@contextmanager
def open_bytes(data: bytes, name: str) -> Iterator[File]:
    """As `open_file`, for a file's content."""
    with reading(name):
        yield File(name, io.BytesIO(data), format_of(data[:START_BYTES]))
