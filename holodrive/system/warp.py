"""A picture's shape in its window: the warp, the keystone, and the paper's symmetry."""

import numpy as np

from holodrive.errors import InputError
from holodrive.optics import fitting, warp
from holodrive.optics.geometry import Box, Window
from holodrive.session.settings import ImageSettings


def sample_points(
    image: ImageSettings, window: Window, frame: Box, symmetric_in: tuple[int, int] | None
) -> np.ndarray | None:
    """`Resampler.warp`, for a picture that fills `frame`, which is measured from the window.

    `symmetric_in` is the size of the replay field, if the picture is its own twin.
    """
    if not (image.warp or image.keystone or symmetric_in):
        return None
    pixels = np.indices(window.shape)
    points, weights = pixels, np.ones(window.shape)
    if image.keystone:
        points = fitting.keystoned(pixels, frame, np.array(image.keystone))
    if image.warp:
        if image.keystone:
            weights = _keystone_shrinking(pixels, frame, np.array(image.keystone))
        points, shrinking = _unwarped(points, frame, np.array(image.warp))
        weights *= shrinking
    sides = np.reshape(window.shape, (2, 1, 1))
    weights *= ((points > -1) & (points < sides)).all(axis=0)
    if not weights.any():
        key = "warp" if image.warp else "keystone"
        message = "The picture is left smaller than a replay pixel. Spread its points farther."
        raise InputError(message, f"image.{key}")
    weights /= weights.max()
    planes = np.array([*points, weights], np.float32)
    if symmetric_in:
        rows, columns = fitting.symmetrized(window, symmetric_in)
        planes = planes[:, rows.clip(0, window.height - 1), columns.clip(0, window.width - 1)]
        beyond = (rows < 0) | (rows >= window.height) | (columns < 0) | (columns >= window.width)
        planes[2, beyond] = 0
    return np.ascontiguousarray(planes)


def _unwarped(points: np.ndarray, frame: Box, grid: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    corner, size = (np.reshape(pair[::-1], (2, 1, 1)) for pair in (frame[:2], frame.size))
    y, x = (points + 0.5 - corner) / size
    across, down, shrinking = warp.unpulled(grid, x, y)
    return np.array([down, across]) * size + corner - 0.5, shrinking


def _keystone_shrinking(pixels: np.ndarray, frame: Box, corners: np.ndarray) -> np.ndarray:
    here, below, beside = (
        fitting.keystoned(pixels + 1e-3 * np.reshape(step, (2, 1, 1)), frame, corners)
        for step in ((0, 0), (1, 0), (0, 1))
    )
    (a, b), (c, d) = below - here, beside - here
    return 1e6 * abs(a * d - b * c)
