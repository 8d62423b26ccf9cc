"""Sources with a beginning and an end: the common timeline, folders and animated pictures."""

import itertools
import logging
import re
from collections.abc import Callable, Generator
from contextlib import closing
from fractions import Fraction
from pathlib import Path

from holodrive.errors import InputError
from holodrive.files.formats import PICTURE_KINDS, identify, open_image, reading
from holodrive.files.pictures.images import image_values
from holodrive.files.pictures.pixels import to_pixels
from holodrive.sources.pictures import load_picture
from holodrive.sources.source import Scenes, Source, TimedScene
from holodrive.targets.scene import Picture

log = logging.getLogger(__name__)

Shots = Generator[tuple[Picture, Fraction], None, None]
"""Pictures with their durations in seconds, exact so that hours of them add up without drift."""
Report = Callable[[str], None]
FOLDER_NOTES = ("thumbs.db", "desktop.ini", "holodrive.json")


class Clip(Source):
    """Plays `_shots` once or for ever. It reads the first at once, so a bad file fails early."""

    def __init__(self, path: Path, loop: bool) -> None:
        super().__init__()
        self.path, self.endless = path, loop
        self._pass = self._shots(log.warning)
        self._first = list(itertools.islice(self._pass, 1))
        if not self._first:
            raise InputError(f"{path} has no picture that can be read. Save or copy it again.")
        if loop:
            self.duration_s = None

    def first_picture(self) -> Picture:
        """Only until it has been played."""
        return self._first[0][0]

    def _shots(self, report: Report) -> Shots:
        """One pass. Damage is reported and skipped."""
        raise NotImplementedError

    def _play(self) -> Scenes:
        clock, shots = Fraction(0), itertools.chain([self._first.pop()], self._pass)
        while True:
            start = clock
            try:
                for picture, duration in shots:
                    yield TimedScene(picture, float(clock), float(duration))
                    clock += duration
            except InputError as error:
                log.warning("%s", error)
            if not self.endless or clock == start:
                return
            self._pass = self._shots(log.debug)  # The first pass has reported the damage.
            shots = itertools.chain(self._pass)

    def close(self) -> None:
        super().close()
        with self._reading:
            self._pass.close()


class Folder(Clip):
    """The pictures in a folder. One that is damaged gives its time to the one before."""

    def __init__(self, path: Path, loop: bool, fps: float | None) -> None:
        self._files = pictures_in(path)
        if not self._files:
            raise InputError(f"The folder {path} holds no pictures. Add {PICTURE_KINDS} files.")
        self._duration = 1 / Fraction(str(fps or 1))
        self.duration_s = float(len(self._files) * self._duration)
        super().__init__(path, loop)

    def _shots(self, report: Report) -> Shots:
        picture = None
        for file in itertools.takewhile(lambda _: not self._closed.is_set(), self._files):
            try:
                picture = load_picture(file)
            except InputError as error:
                report(f"Skipped a picture: {error}")
            if picture:
                yield picture, self._duration


class Animation(Clip):
    """An animated GIF, WebP, PNG or AVIF."""

    def _shots(self, report: Report) -> Shots:
        kind = identify(self.path) or ""
        with (
            reading(self.path),
            self.path.open("rb") as file,
            closing(open_image(file, kind)) as image,
        ):
            # An animated PNG may open with a poster that is no part of the animation.
            for index in itertools.count(int(image.info.get("default_image", 0))):
                try:
                    image.seek(index)
                except EOFError:
                    return
                picture = Picture(to_pixels(image_values(image)))
                duration_ms = Fraction(image.info.get("duration", 0)).limit_denominator(65535)
                # Browsers give a tenth of a second to frames that ask for next to nothing.
                hurried = duration_ms <= (10 if kind == "Gif" else 0)
                yield picture, Fraction(1, 10) if hurried else duration_ms / 1000


def pictures_in(folder: Path) -> list[Path]:
    """A folder's pictures in natural order, 2 before 10, without hidden files."""
    with reading(folder):
        files = [file for file in folder.iterdir() if file.is_file() and file.name[0] != "."]
    pictures, others = [], []
    for file in sorted(files, key=_natural):
        try:
            if identify(file):
                pictures.append(file)
            elif file.name.lower() not in FOLDER_NOTES:
                others.append(file.name)
        except InputError as error:
            log.warning("Skipped a file: %s", error)
    if pictures and others:
        more = f" and {len(others) - 3} more" if len(others) > 3 else ""
        log.warning("Left out of %s, as not pictures: %s%s.", folder, ", ".join(others[:3]), more)
    return pictures


def _natural(file: Path) -> tuple[list[str | int], str]:
    parts = re.split(r"(\d+)", file.stem.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], file.name
