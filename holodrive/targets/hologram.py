"""A hologram that was made elsewhere."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from holodrive import limits
from holodrive.errors import InputError
from holodrive.targets.arrays import frozen, numbers


@dataclass(frozen=True, eq=False, init=False)
class Hologram:
    """What each SLM pixel should show: (H, W) values, or (N, H, W) for N sub-frames.

    Integers and booleans are the device's levels. Floats are phases in radians, and are shown at
    the nearest levels. Fewer sub-frames than the device shows repeat in turn. With `correct`, the
    session's wavefront correction and focus are added to the phases. The values are copied.
    """

    values: np.ndarray
    """(N, H, W): uint8 levels, or floats."""
    correct: bool

    def __init__(self, values: Any, *, correct: bool = False) -> None:
        values = numbers(values, "A hologram", "biufc")
        _check_shape(values.shape)
        if values.dtype.kind == "c":
            raise InputError("A hologram holds levels or radians. Give np.angle(values).")
        if values.dtype.kind == "f":
            if not np.isfinite(values).all():
                raise InputError("The hologram holds NaN or infinity. Give every pixel a phase.")
            values = frozen(values, np.float32 if values.itemsize <= 4 else np.float64)
        else:
            _check_levels(values, correct)
            values = frozen(values, np.uint8)
        vars(self).update(values=values.reshape(-1, *values.shape[-2:]), correct=bool(correct))


def _check_shape(shape: tuple[int, ...]) -> None:
    if len(shape) not in (2, 3) or 0 in shape:
        raise InputError(
            f"A hologram must be (height, width) or (sub-frames, height, width), not {shape}."
        )
    if len(shape) == 3 and shape[0] > limits.SUBFRAMES:
        raise InputError(
            f"A hologram of shape {shape} has {shape[0]:,} sub-frames, and a video frame holds at"
            f" most {limits.SUBFRAMES}. The axes are (sub-frames, height, width)."
        )
    if max(shape) > limits.HOLOGRAM_SIDE:
        raise InputError(
            f"A hologram of {shape[-1]}×{shape[-2]} is over the limit of"
            f" {limits.HOLOGRAM_SIDE:,} pixels a side."
        )


def _check_levels(values: np.ndarray, correct: bool) -> None:
    if correct:
        raise InputError(
            "The wavefront correction can be added to phases only, and this hologram holds"
            " levels. Give floats in radians."
        )
    low, high = int(values.min()), int(values.max())
    if low < 0 or high > 255:
        raise InputError(
            f"The hologram's integers run from {low} to {high}. Integers are levels, which count"
            " from 0 to 255 at most. Give phases as floats in radians."
        )
