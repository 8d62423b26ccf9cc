"""Smooth drawing for the built-in patterns."""

from importlib.util import find_spec
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

Size = tuple[int, int]
Color = int | tuple[int, int, int]


def font(height_px: float) -> ImageFont.FreeTypeFont:
    """DejaVu Sans Bold, from Matplotlib's data, so that no system font is needed."""
    package = find_spec("matplotlib")
    assert package and package.origin
    path = Path(package.origin).parent / "mpl-data" / "fonts" / "ttf" / "DejaVuSans-Bold.ttf"
    return ImageFont.truetype(path, max(1.0, height_px))


class Canvas:
    """A picture drawn larger and averaged down, since Pillow's shapes have hard edges.

    Positions are from the center, y down, and all lengths are in halves of the shorter side.
    `right` and `bottom` are the edges in those units.
    """

    def __init__(self, size: Size, background: Color = 0, mode: str = "RGB") -> None:
        self._oversampling = min(4, max(1, 4096 // max(size)))
        width, height = (side * self._oversampling for side in size)
        self._image = Image.new(mode, (width, height), background)
        self._draw = ImageDraw.Draw(self._image)
        self._unit = min(width, height) / 2
        self.right, self.bottom = width / 2 / self._unit, height / 2 / self._unit

    def box(self, left: float, top: float, right: float, bottom: float, color: Color) -> None:
        self._draw.rectangle([self._at(left, top), self._at(right, bottom)], color)

    def disk(self, x: float, y: float, radius: float, color: Color) -> None:
        corners = [self._at(x - radius, y - radius), self._at(x + radius, y + radius)]
        self._draw.ellipse(corners, color)

    def polygon(self, points: list[tuple[float, float]], color: Color) -> None:
        self._draw.polygon([self._at(x, y) for x, y in points], color)

    def text(self, x: float, y: float, words: str, height: float, color: Color) -> None:
        self._draw.text(self._at(x, y), words, color, font(height * self._unit), anchor="mm")

    def inlay(self, other: "Canvas", radius: float) -> None:
        """Copy the central disk of another canvas of this size."""
        mask = Image.new("1", self._image.size)
        ImageDraw.Draw(mask).ellipse([self._at(-radius, -radius), self._at(radius, radius)], 1)
        self._image.paste(other._image, mask=mask)  # noqa: SLF001 (its own class)

    def pixels(self) -> np.ndarray:
        return np.array(self._image.reduce(self._oversampling))

    def _at(self, x: float, y: float) -> tuple[float, float]:
        return (x + self.right) * self._unit, (y + self.bottom) * self._unit
