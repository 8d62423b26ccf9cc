"""Built-in patterns, drawn at the size they are shown."""

import itertools
import math
import textwrap
from collections.abc import Callable

import numpy as np
from PIL import Image, ImageDraw

from holodrive.errors import InputError, suggest
from holodrive.sources.canvas import Size, font
from holodrive.sources.landscape import draw_landscape, draw_pan
from holodrive.sources.source import Scenes, Source, Still, TimedScene
from holodrive.sources.spot_patterns import TARGET_PATTERNS
from holodrive.sources.testcard import draw_testcard
from holodrive.targets.scene import Picture, PlaneTest

TEXT_CHARACTERS = 2000
PERIOD_S = 4.0
"""Moving patterns repeat after this long."""


def draw_grid(size: Size) -> np.ndarray:
    """Square cells, eight to the shorter side, with a line through the center and a border."""
    pixels = np.zeros(size[::-1], np.uint8)
    step, thickness = max(4.0, min(size) / 8), max(1, min(size) // 200)
    for lines in (pixels, pixels.T):
        offsets = np.arange(len(lines)) - len(lines) // 2 + thickness // 2
        lines[(offsets + 0.5) % step < thickness] = 255
        lines[:thickness] = lines[-thickness:] = 255
    return pixels


def draw_spot(size: Size) -> np.ndarray:
    """A small disk on the pixel (width // 2, height // 2)."""
    return _disk(size, size[0] // 2, size[1] // 2, max(1.0, min(size) / 100))


def draw_text(size: Size, words: str = "holodrive") -> np.ndarray:
    """White on black, wrapped to come out as large as it can. `\\n` breaks a line."""
    if len(words) > TEXT_CHARACTERS or not words.strip():
        raise InputError(f"pattern:text:WORDS takes 1 to {TEXT_CHARACTERS:,} characters.")
    image = Image.new("L", size)
    draw, probe = ImageDraw.Draw(image), font(100)

    def scale(text: str) -> float:
        left, top, right, bottom = draw.textbbox((0, 0), text, probe, spacing=10)
        return 0.9 * min(size[0] / max(right - left, 50), size[1] / max(bottom - top, 50))

    text = max(_wrappings(words), key=scale)
    face, spacing = font(100 * scale(text)), 10 * scale(text)
    left, top, right, bottom = draw.textbbox((0, 0), text, face, spacing=spacing, align="center")
    corner = (size[0] - left - right) / 2, (size[1] - top - bottom) / 2
    draw.text(corner, text, 255, face, spacing=spacing, align="center")
    return np.array(image)


def draw_orbit(size: Size, turn: float) -> np.ndarray:
    """A disk that circles the center clockwise from the top."""
    reach, angle = 0.36 * min(size), 2 * math.pi * turn
    x, y = size[0] // 2 + reach * math.sin(angle), size[1] // 2 - reach * math.cos(angle)
    return np.maximum(draw_spot(size), _disk(size, x, y, max(1.0, 0.1 * min(size))))


def draw_sweep(size: Size, turn: float) -> np.ndarray:
    """An upright bar that crosses from left to right, which shows tearing and dropped frames."""
    width, height = size
    distance = np.abs((np.arange(width) - turn * width + width / 2) % width - width / 2)
    return np.tile(_coverage(max(1.0, width / 32) - distance), (height, 1))


STILL: dict[str, Callable[[Size], np.ndarray]] = {
    "testcard": draw_testcard,
    "photo": draw_landscape,
    "grid": draw_grid,
    "spot": draw_spot,
    "text": draw_text,
    "white": lambda size: np.full(size[::-1], 255, np.uint8),
    "black": lambda size: np.zeros(size[::-1], np.uint8),
}
MOVING = {"clip": draw_pan, "orbit": draw_orbit, "sweep": draw_sweep}
NAMES = (*STILL, *MOVING, "planes", "order", *TARGET_PATTERNS)


def open_pattern(request: str, size: Size, fps: float | None = None) -> Source:
    """The pattern that `request`, the part after "pattern:", names.

    Those of spots and fields are opened before this, by `spot_patterns`.
    """
    name, colon, words = request.partition(":")
    name = name.strip().lower()
    if name not in NAMES:
        raise InputError(f"There is no pattern {name[:40]!r}. {suggest(name[:40], NAMES)}")
    if colon and name != "text":
        raise InputError(f"pattern:{name} takes nothing after its name. Only pattern:text does.")
    if name in MOVING:
        return MovingPattern(MOVING[name], size, fps or 60.0)
    if name in ("planes", "order"):
        return Still(PlaneTest(order=name == "order"))
    return Still(Picture(draw_text(size, words) if colon else STILL[name](size)))


class MovingPattern(Source):
    endless = True

    def __init__(self, draw: Callable[[Size, float], np.ndarray], size: Size, fps: float) -> None:
        super().__init__()
        self._draw, self._size, self._fps = draw, size, fps

    def _play(self) -> Scenes:
        for index in itertools.count():
            time_s = index / self._fps
            pixels = self._draw(self._size, time_s / PERIOD_S % 1)
            yield TimedScene(Picture(pixels), time_s, 1 / self._fps)


def _wrappings(words: str) -> list[str]:
    lines = words.replace("\\n", "\n").splitlines()
    if len(lines) > 1:
        return ["\n".join(lines)]
    widths = sorted({math.ceil(len(words) * 0.8**step) for step in range(20)}, reverse=True)
    wrapped = (textwrap.fill(lines[0], width, break_long_words=False) for width in widths)
    return list(dict.fromkeys(wrapped))


def _disk(size: Size, x: float, y: float, radius: float) -> np.ndarray:
    pixels = np.zeros(size[::-1], np.uint8)
    rows, columns = (
        np.flatnonzero(np.abs(np.arange(side) - center) < radius + 1)
        for side, center in ((size[1], y), (size[0], x))
    )
    pixels[np.ix_(rows, columns)] = _coverage(radius - np.hypot(rows[:, None] - y, columns - x))
    return pixels


def _coverage(inside_px: np.ndarray) -> np.ndarray:
    return np.rint(255 * np.clip(inside_px + 0.5, 0, 1)).astype(np.uint8)
