"""The frames of an unfinished render, on disk, where they outlive a crash."""

import glob
import logging
import os
import shutil
import struct
import time
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Self

import numpy as np
from rich.filesize import decimal

from holodrive.errors import HolodriveError, InputError
from holodrive.files.atomic import writing
from holodrive.offline.tasks import Result

log = logging.getLogger(__name__)

FORMAT = 2
CHECKSUM = struct.Struct("<I")
SYNC_EVERY_S = 30


class Journal:
    """A folder beside the output, named for the settings, with a fixed place for each frame.

    A place holds the pixels, a label (the scene's digest and the laser powers), and their CRC-32.
    Frames may arrive in any order. One counts only if its checksum holds and its scene is the
    one now due, so neither a torn write nor an edited source can reach the output.
    """

    def __init__(self, output: Path, fingerprint: str, size: tuple[int, int], lasers: int) -> None:
        output = output.resolve()
        name = output.name[:60]
        self.folder = output.with_name(f"{name}.{fingerprint}.partial")
        self._shape, self._frame_bytes = (size[1], size[0], 3), size[0] * size[1] * 3
        self._label = struct.Struct(f"<32s{lasers}d")
        for other in output.parent.glob(f"{glob.escape(name)}.{'?' * len(fingerprint)}.partial"):
            if other != self.folder:
                log.warning(
                    "%s is from other settings, so it is not used. You can delete it.", other
                )
        path = self.folder / f"frames-v{FORMAT}"
        with writing(self.folder):
            self.folder.mkdir(exist_ok=True)
            path.touch()
            self._file = path.open("r+b")
        self._synced = time.monotonic()

    def check_room(self, count: int) -> None:
        """The frames are on disk twice while the output is put together."""
        needed, free = (
            2 * count * self._frame_bytes - self._length(),
            shutil.disk_usage(self.folder).free,
        )
        if needed > free:
            raise InputError(
                f"{count:,} frames need {decimal(needed)} while rendering, and the disk has "
                f"{decimal(free)} free. Make room, or give a shorter --duration."
            )

    def has(self, index: int, digest: bytes) -> bool:
        record = self._read(index)
        return record is not None and record.digest == digest

    def add(self, result: Result) -> None:
        label = self._label.pack(result.digest, *result.laser_powers)
        with writing(self.folder):
            self._seek(result.index)
            self._file.write(result.rgb.data)
            self._file.write(label + _checksum(result.rgb.data, label))
            self._file.flush()
            if time.monotonic() > self._synced + SYNC_EVERY_S:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()

    def laser_powers(self, count: int) -> np.ndarray:
        """(count, lasers). They are checked with the pixels, by `frames`."""
        powers = []
        for index in range(count):
            self._seek(index, self._frame_bytes)
            label = self._file.read(self._label.size).ljust(self._label.size, b"\0")
            powers.append(self._label.unpack(label)[1:])
        return np.array(powers)

    def frames(self, count: int) -> Iterator[np.ndarray]:
        for index in range(count):
            if (record := self._read(index)) is None:
                raise HolodriveError(f"Frame {index} in {self.folder} is damaged. Render again.")
            yield record.rgb

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        keep = failure is not None and self._length() > self._frame_bytes
        with suppress(OSError):  # A full disk has been reported already.
            self._file.close()
        if keep:
            log.warning(
                "The frames so far are in %s. The same command goes on from there.", self.folder
            )
        else:
            shutil.rmtree(self.folder, ignore_errors=True)

    def _length(self) -> int:
        return os.fstat(self._file.fileno()).st_size

    def _seek(self, index: int, offset: int = 0) -> None:
        self._file.seek(index * (self._frame_bytes + self._label.size + CHECKSUM.size) + offset)

    def _read(self, index: int) -> Result | None:
        self._seek(index)
        pixels, label = self._file.read(self._frame_bytes), self._file.read(self._label.size)
        if self._file.read(CHECKSUM.size) != _checksum(pixels, label):
            return None
        digest, *powers = self._label.unpack(label)
        rgb = np.frombuffer(pixels, np.uint8).reshape(self._shape)
        return Result(index, digest, rgb, tuple(powers))


def _checksum(pixels: bytes | memoryview, label: bytes) -> bytes:
    return CHECKSUM.pack(zlib.crc32(label, zlib.crc32(pixels)))
