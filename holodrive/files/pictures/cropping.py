"""The crop that an MP4 or Matroska file states for its video. PyAV does not pass it on."""

from collections.abc import Iterator
from typing import IO

from holodrive.files.pictures.heif import MOST_BOXES, Fields, clean_aperture

Crop = tuple[slice, slice]
WHOLE = slice(None), slice(None)
_SEGMENT, _TRACKS, _TRACK, _VIDEO, _CLUSTER = 0x18538067, 0x1654AE6B, 0xAE, 0xE0, 0x1F43B675
_TOP, _BOTTOM, _LEFT, _RIGHT = 0x54BB, 0x54AA, 0x54CC, 0x54DD
_VISUAL_ENTRY_BYTES = 78
_LARGEST_INDEX = 2**28


def container_crop(file: IO[bytes], container: str, track: int, size: tuple[int, int]) -> Crop:
    """The rows and columns to show of a track's frames. `container` is FFmpeg's name for it."""
    try:
        if container.startswith("mov"):
            return _mp4_crop(file, track, size)
        return _matroska_crop(file, track, size) if container.startswith("matroska") else WHOLE
    except (EOFError, LookupError, ZeroDivisionError):  # Damage is the decoder's to report.
        return WHOLE


def _mp4_crop(file: IO[bytes], track: int, size: tuple[int, int]) -> Crop:
    for _ in range(MOST_BOXES):
        start, head = file.tell(), Fields(memoryview(file.read(16)))
        length, name = head.number(4), bytes(head.take(4))
        length, skip = (head.number(8), 16) if length == 1 else (length, 8)
        if name == b"moov" or length < skip:
            break
        file.seek(start + length)
    file.seek(start + skip)
    index = Fields(memoryview(file.read(min(max(length - skip, 0), _LARGEST_INDEX))))
    box = [box for name, box in index.boxes() if name == b"trak"][track]
    for name in (b"mdia", b"minf", b"stbl", b"stsd"):
        box = dict(box.boxes())[name]
    box.take(8)
    entry = [entry for _, entry in box.boxes()][0]  # noqa: RUF015
    entry.take(_VISUAL_ENTRY_BYTES)
    return clean_aperture(dict(entry.boxes())[b"clap"], *size)


def _matroska_crop(file: IO[bytes], track: int, size: tuple[int, int]) -> Crop:
    box = Fields(memoryview(file.read(2**20)))
    for name, index in ((_SEGMENT, 0), (_TRACKS, 0), (_TRACK, track), (_VIDEO, 0)):
        box = [inner for key, inner in _elements(box) if key == name][index]
    edges = {key: int.from_bytes(inner.rest) for key, inner in _elements(box)}
    top, bottom, left, right = (edges.get(key, 0) for key in (_TOP, _BOTTOM, _LEFT, _RIGHT))
    return slice(top, size[1] - bottom), slice(left, size[0] - right)


def _elements(box: Fields) -> Iterator[tuple[int, Fields]]:
    """EBML's names and contents, up to the first frames. Leading zeros give a number's size."""
    while box.rest and (name := box.number(9 - box.rest[0].bit_length())) != _CLUSTER:
        length = 9 - box.rest[0].bit_length()
        yield name, Fields(box.take(min(box.number(length) % 2 ** (7 * length), len(box.rest))))
