"""How a source picture is laid into a window, written down as data for any back end to apply."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy

from holodrive.optics import Fit, Transfer
from holodrive.optics.geometry import Box, Window, twin_index
from holodrive.optics.transfer import linear_light


@dataclass(frozen=True, eq=False)
class Taps:
    """Resampling along one axis: out[i] = Σ_t weights[i, t] · source[starts[i] + t].

    `starts` is (n,) int32 and never falls, `weights` is (n, taps) float32, and no tap lies
    outside the source's `length`.
    """

    starts: np.ndarray
    weights: np.ndarray
    length: int

    def matrix(self) -> "scipy.sparse.csr_array":
        count, taps = self.weights.shape
        columns = (self.starts[:, None] + np.arange(taps)).ravel()
        parts = self.weights.ravel(), columns, np.arange(count + 1) * taps
        return scipy.sparse.csr_array(parts, shape=(count, self.length))


class Orientation(NamedTuple):
    """Degrees clockwise, and then mirrors."""

    rotate: int
    flip_x: bool
    flip_y: bool


@dataclass(frozen=True, eq=False)
class Resampler:
    """The steps from pixels to a window of linear light, in the order of `apply`.

    `mix` weighs linear red, green and blue; grey pixels ignore it, and a sum below zero is black.
    `warp` is None, or (3, h, w) float32: the fractional row and column at which each window pixel
    samples the resized picture, bilinearly and with black beyond its edges, and a weight on that.
    """

    orientation: Orientation
    transfer: Transfer
    mix: tuple[float, float, float]
    rows: Taps
    columns: Taps
    warp: np.ndarray | None

    def orient(self, pixels: Any) -> Any:
        """A view of NumPy or CuPy pixels, turned and flipped as the session says."""
        rotate, flip_x, flip_y = self.orientation
        for _ in range(rotate // 90):
            pixels = pixels[::-1].swapaxes(0, 1)
        return pixels[:: -1 if flip_y else 1, :: -1 if flip_x else 1]

    def apply(self, pixels: np.ndarray) -> np.ndarray:
        """The (h, w) float32 intensity that the window should show."""
        light = linear_light(self.orient(pixels), self.transfer)
        if light.ndim == 3:
            light = np.einsum("ijk,k->ij", light, np.array(self.mix, np.float32))
            light = np.maximum(light, 0, out=light)
        light = resample(light, self.rows, self.columns)
        if self.warp is not None:
            points, weights = self.warp[:2], self.warp[2]
            light = scipy.ndimage.map_coordinates(light, points, order=1, mode="grid-constant")
            light *= weights
        return np.ascontiguousarray(light, np.float32)


def fitted_box(frame: Box, aspect: float, fit: Fit) -> Box:
    """Where a picture goes in `frame`, given its width over its height in the frame's pixels."""
    if fit == "stretch":
        return frame
    width, height = frame.size
    widening = aspect * height / width
    factors = (widening, 1.0) if (widening < 1) == (fit == "contain") else (1.0, 1 / widening)
    return frame.scaled(factors, (frame.left + width / 2, frame.top + height / 2))


def resampling(
    length: int, count: int, span: tuple[float, float], clip: tuple[float, float] | None = None
) -> Taps:
    """Taps that lay `length` source pixels over `span` of `count` output pixels.

    The filter is a triangle, widened when shrinking so that every source pixel counts. It has no
    negative lobes, which would ring in linear light. Outside `span` and `clip` all is black.
    """
    step = length / (span[1] - span[0])
    radius = max(step, 1.0)
    pixel = np.arange(count)
    centers = np.clip((pixel + 0.5 - span[0]) * step - 0.5, -0.5, length - 0.5)
    taps = min(int(np.ceil(2 * radius - 1e-9)), length)
    starts = np.clip(np.floor(centers - radius + 1e-9) + 1, 0, length - taps)
    weights = np.maximum(0, radius - abs(starts[:, None] + np.arange(taps) - centers[:, None]))
    low, high = max(span[0], (clip or span)[0]), min(span[1], (clip or span)[1])
    covered = np.clip(np.minimum(pixel + 1, high) - np.maximum(pixel, low), 0, 1)
    weights *= (covered / weights.sum(axis=1))[:, None]
    return Taps(starts.astype(np.int32), weights.astype(np.float32), length)


def resample(image: np.ndarray, rows: Taps, columns: Taps) -> np.ndarray:
    return np.ascontiguousarray((columns.matrix() @ (rows.matrix() @ image).T).T)


def resized(image: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """A 2-D array stretched to `shape`."""
    rows, columns = (resampling(n, m, (0, m)) for n, m in zip(image.shape, shape, strict=True))
    return resample(image, rows, columns)


def keystoned(points: np.ndarray, frame: Box, corners: np.ndarray) -> np.ndarray:
    """The (2, h, w) rows and columns that land on `points` when `frame` is pulled to `corners`.

    `corners` is (4, 2): x and y as shares of the frame, clockwise from top left.
    """
    equations, values = [], []
    for (x, y), (u, v) in zip(corners, [(0, 0), (1, 0), (1, 1), (0, 1)], strict=True):
        equations += [[x, y, 1, 0, 0, 0, -u * x, -u * y], [0, 0, 0, x, y, 1, -v * x, -v * y]]
        values += [-u, -v]
    # The null vector, since a homography's last term may be zero.
    homography = np.linalg.svd(np.column_stack([equations, values]))[2][-1].reshape(3, 3)
    homography *= np.sign(homography[2] @ [*corners.mean(axis=0), 1])
    width, height = frame.size
    x, y = (points[1] + 0.5 - frame.left) / width, (points[0] + 0.5 - frame.top) / height
    u, v, scale = (a * x + b * y + c for a, b, c in homography)
    scale = np.maximum(scale, 1e-9)
    sources = [v / scale * height + frame.top - 0.5, u / scale * width + frame.left - 0.5]
    return np.where(scale > 1e-9, np.clip(sources, -2, max(points.shape) + 1), -2)


def symmetrized(window: Window, size: tuple[int, int]) -> np.ndarray:
    """(2, h, w) rows and columns in `window` that copy its upper half, turned, over its lower."""
    rows, columns = np.mgrid[window.slices]
    twin_rows, twin_columns = twin_index(rows, size[1]), twin_index(columns, size[0])
    lower = (rows > twin_rows) | ((rows == twin_rows) & (columns > twin_columns))
    return np.where(
        lower,
        [twin_rows - window.y, twin_columns - window.x],
        [rows - window.y, columns - window.x],
    )
