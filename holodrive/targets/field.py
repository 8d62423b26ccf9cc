"""Amplitude and phase over the window."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from holodrive import limits
from holodrive.errors import InputError
from holodrive.targets.arrays import frozen, numbers


@dataclass(frozen=True, eq=False)
class ComplexField:
    """`values` is (h, w) complex64, with the phase referred to the SLM's center.

    It fills the window as a picture does. `pixel_aspect` is one value's width over its height.
    """

    values: np.ndarray
    pixel_aspect: float = 1.0
    compact: bool = False
    """Unless the session names a window, only the box around the lit part is held."""
    scale: float = 1.0
    """The user's own values are `values` times this."""
    gain: float | None = None
    """As `Frame.gain`, if it is to be fixed."""

    @classmethod
    def of(cls, array: Any, pixel_aspect: float = 1.0, compact: bool = False) -> Self:
        """A checked copy, scaled to suit single precision."""
        values = numbers(array, "A complex field", "iufc")
        if values.ndim != 2 or not values.size:
            raise InputError(f"A complex field must be (height, width), not {values.shape}.")
        if max(values.shape) > limits.HOLOGRAM_SIDE:
            raise InputError(
                f"A complex field of {values.shape[1]}×{values.shape[0]} is over the limit of"
                f" {limits.HOLOGRAM_SIDE:,} a side. Scale it down."
            )
        if not np.isfinite(values).all():
            raise InputError("The complex field holds NaN or infinity. Use 0 where it is dark.")
        # A complex division would overflow where the peak is tiny.
        real, imaginary = values.real.astype(float), values.imag.astype(float)
        peak = float(max(abs(real).max(), abs(imaginary).max()))
        if not peak:
            raise InputError("The complex field is 0 everywhere, and the light must go somewhere.")
        return cls(
            frozen(real / peak + 1j * (imaginary / peak), np.complex64), pixel_aspect, compact, peak
        )
