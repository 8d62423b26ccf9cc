"""Sources with a beginning and an end: the common timeline, folders and animated pictures."""

import itertools
import logging
import re
from collections.abc import Callable, Generator, Iterable
from contextlib import closing, suppress
from fractions import Fraction
from pathlib import Path

from holodrive.errors import InputError
from holodrive.files.formats import reading
from holodrive.files.opening import open_file
from holodrive.files.pictures.heif import item_curve, read_items, shown_part
from holodrive.files.pictures.images import CURVE_WARNINGS, image_values, open_image
from holodrive.files.pictures.pixels import to_pixels
from holodrive.files.pictures.png import png_curve
from holodrive.optics import Transfer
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
        self.files = self.files or (path,)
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

    def __init__(
        self, path: Path, files: list[Path], loop: bool, fps: float | None, transfer: Transfer
    ) -> None:
        self.files, self._transfer = tuple(files), transfer
        self._duration = 1 / Fraction(str(fps or 1))
        self.duration_s = float(len(files) * self._duration)
        super().__init__(path, loop)

    def _shots(self, report: Report) -> Shots:
        picture = None
        for file in itertools.takewhile(lambda _: not self._closed.is_set(), self.files):
            try:
                picture = load_picture(file, self._transfer)
            except InputError as error:
                report(f"Skipped a picture: {error}")
            if picture:
                yield picture, self._duration


class Animation(Clip):
    """An animated GIF, WebP, PNG or AVIF."""

    def _shots(self, report: Report) -> Shots:
        with open_file(self.path) as file, closing(open_image(file.stream, file.kind)) as image:
            kind, item = file.kind, None
            if kind == "Avif":  # Pillow leaves its crop out.
                file.stream.seek(0)
                with suppress(StopIteration, LookupError):  # It need not describe a still.
                    item = read_items(file.stream.read())[0]
            curve = png_curve(file.stream, image) if kind == "Png" else item and item_curve(item)
            if curve:
                report(f"{self.path} {CURVE_WARNINGS[curve]}")
            # An animated PNG may open with a poster that is no part of the animation.
            for index in itertools.count(int(image.info.get("default_image", 0))):
                try:
                    image.seek(index)
                except EOFError:
                    return
                values = image_values(image, turn=item is None)
                picture = Picture(to_pixels(shown_part(values, item) if item else values))
                duration_ms = Fraction(image.info.get("duration", 0)).limit_denominator(65535)
                # Browsers give a tenth of a second to frames that ask for next to nothing.
                hurried = duration_ms <= (10 if kind == "Gif" else 0)
                yield picture, Fraction(1, 10) if hurried else duration_ms / 1000


def files_in(folder: Path) -> dict[Path, str]:
    """The kind of each visible file, in natural order: 2 before 10."""
    with reading(folder):
        paths = [path for path in folder.iterdir() if path.is_file() and path.name[0] != "."]
        kinds = {path: "other" if path.stat().st_size else "empty" for path in paths}
    for path in paths:
        with suppress(InputError), open_file(path) as file:
            kinds[path] = file.kind
    wanted = (path for path in paths if path.name.lower() not in FOLDER_NOTES)
    return {path: kinds[path] for path in sorted(wanted, key=_natural)}


def report_left_out(folder: Path, files: Iterable[Path], what: str) -> None:
    if names := [file.name for file in sorted(files, key=_natural)]:
        more = f" and {len(names) - 10} more" if len(names) > 10 else ""
        log.warning("Left out of %s, as not %s: %s%s.", folder, what, ", ".join(names[:10]), more)


def _natural(file: Path) -> tuple[list[str | int], str]:
    parts = re.split(r"(\d+)", file.stem.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], file.name
