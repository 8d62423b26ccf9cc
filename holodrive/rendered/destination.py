"""Where a render goes, in the format that its name asks for."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from holodrive.devices.packing import Packing
from holodrive.errors import InputError
from holodrive.files.atomic import check_writable, replacing
from holodrive.files.pictures.writing import write_picture
from holodrive.rendered.header import Header
from holodrive.rendered.planes import check_replaceable, plane_bits, write_planes
from holodrive.rendered.powers import append_powers, append_powers_to_bmp


class Destination:
    """Construction refuses what could not be written. A final slash always means a folder."""

    def __init__(self, name: str, packing: Packing) -> None:
        self.path, self._packing = Path(name), packing
        self._suffix = "" if name.endswith(("/", "\\")) else self.path.suffix.lower()
        if self._suffix not in (".png", ".bmp", ".mkv", ".npy", ""):
            raise InputError(
                f"Cannot render to {name}. Every bit counts, so end the name in .png, .bmp, .mkv "
                "or .npy, or in / for a folder of 1-bit planes."
            )
        check_writable(self.path, folder=not self._suffix)
        if not self._suffix:
            plane_bits(packing)
            check_replaceable(self.path)
            if self.path.resolve() == Path.cwd().resolve():
                raise InputError("Cannot replace the current folder. Name a new folder.")

    @property
    def single(self) -> bool:
        """It holds one frame."""
        return self._suffix in (".png", ".bmp")

    def write(
        self, frames: Iterable[np.ndarray], header: Header, workspace: Path | None = None
    ) -> None:
        """Write `header.count` frames of (H, W, 3) uint8, whole or not at all."""
        with replacing(self.path, not self._suffix, workspace) as temporary:
            if self.single:
                write_picture(temporary, next(iter(frames)), header.to_tags())
                if self._suffix == ".bmp" and header.laser_powers is not None:
                    append_powers_to_bmp(temporary, header.laser_powers)
            elif self._suffix == ".npy":
                self._write_array(temporary, frames, header)
            elif self._suffix == ".mkv":
                from holodrive.rendered.videos import write_exact_video

                write_exact_video(temporary, frames, header)
            else:
                write_planes(temporary, frames, header, self._packing)
                check_replaceable(self.path)  # Days may have passed since the first check.

    def _write_array(self, path: Path, frames: Iterable[np.ndarray], header: Header) -> None:
        shape = (header.count, *self._packing.device.video_size[::-1], 3)
        with path.open("wb") as file:
            layout = {"descr": "|u1", "fortran_order": False, "shape": shape}
            np.lib.format.write_array_header_1_0(file, layout)
            file.writelines(rgb.tobytes() for rgb in frames)
            if header.laser_powers is not None:
                append_powers(file, header.laser_powers)
