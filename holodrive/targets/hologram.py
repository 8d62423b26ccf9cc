"""A hologram that was made elsewhere."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from holodrive import limits
from holodrive.errors import InputError, suggest
from holodrive.targets.arrays import frozen, numbers

HologramUnit = Literal["radians", "waves", "degrees", "levels"]
_RADIANS = {"radians": 1.0, "waves": 2 * np.pi, "degrees": np.pi / 180}


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Hologram:
    """What each SLM pixel should show: (H, W) values, or (N, H, W) for N sub-frames.

    Unless a `unit` says otherwise, integers and booleans are the device's levels, and floats are
    phases in radians, shown at the nearest levels. Fewer sub-frames than the device shows repeat
    in turn. With `correct`, the session's wavefront correction and focus are added to the phases.
    The values are copied.
    """

    values: np.ndarray
    """(N, H, W): uint8 levels, or floats in radians."""
    correct: bool
    unit: HologramUnit | None
    """The unit that the values were stated to have, before they were converted."""

    def __init__(
        self, values: ArrayLike, *, correct: bool = False, unit: HologramUnit | None = None
    ) -> None:
        if unit not in (None, *get_args(HologramUnit)):
            choices = suggest(str(unit), get_args(HologramUnit))
            raise InputError(f"A hologram has no unit {unit!r}. {choices}")
        array = numbers(values, "A hologram", "biufc")
        _check_shape(array.shape)
        if array.dtype.kind == "c":
            raise InputError("A hologram holds levels or radians. Give np.angle(values).")
        if array.dtype.kind == "f" and not np.isfinite(array).all():
            raise InputError("The hologram holds NaN or infinity. Give every pixel a phase.")
        if unit == "levels" or (unit is None and array.dtype.kind != "f"):
            _check_levels(array, correct)
            array = frozen(array, np.uint8)
        else:
            dtype = np.float32 if array.itemsize <= 4 else np.float64
            scale = _RADIANS[unit or "radians"]
            array = frozen(array if scale == 1 else np.multiply(array, scale, dtype=dtype), dtype)
        array = array.reshape(-1, *array.shape[-2:])
        vars(self).update(values=array, correct=bool(correct), unit=unit)

    def __repr__(self) -> str:
        count, height, width = self.values.shape
        what = "levels" if self.values.dtype == np.uint8 else "phases"
        planes = f", {count} sub-frames" * (count > 1)
        return f"<Hologram of {width}×{height} {what}{planes}{', corrected' * self.correct}>"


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
    low, high = float(values.min()), float(values.max())
    if (low, high) == (-1, 1):
        raise InputError("Levels count from 0. If -1 and 1 are signs, give np.pi * (values < 0).")
    if low < 0 or high > 255:
        raise InputError(
            f"The hologram's levels run from {low:.10g} to {high:.10g}, and a device's count from 0"
            " to 255 at most. Divide them by the number that stands for one wave, and state the"
            " unit `waves`."
        )
    if values.dtype.kind == "f" and abs(values - np.rint(values)).max() > 0:
        raise InputError("Levels are whole numbers, and the hologram holds fractions. Round them.")
