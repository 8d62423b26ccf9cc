"""Pictures that are on a GPU already."""

from typing import Any

import cupy
import numpy as np

from holodrive.backends.cuda.runtime import plain_errors
from holodrive.errors import InputError
from holodrive.files.formats import reading
from holodrive.files.pictures.pixels import check_shape, to_pixels, white_level
from holodrive.targets.scene import Picture


def device_picture(tensor: Any) -> Picture:
    """A checked copy of a DLPack tensor, made on its own GPU by the rules for host arrays.

    The copy runs on the caller's current stream, after whatever produced the tensor, and is
    complete on return.
    """
    try:
        values = cupy.from_dlpack(tensor)
    except (BufferError, RuntimeError, TypeError, ValueError) as error:
        raise InputError(
            f"Cannot read this {type(tensor).__name__} on the GPU ({error}). "
            "Give a tensor of integers or floats, or copy it to the host."
        ) from error
    with reading("The tensor"):
        check_shape(values.shape)
    with values.device, plain_errors():
        pixels = values.copy() if values.dtype in (np.uint8, np.uint16) else _fractions(values)
        if pixels.ndim == 3 and pixels.shape[2] in (2, 4):
            pixels = _over_black(pixels)
        cupy.cuda.get_current_stream().synchronize()
    return Picture(pixels[..., 0] if pixels.shape[2:] == (1,) else pixels)


def _over_black(pixels: cupy.ndarray) -> cupy.ndarray:
    """As `pixels.over_black`, whose result is on the host."""
    product = pixels[..., :-1].astype(np.float32) * pixels[..., -1:]
    if pixels.dtype.kind == "f":
        return product
    return (product / np.float32(np.iinfo(pixels.dtype).max)).round().astype(pixels.dtype)


def _fractions(values: cupy.ndarray) -> cupy.ndarray:
    """float32 in 0..1. Only the two extremes visit the host; a NaN spreads to both."""
    extremes = np.array([[values.min().get(), values.max().get()]])
    with reading("The tensor"):
        to_pixels(extremes)
    white = 1 if values.dtype.kind == "f" else white_level(extremes)
    return (values.astype(np.float32) / np.float32(white)).clip(0, 1)
