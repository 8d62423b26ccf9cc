"""Arrays of any type and layout to the few that a `Picture` holds."""

from collections.abc import Iterator

import numpy as np

from holodrive.files.formats import ValueProblem, check_size

ROUNDING = 1e-4
"""How far arithmetic may have carried a float outside 0..1."""


def to_pixels(values: np.ndarray, white: int | None = None) -> np.ndarray:
    """(H, W) or (H, W, 1 to 4) values to opaque (H, W) or (H, W, 3) uint8, uint16 or float32.

    `white` is the integer that means white, where a file says so.
    """
    check_shape(values.shape)
    values = np.asarray(values, values.dtype.newbyteorder("="))
    if values.dtype.kind == "f":
        pixels = _from_floats(values)
    elif values.dtype.kind in "biu":
        pixels = _from_integers(values, white or white_level(values))
    else:
        raise ValueProblem(f"holds {values.dtype} values. Give integers, or real numbers in 0..1.")
    if pixels.ndim == 3 and pixels.shape[2] in (2, 4):
        pixels = over_black(pixels)
    if pixels.ndim == 3 and pixels.shape[2] == 1:
        pixels = pixels[..., 0]
    return np.ascontiguousarray(pixels)


def check_shape(shape: tuple[int, ...]) -> None:
    if 0 in shape:
        raise ValueProblem(f"is empty: its shape is {shape}. Give at least one pixel.")
    if len(shape) not in (2, 3) or shape[2:] > (4,):
        channels_first = len(shape) == 3 and shape[0] <= 4
        raise ValueProblem(
            f"has shape {shape}. Give (height, width) or (height, width, 1 to 4 channels)"
            + (": move the channels last." if channels_first else ".")
        )
    check_size(shape[1], shape[0])


def white_level(values: np.ndarray) -> int:
    """The integer that means white.

    uint8 and uint16 span their type. Other types are what arithmetic leaves behind, and say
    nothing of the range: they have the fewest of 1, 8, 16 or 32 bits that hold every value.
    """
    if values.dtype.kind == "u" and values.itemsize <= 2:
        return int(np.iinfo(values.dtype).max)
    low, high = int(values.min()), int(values.max())
    if low >= 0:
        for white in (1, 255, 65535):
            if high <= white:
                return white
        if values.itemsize == 4:
            return int(np.iinfo(values.dtype).max)
    raise ValueProblem(
        f"holds integers from {low} to {high}, so black and white are unclear. "
        "Give uint8, uint16, or floats in 0..1."
    )


def over_black(pixels: np.ndarray) -> np.ndarray:
    """Drop the last channel, alpha, by scaling the stored values with it, as viewers do."""
    color, alpha = pixels[..., :-1], pixels[..., -1:]
    if pixels.dtype.kind == "f":
        return color * alpha
    white = np.iinfo(pixels.dtype).max
    result = np.empty(color.shape, pixels.dtype)
    for rows in _bands(pixels):
        product = np.multiply(color[rows], alpha[rows], dtype=f"u{2 * pixels.itemsize}")
        product += white // 2
        result[rows] = product // white
    return result


def _bands(values: np.ndarray) -> Iterator[slice]:
    """Rows to work on together, so that the wider types of arithmetic take little memory."""
    step = max(1, 2**22 // values.shape[1])
    return (slice(top, top + step) for top in range(0, len(values), step))


def _from_floats(values: np.ndarray) -> np.ndarray:
    low, high = float(values.min()), float(values.max())
    if not np.isfinite([low, high]).all():
        raise ValueProblem("holds NaN or infinite values. Replace them, as numpy.nan_to_num does.")
    if low < -ROUNDING or high > 1 + ROUNDING:
        raise ValueProblem(
            f"holds floats from {low:.6g} to {high:.6g}, and floats must lie in 0..1. "
            "Divide by the value that means white, or clip them."
        )
    return values.clip(0, 1).astype(np.float32, copy=False)


def _from_integers(values: np.ndarray, white: int) -> np.ndarray:
    if white == 1:
        return (values != 0) * np.uint8(255)
    if white in (255, 65535):
        return values.astype(np.uint8 if white == 255 else np.uint16)
    pixels = np.empty(values.shape, np.uint16)
    for rows in _bands(values):
        pixels[rows] = np.rint(values[rows] * (65535 / white))
    return pixels
