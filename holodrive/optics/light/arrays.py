"""The few operations that the stages need beyond the array API standard."""

import sys
from typing import Any

import numpy as np
import scipy

Array = Any
"""Of NumPy, CuPy, or any library that follows the array API standard."""


def namespace(array: Array) -> Any:
    """The module whose functions work on the array."""
    if hasattr(array, "__array_namespace__"):
        return array.__array_namespace__()
    return sys.modules[type(array).__module__.partition(".")[0]]


def beside(array: Array, constant: np.ndarray | complex) -> Array:
    """A constant in the array's own library."""
    return namespace(array).asarray(constant) if isinstance(constant, np.ndarray) else constant


def as_complex(array: Array) -> Array:
    xp = namespace(array)
    return xp.astype(array, xp.result_type(array.dtype, xp.complex64), copy=False)


def unit_phasors(radians: Array) -> Array:
    """exp(i·radians), at the same precision."""
    xp = namespace(radians)
    if xp is not np:
        return xp.exp(as_complex(radians) * 1j)
    # NumPy's sine and cosine use vector instructions, and its complex exponential does not.
    phasors = np.empty(radians.shape, np.result_type(radians, np.complex64))
    phasors.real, phasors.imag = np.cos(radians), np.sin(radians)
    return phasors


def dft(array: Array, length: int, axis: int, workers: int = 1) -> Array:
    """Unscaled, of the array padded with zeros to that length."""
    if isinstance(array, np.ndarray):
        return scipy.fft.fft(array, length, axis, workers=workers)
    return namespace(array).fft.fft(as_complex(array), n=length, axis=axis)


def dft_adjoint(array: Array, axis: int, workers: int = 1) -> Array:
    """The unscaled inverse. It may overwrite the array."""
    if isinstance(array, np.ndarray):
        return scipy.fft.ifft(array, None, axis, "forward", overwrite_x=True, workers=workers)
    return namespace(array).fft.ifft(array, axis=axis, norm="forward")


def along(axis: int, start: int | None, stop: int | None) -> tuple[Any, ...]:
    """An index that slices the rows (axis -2) or the columns (axis -1)."""
    return ..., slice(start, stop), *[slice(None)] * (-1 - axis)
