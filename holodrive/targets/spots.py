"""Spots of light, each at its own place and focus."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from holodrive import limits
from holodrive.errors import InputError
from holodrive.targets.arrays import frozen, numbers


@dataclass(frozen=True, eq=False, init=False)
class Spots:
    """Spots at `xy`, an (N, 2) array of x and y in replay pixels. Fractions are allowed.

    `intensities` are relative, and 0 turns a spot off. `z_mm` is each spot's focus distance, or
    inf for the far field; without it they focus at the session's `optics.distance_mm`.
    `subframe` puts each spot in one sub-frame only, counted from 0. The sets so made take turns.
    Each of the three is one value for each spot, or one for all. The arrays are copied.
    """

    xy: np.ndarray
    intensities: np.ndarray
    z_mm: np.ndarray | None
    subframe: np.ndarray | None

    def __init__(
        self, xy: Any, intensities: Any = None, z_mm: Any = None, *, subframe: Any = None
    ) -> None:
        xy = _positions(xy)
        intensities = _each(1 if intensities is None else intensities, "intensities", len(xy))
        valid = np.isfinite(intensities) & (intensities >= 0)
        _require(valid, intensities, "intensity", "a finite number, 0 or more")
        if not intensities.any():
            raise InputError("Every spot has intensity 0, and the light has to go somewhere.")
        if z_mm is not None:
            z_mm = _each(z_mm, "z_mm", len(xy))
            rule = "its focus distance from the SLM: at least 1 mm, or inf for the far field"
            _require(z_mm >= 1, z_mm, "z_mm", rule)
        if subframe is not None:
            subframe = _subframes(_each(subframe, "subframe", len(xy)), intensities)
        vars(self).update(xy=xy, intensities=intensities, z_mm=z_mm, subframe=subframe)

    def __len__(self) -> int:
        return len(self.xy)


def lit_sets(spots: Spots) -> list[np.ndarray]:
    """The indices of the spots that are on, for each of the sets that take turns."""
    lit = spots.intensities > 0
    if spots.subframe is None:
        return [np.flatnonzero(lit)]
    return [np.flatnonzero(lit & (spots.subframe == n)) for n in range(spots.subframe.max() + 1)]


def _positions(value: Any) -> np.ndarray:
    xy = numbers(value, "xy")
    xy = xy[None] if xy.shape == (2,) else xy
    if not xy.size:
        raise InputError("There are no spots. Give at least one.")
    if xy.ndim != 2 or xy.shape[1] != 2:
        remedy = " Transpose it." if xy.ndim == 2 and len(xy) == 2 else ""
        raise InputError(f"xy must be (N, 2), a row for each spot, not {xy.shape}.{remedy}")
    if len(xy) > limits.SPOTS:
        raise InputError(
            f"{len(xy):,} spots are over the limit of {limits.SPOTS:,}. Draw them as a picture."
        )
    for name, values in zip("xy", xy.T, strict=True):
        _require(np.isfinite(values), values, name, "a finite number")
    return frozen(xy, np.float64)


def _each(value: Any, name: str, count: int) -> np.ndarray:
    values = numbers(value, name, "biuf")
    if values.shape not in ((), (count,), (count, 1)):
        raise InputError(
            f"{name} has shape {values.shape}. Give one value for each of the {count:,} spots."
        )
    return frozen(np.broadcast_to(values.ravel(), count), np.float64)


def _subframes(values: np.ndarray, intensities: np.ndarray) -> np.ndarray:
    rule = f"a whole number from 0 to {limits.SUBFRAMES - 1}"
    _require(np.isin(values, range(limits.SUBFRAMES)), values, "subframe", rule)
    subframe = frozen(values, np.int64)
    if dark := sorted(set(range(subframe.max() + 1)) - set(subframe[intensities > 0])):
        raise InputError(
            f"Sub-frame {dark[0]} has no spot that is on, and its light has to go somewhere."
            " Number the sub-frames from 0, without gaps."
        )
    return subframe


def _require(valid: np.ndarray, values: np.ndarray, name: str, rule: str) -> None:
    if not valid.all():
        spot = valid.argmin()
        raise InputError(
            f"Spot {spot + 1} of {len(values)} has {name} {values[spot]:g}. It must be {rule}."
        )
