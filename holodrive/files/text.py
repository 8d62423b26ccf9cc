"""Text files in the encodings that editors and spreadsheets save."""

import codecs
import re
from os import PathLike
from pathlib import Path

from holodrive.errors import InputError
from holodrive.files.paths import require_file

# UTF-32 comes first, because its little-endian mark starts with UTF-16's.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


def read_text(path: str | PathLike[str], limit: int | None = None) -> str:
    """A UTF-8, UTF-16, UTF-32 or Windows-1252 file of at most `limit` bytes, lines ending in LF."""
    path = Path(path)
    require_file(path)
    data = bytearray()
    try:
        with path.open("rb") as file:
            # In pieces: `read(limit)` would claim that much memory for the smallest of files.
            while piece := file.read(2**16):
                data += piece
                if limit is not None and len(data) > limit:
                    raise InputError(f"{path} is larger than the limit of {limit:,} bytes.")
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    return decode_text(bytes(data), str(path))


def decode_text(data: bytes, name: str) -> str:
    """A file's bytes as `read_text` reads them."""
    text = _decode(data)
    if text is None or "\0" in text.rstrip("\0"):
        raise InputError(f"{name} is not a text file, or is damaged. Give plain UTF-8 text.")
    return text.strip("\ufeff\0").replace("\r\n", "\n").replace("\r", "\n")


def is_text(start: bytes) -> bool:
    """Whether a file's first bytes are those of text, in any of these encodings."""
    text = start.decode(_encodings(start)[0], "replace")
    return not re.search(r"[\0-\x08\x0e-\x19\x1c-\x1f]", text.rstrip("\0") or "\0")


def _decode(data: bytes) -> str | None:
    for encoding in _encodings(data):
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    return None


def _encodings(data: bytes) -> list[str]:
    for mark, encoding in MARKS.items():
        if data.startswith(mark):
            return [encoding]
    # Mostly-ASCII text in unmarked UTF-16 has a zero in every other byte.
    head = data[:512]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(high_bytes) / 2:
            return [encoding]
    return ["utf-8", "cp1252", "latin-1"]
