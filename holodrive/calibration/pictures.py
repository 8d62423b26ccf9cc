"""Reading a camera's pictures, whatever their depth, colors, noise and hot pixels."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import scipy

from holodrive.errors import InputError

CAMERA_PIXELS = 2**26
"""The most pixels in one picture: 67 million."""

_THUMBNAIL_SIDE = 320
_TOLERANCE = 1.35
"""Light has changed when it has grown by this factor, which no laser's flicker reaches."""


def checked_picture(picture: Any) -> np.ndarray:
    """A copy of what a camera returned, as (H, W) or (H, W, colors). Drivers reuse buffers."""
    array = np.array(picture)
    if array.ndim == 3 and array.shape[2] in (1, 3, 4):
        array = array[..., 0] if array.shape[2] == 1 else array[..., :3]
    elif array.ndim != 2 or array.dtype.kind not in "iuf":
        got = "None" if picture is None else f"{array.dtype} of shape {array.shape}"
        raise InputError(
            f"The camera's picture must be an array of numbers, (H, W) or (H, W, 3), not {got}."
        )
    height, width = array.shape[:2]
    if min(height, width) < 16 or height * width > CAMERA_PIXELS:
        raise InputError(
            f"The camera's picture is {width}×{height}. It needs at least 16 pixels a side, and at"
            f" most {CAMERA_PIXELS:,} in all."
        )
    if array.dtype.kind == "f":  # A dead pixel may be marked as NaN.
        return np.nan_to_num(array.astype(np.float32), nan=0, posinf=0, neginf=0)
    return array


@dataclass(frozen=True)
class Readout:
    """Which of a color camera's values see the laser best."""

    color: int | None = None
    cell: tuple[int, int] | None = None
    """The row and column in each 2×2 cell of a raw mosaic."""

    @classmethod
    def best(cls, picture: np.ndarray, reference: np.ndarray) -> Self:
        """Judged by a spot that `picture` has and `reference` has not."""
        lit = spot_mask(cls().of(picture), cls().of(reference))[0]
        light = picture.astype(np.float32) - reference
        if light.ndim == 3:
            return cls(color=int(light[lit].sum(0).argmax()))
        lit = scipy.ndimage.maximum_filter(lit, 5)
        sums = {(i, j): light[i::2, j::2][lit[i::2, j::2]].sum() for i, j in np.ndindex(2, 2)}
        cell = max(sums, key=sums.__getitem__)
        return cls(cell=cell) if min(sums.values()) < 0.75 * sums[cell] else cls()

    def of(self, picture: np.ndarray) -> np.ndarray:
        """(h, w) float32."""
        if picture.ndim == 3:
            picture = picture.max(2) if self.color is None else picture[..., self.color]
        if self.cell:
            picture = picture[self.cell[0] :: 2, self.cell[1] :: 2]
        return picture.astype(np.float32)


def binned(picture: np.ndarray, factor: int) -> np.ndarray:
    """Means over squares of pixels. Pixel i of the result lies at (i + ½)·factor - ½."""
    rows, columns = (length // factor * factor for length in picture.shape)
    strips = picture[:rows, :columns].reshape(-1, factor, columns).sum(1, np.float32)
    return np.sum([strips[:, n::factor] for n in range(factor)], 0) / factor**2


def despiked(picture: np.ndarray, step: int = 2, most: float = 3) -> np.ndarray:
    """With lone hot pixels cut to `most` times their neighbors, which are `step` pixels away.

    A step of 2 stays on one color of a mosaic.
    """
    around = np.minimum(
        *(np.maximum(np.roll(picture, step, n), np.roll(picture, -step, n)) for n in (0, 1))
    )
    return np.minimum(picture, around + (most - 1) * np.maximum(around - black_of(picture), 0))


def black_of(picture: np.ndarray) -> float:
    return float(np.median(_sample(picture)))


def noise_of(picture: np.ndarray, other: np.ndarray) -> float:
    """The standard deviation of one pixel, from two pictures that are mostly the same."""
    difference = _sample(picture) - _sample(other)
    spread = 1.05 * np.median(abs(difference - np.median(difference)))
    steps = np.diff(np.unique(_sample(picture)))
    return float(max(spread, 0.3 * steps.min() if len(steps) else 0))


def _sample(picture: np.ndarray) -> np.ndarray:
    step = max(1, math.isqrt(picture.size // 20_000)) | 1
    return picture[::step, ::step].ravel()


class Thumbnail(NamedTuple):
    """A small, smooth copy of a picture, with black at zero."""

    values: np.ndarray
    factor: int
    floor: float
    """The least change that rounding cannot explain."""

    @classmethod
    def of(cls, picture: np.ndarray) -> Self:
        factor = min(math.ceil(max(picture.shape) / _THUMBNAIL_SIDE), min(picture.shape) // 8)
        values = scipy.ndimage.uniform_filter(binned(despiked(picture), factor), 3)
        values -= np.quantile(values, 0.2)
        return cls(values, factor, max(3 * noise_of(picture, picture), 1e-5 * values.max()))

    def new_light(self, other: "Thumbnail", gain: float = 1.0) -> np.ndarray:
        """The light that `other`, times `gain`, lacks; zero where noise or flicker could do it."""
        before = gain * other.values
        change = self.values - before
        noise = 3.2 * np.quantile(abs(change), 0.25)  # Most of the picture may really change.
        change -= (_TOLERANCE - 1) * abs(before)
        return np.where(change > max(7 * noise, self.floor, gain * other.floor), change, 0)

    def differs(self, other: "Thumbnail", gain: float = 1.0) -> bool:
        changed = (self.new_light(other, gain) > 0) | (other.new_light(self, 1 / gain) > 0)
        return int(changed.sum()) > 3


def grain_differs(picture: np.ndarray, other: np.ndarray) -> bool:
    """Whether the brightest tenth of two pictures holds different speckle, at whatever gain."""
    a, b = _sample(picture), _sample(other)
    if not (unsaturated := (a < a.max()) | (b < b.max())).any():
        return False
    a, b = (one[unsaturated] - np.quantile(one, 0.05) for one in (a, b))
    a, b = (one / max(float(np.quantile(one, 0.95)), 1e-30) for one in (a, b))
    bright = a + b >= np.quantile(a + b, 0.9)
    return bool(np.quantile(abs(a - b)[bright] / ((a + b)[bright] + 1e-30), 0.75) > 0.2)


def find_spots(picture: np.ndarray, reference: np.ndarray) -> list[np.ndarray]:
    """Column and row of the brightest spot that `reference` lacks, and of any nearly as bright."""
    small = Thumbnail.of(picture)
    light = small.new_light(Thumbnail.of(reference))
    above = np.maximum(light - 0.25 * light.max(), 0)
    labels, count = scipy.ndimage.label(above > 0, np.ones((3, 3)))
    powers = np.bincount(labels.ravel(), above.ravel())
    found = [n for n in range(1, count + 1) if powers[n] > 0.5 * powers.max()]
    centers = scipy.ndimage.center_of_mass(above, labels, found)
    return [(np.array(center[::-1]) + 0.5) * small.factor - 0.5 for center in centers]


def spot_mask(picture: np.ndarray, reference: np.ndarray) -> tuple[np.ndarray, float]:
    """The pixels where new light is above half of its peak, and that peak."""
    light = despiked(picture) - reference - (_TOLERANCE - 1) * abs(reference - black_of(reference))
    peak = float(scipy.ndimage.uniform_filter(light, 3).max())
    return light > peak / 2, peak
