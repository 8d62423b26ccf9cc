"""A made-up landscape, for trying holodrive on something like a photograph.

It has what makes photographs hard: smooth gradients, fine texture, highlights and deep shadows.
Lengths are in picture heights, from the top center, so that it looks the same at any size.
"""

import math
from functools import lru_cache

import numpy as np
from PIL import Image

from holodrive.sources.canvas import Canvas, Size

_SHORE = 0.66
_SUN = 0.33, 0.24
_LARGEST = 2048
"""Beyond this many pixels a side it is drawn smaller, and enlarged."""

# From far to near: the crest's mean height, how much it varies, and the color.
_RIDGES = (
    (0.40, 0.17, (150, 150, 182)),
    (0.50, 0.12, (92, 104, 134)),
    (0.60, 0.07, (58, 88, 80)),
)


def draw_landscape(size: Size) -> np.ndarray:
    """(H, W, 3) uint8: mountains over a lake, at sunset."""
    scale = min(_LARGEST / max(size), 1)
    width, height = (max(round(side * scale), 2) for side in size)
    x = ((np.arange(width, dtype=np.float32) + 0.5 - width / 2) / height)[None, :]
    y = ((np.arange(height, dtype=np.float32) + 0.5) / height)[:, None]
    pixels = _sky(x, y)
    for number, (level, relief, color) in enumerate(_RIDGES):
        crest = level + relief * (4 * abs(_noise(number, 1.6 * x, 0 * y[:1], 7)) - 0.8)
        rock = _noise(number + 5, 9 * (x + 0.6 * y), 7 * y, 5)
        mist = np.clip((y - crest) / (_SHORE - level + 0.2), 0, 1) * 0.6 / (1 + number)
        slope = _mix(
            np.array(color, np.float32) * (1 + 0.9 * rock[..., None]), (236, 200, 176), mist
        )
        pixels = _mix(pixels, slope, np.clip((y - crest) * height + 0.5, 0, 1))
    needles = (
        np.array((34, 56, 40), np.float32) * (1 + 3 * _noise(12, 40 * x, 70 * y, 2))[..., None]
    )
    pixels = _mix(_with_lake(pixels, x, y), needles, _trees((width, height)))
    return np.array(Image.fromarray(pixels.clip(0, 255).astype(np.uint8)).resize(size))


def draw_pan(size: Size, turn: float) -> np.ndarray:
    """The landscape, seen by a camera that swings from side to side."""
    wide = _wide_landscape(size)
    left = round((wide.shape[1] - size[0]) * (1 + math.sin(2 * math.pi * turn)) / 2)
    return wide[:, left : left + size[0]]


@lru_cache(1)
def _wide_landscape(size: Size) -> np.ndarray:
    return draw_landscape((size[0] + size[1] // 2, size[1]))


def _sky(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    sky = _mix(
        np.array((38, 74, 142), np.float32), (250, 190, 130), np.clip(y / 0.55, 0, 1) ** 1.3 + 0 * x
    )
    distance = np.hypot(x - _SUN[0], y - _SUN[1])
    sky = _mix(sky, (255, 240, 200), np.exp(-distance / 0.16))
    cloud = _noise(9, 2.2 * x, 9 * y, 6)
    sky = _mix(sky, (255, 226, 208), np.clip(3.5 * cloud - 0.1, 0, 0.85))
    return _mix(sky, (255, 255, 255), np.clip((0.045 - distance) * 120, 0, 1))


def _with_lake(pixels: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    depth = np.maximum(y - _SHORE, 0)
    ripple = _noise(11, 5 * x, 70 * y, 3)
    mirrored = _SHORE - 1.5 * depth + 0.35 * depth * ripple
    rows = np.clip(mirrored * len(pixels), 0, len(pixels) - 1).astype(int)
    water = np.take_along_axis(pixels, rows[..., None], 0) * (0.85 - 0.9 * depth)[..., None]
    return _mix(pixels, water, (y > _SHORE) + 0 * x)


def _trees(size: Size) -> np.ndarray:
    """(H, W): how much of each pixel the pines on the near bank cover."""
    canvas = Canvas(size, 0, "L")
    unit = 2 * canvas.bottom
    canvas.polygon([(x * unit, y * unit) for x, y in ((-9, 0.1), (-0.1, 0.5), (-9, 0.5))], 255)
    for x, tall in (-0.93, 0.55), (-0.76, 0.78), (-0.6, 0.5), (-0.42, 0.62), (-0.28, 0.3):
        for share in np.linspace(0, 0.82, 9):
            top, reach = 0.5 - tall * (1 - share), tall * (0.045 + 0.17 * share)
            corners = (x, top), (x + reach, top + 0.16 * tall), (x - reach, top + 0.16 * tall)
            canvas.polygon([(u * unit, v * unit) for u, v in corners], 255)
    return canvas.pixels() / np.float32(255)


def _noise(seed: int, x: np.ndarray, y: np.ndarray, octaves: int) -> np.ndarray:
    """Smooth random values of about ±0.3, with detail down to 2**-octaves."""
    table = np.random.RandomState(seed).rand(64, 64).astype(np.float32) - 0.5
    total = np.zeros(np.broadcast_shapes(x.shape, y.shape), np.float32)
    for octave in range(octaves):
        (left, across), (top, down) = (_cells(one * 2**octave + 7.3 * octave) for one in (x, y))
        upper, lower = (
            table[row % 64, left % 64] * (1 - across) + table[row % 64, (left + 1) % 64] * across
            for row in (top, top + 1)
        )
        total += (upper + (lower - upper) * down) * 0.6 * 0.55**octave
    return total


def _cells(position: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    cell = np.floor(position)
    share = position - cell
    return cell.astype(np.int32), share * share * (3 - 2 * share)


def _mix(
    under: np.ndarray, over: np.ndarray | tuple[int, int, int], share: np.ndarray
) -> np.ndarray:
    return under + (np.asarray(over, np.float32) - under) * share[..., None].astype(np.float32)
