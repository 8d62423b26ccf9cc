"""Spots of light, each at its own place and focus."""

from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from holodrive import limits
from holodrive.errors import InputError
from holodrive.targets.arrays import frozen, numbers

Unit = Literal["px", "um"]

_DEEPEST_UM = 1e9


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Spots:
    """Spots at `xy`, an (N, 2) array of x and y, with y downward. Fractions are allowed.

    With `unit="px"` those are replay pixels from the field's top left corner. With `"um"` they are
    microns in the focal plane from the zero order, which needs `optics.focal_length_mm`.

    `intensities` share out all the light, and 0 turns a spot off. `powers` are instead each spot's
    own share of the light that leaves the SLM, whatever the others do, and all may be 0.

    `z_um` moves a spot along the beam from the session's focus, positive away from the lens.
    `z_mm` is instead its focus distance from the SLM, or inf for the far field.

    `subframe` puts each spot in one sub-frame only, counted from 0. The sets so made take turns.
    Each of these is one value for each spot, or one for all. The arrays are copied.
    """

    xy: NDArray[np.float64]
    intensities: NDArray[np.float64]
    """The same as `powers`, where those are given."""
    z_mm: NDArray[np.float64] | None
    subframe: NDArray[np.int64] | None
    unit: Unit
    z_um: NDArray[np.float64] | None
    powers: NDArray[np.float64] | None

    def __init__(
        self,
        xy: ArrayLike,
        intensities: ArrayLike | None = None,
        z_mm: ArrayLike | None = None,
        *,
        subframe: ArrayLike | None = None,
        unit: Unit = "px",
        z_um: ArrayLike | None = None,
        powers: ArrayLike | None = None,
    ) -> None:
        if not (isinstance(unit, str) and unit in get_args(Unit)):
            raise InputError(f'unit must be "px" or "um", not {unit!r}.')
        if intensities is not None and powers is not None:
            raise InputError("Give intensities, which are relative, or powers, but not both.")
        if z_mm is not None and z_um is not None:
            raise InputError("z_mm and z_um both set the spots' focus. Give only one.")
        xy = _positions(xy)
        if powers is None:
            intensities = _intensities(1 if intensities is None else intensities, len(xy))
        else:
            intensities = powers = _each(powers, "powers", len(xy))
            rule = "its share of the light that leaves the SLM, from 0 to 1"
            _require((powers >= 0) & (powers <= 1), powers, "power", rule)
        if z_mm is not None:
            z_mm = _each(z_mm, "z_mm", len(xy))
            rule = (
                "its focus distance from the SLM: at least 1 mm, or inf for the far field. For a"
                " depth about the focus of a lens, give z_um"
            )
            _require(z_mm >= 1, z_mm, "z_mm", rule)
        if z_um is not None:
            z_um = _each(z_um, "z_um", len(xy))
            _require(abs(z_um) <= _DEEPEST_UM, z_um, "z_um", "a number within a kilometer of 0")
        if subframe is not None:
            subframe = _subframes(_each(subframe, "subframe", len(xy)))
            if powers is None:
                _require_light(subframe, intensities)
        vars(self).update(
            xy=xy,
            intensities=intensities,
            z_mm=z_mm,
            subframe=subframe,
            unit=unit,
            z_um=z_um,
            powers=powers,
        )

    def __len__(self) -> int:
        return len(self.xy)

    def __repr__(self) -> str:
        unit = "µm" if self.unit == "um" else "px"
        parts = [f"{len(self):,} spot{'s' * (len(self) != 1)}"]
        parts += [f"{axis} {span(at)} {unit}" for axis, at in zip("xy", self.xy.T, strict=True)]
        for depths, name in (self.z_um, "µm"), (self.z_mm, "mm"):
            if depths is not None:
                parts.append(f"z {span(depths)} {name}")
        if self.powers is not None:
            parts.append(f"total power {self.powers.sum():.3g}")
        if self.subframe is not None:
            parts.append(f"sub-frames {span(self.subframe)}")
        return f"<Spots: {', '.join(parts)}>"


def lit_sets(spots: Spots) -> list[np.ndarray]:
    """The indices of the spots that are on, for each of the sets that take turns.

    Only with `powers` can a set be empty.
    """
    lit = spots.intensities > 0
    if spots.subframe is None:
        return [np.flatnonzero(lit)]
    return [np.flatnonzero(lit & (spots.subframe == n)) for n in range(spots.subframe.max() + 1)]


def reweighted(spots: Spots, weights: ArrayLike, shift: ArrayLike = 0) -> Spots:
    """The same spots, with their intensities or powers multiplied by the weights, and moved."""
    light, relative = np.multiply(spots.intensities, weights), spots.powers is None
    return Spots(
        np.add(spots.xy, shift),
        light if relative else None,
        spots.z_mm,
        subframe=spots.subframe,
        unit=spots.unit,
        z_um=spots.z_um,
        powers=None if relative else light,
    )


def span(values: np.ndarray) -> str:
    """Such as "-3 to 4.5", or one number where all are the same."""
    return " to ".join(dict.fromkeys(f"{value:.5g}" for value in (values.min(), values.max())))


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


def _intensities(value: Any, count: int) -> np.ndarray:
    values = _each(value, "intensities", count)
    _require(np.isfinite(values) & (values >= 0), values, "intensity", "a finite number, 0 or more")
    if not values.any():
        raise InputError(
            "Every spot has intensity 0, and the light has to go somewhere. To turn all spots off,"
            " give powers of 0 instead."
        )
    return values


def _subframes(values: np.ndarray) -> np.ndarray:
    rule = f"a whole number from 0 to {limits.SUBFRAMES - 1}"
    _require(np.isin(values, range(limits.SUBFRAMES)), values, "subframe", rule)
    return frozen(values, np.int64)


def _require_light(subframe: np.ndarray, intensities: np.ndarray) -> None:
    if dark := sorted(set(range(subframe.max() + 1)) - set(subframe[intensities > 0])):
        raise InputError(
            f"Sub-frame {dark[0]} has no spot that is on, and its light has to go somewhere."
            " Number the sub-frames from 0, without gaps."
        )


def _require(valid: np.ndarray, values: np.ndarray, name: str, rule: str) -> None:
    if not valid.all():
        spot = valid.argmin()
        raise InputError(
            f"Spot {spot + 1} of {len(values)} has {name} {values[spot]:g}. It must be {rule}."
        )
