"""What sources hand to the engine."""

from dataclasses import dataclass
from typing import Any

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


@dataclass(frozen=True, eq=False)
class Layers:
    """Pictures that come to focus at their own distances from the SLM."""

    pictures: tuple[Picture, ...]
    distances_mm: tuple[float, ...]


@dataclass(frozen=True)
class PlaneTest:
    """`pattern:planes`: each sub-frame steers its light to a spot of its own."""

    order: bool = False
    """`pattern:order`: they also share one spot, which each lights more than the one before."""


Scene = Picture | Layers | PlaneTest | Spots | ComplexField | Hologram
