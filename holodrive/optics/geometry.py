"""Where things are, on the SLM and in the replay field."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from holodrive.optics import Transfer


class Window(NamedTuple):
    """A rectangle of whole replay pixels."""

    x: int
    y: int
    width: int
    height: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.height, self.width

    @property
    def slices(self) -> tuple[slice, slice]:
        return np.s_[self.y : self.y + self.height, self.x : self.x + self.width]

    def grown(self, margin: int) -> "Window":
        x, y, width, height = self
        return Window(x - margin, y - margin, width + 2 * margin, height + 2 * margin)


class Box(NamedTuple):
    """A rectangle between fractional pixel edges: pixel i spans i to i + 1."""

    left: float
    top: float
    right: float
    bottom: float

    @property
    def size(self) -> tuple[float, float]:
        return self.right - self.left, self.bottom - self.top

    def moved(self, x: float, y: float) -> "Box":
        return Box(self.left + x, self.top + y, self.right + x, self.bottom + y)

    def scaled(self, factors: tuple[float, float], about: tuple[float, float]) -> "Box":
        edges = zip(self, factors * 2, about * 2, strict=True)
        return Box(*(center + (edge - center) * factor for edge, factor, center in edges))

    def covering(self) -> Window:
        """The smallest window that holds the box."""
        x, y = math.floor(self.left + 1e-6), math.floor(self.top + 1e-6)
        return Window(x, y, math.ceil(self.right - 1e-6) - x, math.ceil(self.bottom - 1e-6) - y)


@dataclass(frozen=True)
class Lattice:
    """The SLM's pixels, and the rectangular grid on which holograms are computed.

    The two are the same, except for diamond pixels. Those are the black squares of a
    checkerboard twice as wide as the SLM: pixel (row, column) is grid column 2·column + row % 2.
    The replay field has the SLM's own size either way.
    """

    size: tuple[int, int]
    pitch_um: float
    diamond: bool = False

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns of the grid."""
        return self.size[1], self.size[0] * (2 if self.diamond else 1)

    @property
    def spacing_um(self) -> float:
        """Between grid points, along both axes."""
        return self.pitch_um / math.sqrt(2) if self.diamond else self.pitch_um

    @property
    def extent_um(self) -> tuple[float, float]:
        rows, columns = self.shape
        return columns * self.spacing_um, rows * self.spacing_um

    @property
    def zero_order(self) -> tuple[int, int]:
        return self.size[0] // 2, self.size[1] // 2

    @property
    def replay_aspect(self) -> float:
        """One replay pixel's width over its height, on the wall."""
        rows, columns = self.shape
        return rows / columns

    @property
    def field(self) -> Window:
        """The whole replay field."""
        return Window(0, 0, *self.size)

    def squared(self, window: Window) -> tuple[int, int]:
        """A window's size in square pixels, no coarser than its own."""
        aspect = self.replay_aspect
        return round(window.width * max(aspect, 1)), round(window.height / min(aspect, 1))

    def positions_um(self) -> tuple[np.ndarray, np.ndarray]:
        """x as a row and y as a column, from the SLM's center: x to the right, y up."""
        rows, columns = self.shape
        x = (np.arange(columns) - (columns - 1) / 2) * self.spacing_um
        y = ((rows - 1) / 2 - np.arange(rows)) * self.spacing_um
        return x[None, :], y[:, None]

    def share(self, window: Window) -> float:
        """How much of the replay field a window covers."""
        return math.prod(window.shape) / math.prod(self.size)

    def frequencies(self, window: Window, sampling: int = 1) -> tuple[np.ndarray, np.ndarray]:
        """Signed DFT indices of a window's columns and rows, with fractions at a finer sampling."""
        lines = [np.arange(sampling * (count - 1) + 1) for count in window[2:]]
        across, down = lines if sampling == 1 else [line / sampling for line in lines]
        return across + window.x - self.zero_order[0], down + window.y - self.zero_order[1]

    def pixels_of(self, grid: np.ndarray) -> np.ndarray:
        """The values that fall on real pixels, from an array that starts with the grid's axes."""
        if not self.diamond:
            return grid
        pixels = grid[:, ::2].copy()
        pixels[1::2] = grid[1::2, 1::2]
        return pixels

    def grid_of(self, pixels: np.ndarray) -> np.ndarray:
        """(H, W) pixel values on the grid, with zero where there is no pixel."""
        if not self.diamond:
            return pixels
        grid = np.zeros(self.shape, pixels.dtype)
        grid[::2, ::2], grid[1::2, 1::2] = pixels[::2], pixels[1::2]
        return grid


class Layout(NamedTuple):
    """What a source must know of the display, such as the size to draw a pattern at."""

    picture_size: tuple[int, int]
    """Of a picture that fills the window."""
    window: Window
    replay_aspect: float = 1.0
    binary: bool = True
    """Everything has a twin."""
    subframes: int = 24
    refresh_hz: float = 60.0
    transfer: Transfer = "srgb"
    """What a picture's values are taken to mean."""


def default_window(size: tuple[int, int]) -> Window:
    """Most of the upper half, clear of the zero order and of its own twin."""
    width, height = size
    top = max(height // 16, int(height > 3))
    rows = max(1, min(height * 3 // 8, height // 2 - top))
    return Window(width // 8, top, width - 2 * (width // 8), rows)


def twin_index(index: np.ndarray, length: int) -> np.ndarray:
    """Where a row or column of the replay field lands after a half turn about the zero order."""
    return (2 * (length // 2) - index) % length


def twin(field: np.ndarray) -> np.ndarray:
    """A replay field's twin."""
    return field[np.ix_(*(twin_index(np.arange(length), length) for length in field.shape))]


def footprint(window: Window, size: tuple[int, int], margin: int = 0) -> np.ndarray:
    """(H, W) bool: the window, grown by `margin` pixels around the periodic field."""
    columns = (np.arange(size[0]) - window.x + margin) % size[0] < window.width + 2 * margin
    rows = (np.arange(size[1]) - window.y + margin) % size[1] < window.height + 2 * margin
    return np.outer(rows, columns)
