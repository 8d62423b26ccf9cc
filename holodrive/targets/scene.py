"""What sources hand to the engine."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from typing import Any

from numpy.typing import ArrayLike

from holodrive import limits
from holodrive.errors import InputError
from holodrive.targets.arrays import numbers
from holodrive.targets.field import ComplexField
from holodrive.targets.hologram import Hologram
from holodrive.targets.spots import Spots


@dataclass(frozen=True, eq=False)
class Picture:
    """Upright, opaque pixel values, whose meaning the session's `image.transfer` gives.

    `pixels` is (H, W) grey or (H, W, 3) RGB: uint8 or uint16 over the type's whole range, or
    float32 in 0..1. It is a NumPy array, or a DLPack tensor on its way to the CUDA back end.
    `pixel_aspect` is one pixel's width over its height.
    """

    pixels: Any
    pixel_aspect: float = 1.0


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Layers:
    """Pictures that come to focus at their own depths. Each may be an array, an image or a path.

    `distances_mm` are measured from the SLM, and a negative one is a virtual picture behind it.
    `z_um` are instead measured from the session's focus, positive away from the lens, which needs
    `optics.focal_length_mm`.
    """

    pictures: tuple[Any, ...]
    """Each is a `Picture` by the time that a solver gets it."""
    distances_mm: tuple[float, ...]
    z_um: tuple[float, ...]
    """One of these two is empty."""

    def __init__(
        self,
        pictures: Iterable[Any],
        distances_mm: ArrayLike | None = None,
        *,
        z_um: ArrayLike | None = None,
    ) -> None:
        if (distances_mm is None) == (z_um is None):
            raise InputError("Give the layers either distances_mm or z_um.")
        name = "z_um" if distances_mm is None else "distances_mm"
        depths = numbers(z_um if distances_mm is None else distances_mm, name).astype(float)
        pictures = tuple(islice(pictures, limits.LAYERS + 1))
        if not 0 < len(pictures) <= limits.LAYERS:
            raise InputError(f"Give a list of 1 to {limits.LAYERS} pictures, one for each layer.")
        if depths.shape != (len(pictures),):
            raise InputError(f"Give one of {name} for each of the {len(pictures)} pictures.")
        if not (abs(depths) <= 1e9 if distances_mm is None else abs(depths) >= 1).all():
            rule = "finite" if distances_mm is None else "at least 1 mm from the SLM, either way"
            raise InputError(f"The layers' {name} must be {rule}, not {depths.tolist()}.")
        vars(self).update(pictures=pictures, distances_mm=(), z_um=())
        vars(self)[name] = tuple(depths.tolist())

    def with_pictures(self, pictures: Iterable[Any]) -> "Layers":
        return Layers(pictures, self.distances_mm or None, z_um=self.z_um or None)

    def __repr__(self) -> str:
        depths = ", ".join(f"{depth:g}" for depth in self.z_um or self.distances_mm)
        return f"<Layers at {depths} {'µm' if self.z_um else 'mm'}>"


@dataclass(frozen=True)
class PlaneTest:
    """`pattern:planes`: each sub-frame steers its light to a spot of its own."""

    order: bool = False
    """`pattern:order`: they also share one spot, which each lights more than the one before."""


Scene = Picture | Layers | PlaneTest | Spots | ComplexField | Hologram
