"""Targets from memory, decoded exactly as their files would be."""

import hashlib
import re
from dataclasses import dataclass
from typing import Literal

from holodrive import limits
from holodrive.files.formats import PICTURE_KINDS, ValueProblem
from holodrive.files.opening import open_bytes
from holodrive.files.pictures.images import is_animated
from holodrive.session.settings import SourceSettings
from holodrive.sources.contents import only_scene, read_contents
from holodrive.targets.scene import Scene

UPLOAD_BYTES = 64 * 2**20
UPLOAD_PIXELS = 8192**2
LIMIT = (
    f"An upload may have {UPLOAD_BYTES // 2**20} MiB, and {UPLOAD_PIXELS:,} pixels in all and"
    f" {limits.PICTURE_SIDE:,} a side."
)
KINDS = f"a picture ({PICTURE_KINDS}), an array, or a table of spots"
_SUFFIXES = {"text": "csv", "Jpeg": "jpg", "Tiff": "tif", "hdf5": "h5", "mat4": "mat"}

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


def decode_upload(data: bytes, name: str = "", hologram: AsHologram = False) -> Upload:
    """Bytes that are no target within the limits raise InputError."""
    name = "".join(filter(str.isprintable, re.split(r"[/\\]", name)[-1])).strip()[-255:]
    with open_bytes(data, name or "The upload") as file:
        if data.startswith(b"--"):
            raise ValueProblem("is a form. Send the file itself, as curl --data-binary does.")
        if is_animated(file.stream, file.kind, UPLOAD_PIXELS):
            raise ValueProblem("is an animation. Give a still picture.")
        settings = SourceSettings(hologram=hologram)
        scene = only_scene(read_contents(file, settings, most_pixels=UPLOAD_PIXELS))
    name = name or f"upload.{_SUFFIXES.get(file.kind, file.kind.lower())}"
    return Upload(scene, name, hashlib.sha256(data).hexdigest(), hologram)
