"""Pixel values to light, and back."""

from functools import cache

import numpy as np

from holodrive.optics import Transfer

LUMINANCE = (0.2126, 0.7152, 0.0722)
"""How much linear red, green and blue count under one laser (ITU-R BT.709)."""


def to_intensity(values: np.ndarray, transfer: Transfer) -> np.ndarray:
    """Values in 0..1 to linear intensity."""
    if transfer == "linear":
        return values
    if transfer == "amplitude":
        return values**2
    return np.where(values <= 0.04045, values / 12.92, ((values + 0.055) / 1.055) ** 2.4)


def to_srgb(intensity: np.ndarray) -> np.ndarray:
    """Linear intensity to sRGB values in 0..1, clipped at white."""
    light = np.clip(intensity, 0, 1)
    return np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)


@cache
def intensity_table(bits: int, transfer: Transfer) -> np.ndarray:
    """The float32 intensity of every integer of that many bits."""
    return to_intensity(np.linspace(0, 1, 2**bits), transfer).astype(np.float32)


def linear_light(pixels: np.ndarray, transfer: Transfer) -> np.ndarray:
    """uint8, uint16 or float pixels as float32 intensity."""
    if pixels.dtype.kind == "f":
        return to_intensity(pixels, transfer).astype(np.float32, copy=False)
    return intensity_table(8 * pixels.itemsize, transfer)[pixels]
