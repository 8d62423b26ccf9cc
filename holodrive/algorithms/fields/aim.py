"""How bright a complex field can be, and the light that must leave the SLM to make it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from holodrive.algorithms.fields.reach import Reach
from holodrive.errors import InputError
from holodrive.optics.geometry import Window
from holodrive.optics.light.far_field import FarField
from holodrive.system.channel import Channel
from holodrive.targets.field import ComplexField
from holodrive.targets.scene import Picture

MARGIN_PX = 3
"""The dark border that is held around a compact field."""
_DARK = 0.01
_LEAST_SAMPLES = 160
"""Along each axis of the SLM, by which a field's brightness is chosen."""
_SCALES = np.geomspace(1e-3, 30, 400)


def window_field(channel: Channel, field: ComplexField) -> tuple[Window, np.ndarray]:
    """The window to hold, and the (h, w) complex64 values laid into it as a picture would be."""
    if channel.symmetric:
        raise InputError(
            "A binary SLM cannot set a complex field over `window: full`, half of which is the"
            " other half's twin. Use a small window to one side of the zero order.",
            "image.window",
        )
    resampler = channel.resampler(Picture(field.values, field.pixel_aspect))
    linear = replace(resampler, transfer="linear")
    values = linear.apply(field.values.real) + 1j * linear.apply(field.values.imag)
    if not abs(values).max() > 1e-12:
        raise InputError("No part of the complex field is left in the window.", "image.fit")
    if not field.compact or channel.image.window:
        return channel.window, values
    lit = np.nonzero(abs(values) > _DARK * abs(values).max())
    top, left = (max(int(k.min()) - MARGIN_PX, 0) for k in lit)
    bottom, right = (int(k.max()) + MARGIN_PX + 1 for k in lit)
    values = values[top:bottom, left:right]
    return Window(channel.window.x + left, channel.window.y + top, *values.shape[::-1]), values


@dataclass(frozen=True, eq=False)
class Brightnesses:
    """What each scale on a field would give.

    A brighter field asks more of some pixels than the beam gives them, and is clipped there. A
    dimmer one sinks into the noise of quantization.
    """

    reach: Reach
    values: np.ndarray
    """Over the window, before the falloff."""
    noise: float
    """That quantization leaves in the window, in the units of one pixel's power."""

    def best(self, fidelity: float) -> tuple[float, float]:
        """The highest gain that should have that fidelity, or else the truest; and its fidelity."""
        _, gains, losses = self._table
        chosen = np.flatnonzero(losses <= max(1 - fidelity, losses.min() + 1e-4))[-1]
        return float(gains[chosen]), 1 - float(losses[chosen])

    def at(self, gain: float) -> tuple[float, float]:
        """The scale that gives that gain, or as much as can be had, and its fidelity."""
        scales, gains, losses = self._table
        scale = gain * np.interp(gain, gains, scales / gains) if gain < gains[-1] else scales[-1]
        return float(scale), 1 - float(
            np.interp(scale, scales, losses) if gain > gains[0] else losses[0]
        )

    @cached_property
    def _table(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Rising scales, the gain that each leaves after clipping, and the loss of fidelity."""
        reach, shape = self.reach, self.reach.channel.lattice.shape
        # The aperture's modulus is a small transform of the window, whatever the window's place.
        down, across = (
            _spread(length, max(3 * side, _LEAST_SAMPLES))
            for length, side in zip(shape, self.values.shape, strict=True)
        )
        asked = abs(
            FarField(reach.channel.lattice, reach.window).adjoint_at(self.values, down, across)
        )
        beam = (
            reach.beam[np.ix_(down, across)]
            if isinstance(reach.beam, np.ndarray)
            else np.ones_like(asked)
        )
        asked, most = asked.ravel().astype(float), reach.strongest * beam.ravel().astype(float)
        power = max(float(np.mean(asked**2)), 1e-60)
        scales = _SCALES * most.mean() / math.sqrt(power)
        # Each pixel is clipped from one scale on, so sums over those scales give every total.
        clips_from = np.searchsorted(scales, most / np.maximum(asked, 1e-30))

        def clipped(terms: np.ndarray) -> np.ndarray:
            return np.bincount(clips_from, terms, len(scales) + 1).cumsum()[:-1] / len(asked)

        unclipped = np.maximum(power - clipped(asked**2), 0)
        overlaps = scales * unclipped + clipped(asked * most)
        powers = scales**2 * unclipped + clipped(most**2)
        losses = 1 - overlaps**2 / (power * (powers + self.noise))
        return scales, np.maximum.accumulate(np.maximum(overlaps / power, 1e-30)), losses


def clipped_aperture(reach: Reach, values: np.ndarray) -> np.ndarray:
    """The least light on the grid that gives these values, held to what the pixels can send."""
    aperture = FarField(reach.channel.lattice, reach.window).adjoint(values)
    most = np.float32(reach.strongest) * reach.beam
    return aperture * (most / np.maximum(abs(aperture), np.maximum(most, 1e-20)))


def _spread(length: int, most: int) -> np.ndarray:
    """Indices that sample a line evenly."""
    count = min(length, most)
    return ((np.arange(count) + 0.5) * length / count).astype(int)
