"""Picture files."""

from pathlib import Path

from holodrive.files.formats import reading
from holodrive.files.pictures.pixels import to_pixels
from holodrive.files.pictures.stored import read_stored
from holodrive.targets.scene import Picture


def load_picture(path: str | Path) -> Picture:
    """The first picture in a file: upright, over black, and at its full depth."""
    stored = read_stored(Path(path), as_shown=True)
    with reading(path):
        return Picture(to_pixels(stored.values, stored.white))
