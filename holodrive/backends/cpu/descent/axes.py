"""The window along one axis of the transform, on the plain grid and half a pixel from it."""

from typing import NamedTuple

import numpy as np

from holodrive.kernels.simd.fft import FftPlan, plan_for
from holodrive.kernels.simd.lanes import LANES
from holodrive.kernels.simd.tiles import tiles_of


class Axis(NamedTuple):
    """Tables are int32 [shift, sample], and repeat their last sample to fill whole tiles."""

    plan: FftPlan
    pixels: int
    """Of the window. The shifted grid has one sample more, on the pixels' edges."""
    places: np.ndarray
    """Each sample's frequency."""
    twins: np.ndarray
    """Its twin's."""
    returns: np.ndarray
    """Where the inverse transform leaves each of the SLM's points."""
    ramp: np.ndarray
    """complex64 as floats: the tilt that shifts the grid."""


def axis_of(length: int, frequencies: np.ndarray) -> Axis:
    plan, index, shift = plan_for(length, quickest=True), np.arange(length), np.array([[0], [1]])
    pixels = len(frequencies)
    samples = np.minimum(np.arange(tiles_of(pixels + 1) * LANES), pixels - 1 + shift)
    places = frequencies[0] - shift + samples
    tables = ((one % length).astype(np.int32) for one in (places, -places - shift))
    ramp = np.exp(-1j * np.pi * index / length).astype(np.complex64).view(np.float32)
    return Axis(plan, pixels, next(tables), next(tables), plan.inverse(index), ramp)
