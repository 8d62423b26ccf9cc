"""One laser's share of a projection: its window, its sub-frames and its optics."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from holodrive.devices.device import Device
from holodrive.limits import LAYERS
from holodrive.optics import fitting, wavefronts
from holodrive.optics.field_aberration import AberratedFarField
from holodrive.optics.fitting import Orientation, Resampler
from holodrive.optics.geometry import Box, Lattice, Window, footprint, twin
from holodrive.optics.light.far_field import Diamonds, FarField
from holodrive.optics.light.panel import Panel
from holodrive.optics.light.stage import Chain, Multiply
from holodrive.session.settings import ImageSettings
from holodrive.system.layers import in_millimeters
from holodrive.system.memo import Memo
from holodrive.system.pupil import Pupil, Wavefront
from holodrive.system.warp import sample_points
from holodrive.targets.scene import Layers, Picture


@dataclass(frozen=True, eq=False)
class Layer:
    """A picture, the way it fills the window, and the wavefront that brings it to focus."""

    pixels: Any
    resampler: Resampler
    wavefront: Wavefront | None


@dataclass(frozen=True, eq=False)
class Channel:
    device: Device
    pupil: Pupil
    image: ImageSettings
    mix: tuple[float, float, float]
    """How much of a picture's linear red, green and blue this laser shows."""
    subframes: range
    repeats: np.ndarray
    """The number of time slots that each of those sub-frames fills."""
    box: Box
    """Where the picture goes, in this wavelength's replay pixels."""
    _resamplers: Memo[Resampler] = field(default_factory=lambda: Memo(LAYERS + 1))

    @property
    def lattice(self) -> Lattice:
        return self.pupil.lattice

    @property
    def wavelength_nm(self) -> float:
        return self.pupil.wavelength_nm

    @cached_property
    def window(self) -> Window:
        return self.box.covering()

    @property
    def symmetric(self) -> bool:
        """The picture is its own twin, as in the paper."""
        return self.image.window == "full" and self.device.binary

    @cached_property
    def twin_share(self) -> float:
        """How much of the window its twin covers."""
        inside = footprint(self.window, self.lattice.size)
        return float((inside & twin(inside)).sum() / inside.sum()) if self.device.binary else 0.0

    @property
    def overlaps_twin(self) -> bool:
        return self.twin_share > 0

    @property
    def lit_power(self) -> float:
        """The replay field's total intensity, from pixels that swing by ±1 of their mean."""
        swing = 0.5 if self.device.modulation == "binary-amplitude" else 1
        return math.prod(self.lattice.size) * swing**2 / (2 if self.lattice.diamond else 1)

    @cached_property
    def outside(self) -> np.ndarray:
        """(H, W) bool: the field clear of the window, its twin and the zero order."""
        size = self.lattice.size
        margin = max(1, min(size) // 64)
        taken = footprint(self.window, size, margin)
        taken |= footprint(Window(*self.lattice.zero_order, 1, 1), size, margin)
        return ~(taken | twin(taken)) if self.device.binary else ~taken

    @property
    def panel(self) -> Panel:
        return self.device.panel

    @property
    def shares(self) -> np.ndarray:
        """Each sub-frame's share of this laser's time."""
        return self.repeats / self.repeats.sum()

    def envelope(self, window: Window, sampling: int = 1) -> np.ndarray:
        """The pixels' sinc² envelope over a window."""
        frequencies = self.lattice.frequencies(window, sampling)
        return wavefronts.pixel_envelope(self.lattice, self.device.fill_factor or 0, *frequencies)

    def falloff(self, window: Window, sampling: int = 1) -> np.ndarray:
        """float32: the share of the light that reaches each place. It is envelope × vignetting."""
        if measured := self.pupil.measured_field:
            return measured.brightness(self.lattice, *self.lattice.frequencies(window, sampling))
        return self.envelope(window, sampling).astype(np.float32, copy=False)

    def known_falloff(self, window: Window, sampling: int = 1) -> np.ndarray | None:
        """The part of `falloff` that solvers are to even out, if there is any."""
        measured, envelope_too = self.pupil.measured_field, self.pupil.optics.sinc_compensation
        if measured is None:
            known = envelope_too and self.device.fill_factor is not None
            return self.envelope(window, sampling) if known else None
        falloff = self.falloff(window, sampling)
        return falloff if envelope_too else falloff / self.envelope(window, sampling)

    def to_window(
        self,
        wavefront: Wavefront | None,
        window: Window | None = None,
        sampling: int = 1,
        workers: int = 1,
    ) -> Chain:
        """The linear stages from the panel's light to a window's field, before the falloff.

        The wall is where `wavefront` brings a hologram to focus.
        """
        plain = wavefront is None and self.pupil.beam is None and not self.lattice.diamond
        return Chain(
            Diamonds() if self.lattice.diamond else None,
            None if plain else Multiply(self.pupil.aperture(wavefront)),
            self.far_field(window or self.window, sampling, workers),
        )

    def far_field(
        self, window: Window, sampling: int = 1, workers: int = 1
    ) -> FarField | AberratedFarField:
        """With the focus and astigmatism that a calibration found to change across the field."""
        plain, measured = (
            FarField(self.lattice, window, sampling, workers),
            self.pupil.measured_field,
        )
        if measured is None:
            return plain
        return AberratedFarField.of(plain, measured.zernike_over, self.pupil.beam)

    def waves(self, distance_mm: float | None) -> np.ndarray | None:
        return self.pupil.waves(distance_mm)

    def wavefront(self, distance_mm: float | None) -> Wavefront | None:
        return self.pupil.wavefront(distance_mm)

    def layers(self, scene: Picture | Layers) -> list[Layer]:
        scene = in_millimeters(self.pupil.optics, scene)
        """A scene as this laser draws it."""
        return [
            Layer(picture.pixels, self.resampler(picture), self.wavefront(distance_mm))
            for picture, distance_mm in focused(scene, self.pupil.optics.distance_mm)
        ]

    def resampler(self, picture: Picture) -> Resampler:
        height, width = picture.pixels.shape[:2]
        key = height, width, picture.pixel_aspect
        return self._resamplers.get(key, lambda: self._resampler(*key))

    def white(self) -> np.ndarray:
        """The window's intensity for a picture of pure white that fills it."""
        return self._resampler(1, 1, None).apply(np.ones((1, 1), np.float32))

    def picture_box(self, picture: Picture) -> Box:
        """Where a picture goes. Under `fit: cover` it reaches beyond `box`."""
        height, width = picture.pixels.shape[:2]
        return self._fitted(height, width, picture.pixel_aspect).moved(self.window.x, self.window.y)

    @property
    def _frame(self) -> Box:
        """`box`, from the window's corner."""
        return self.box.moved(-self.window.x, -self.window.y)

    def _fitted(self, height: int, width: int, pixel_aspect: float) -> Box:
        aspect = width * pixel_aspect / height
        aspect = 1 / aspect if self.image.rotate % 180 else aspect
        return fitting.fitted_box(self._frame, aspect / self.lattice.replay_aspect, self.image.fit)

    def _resampler(self, height: int, width: int, pixel_aspect: float | None) -> Resampler:
        """For a picture of that size; with no `pixel_aspect` it fills the window."""
        image, window, frame = self.image, self.window, self._frame
        box = self._fitted(height, width, pixel_aspect) if pixel_aspect else frame
        if image.rotate % 180:
            width, height = height, width
        rows = fitting.resampling(height, window.height, box[1::2], frame[1::2])
        columns = fitting.resampling(width, window.width, box[::2], frame[::2])
        orientation = Orientation(image.rotate, image.flip_x, image.flip_y)
        return Resampler(orientation, image.transfer, self.mix, rows, columns, self._warp)

    @cached_property
    def _warp(self) -> np.ndarray | None:
        symmetric_in = self.lattice.size if self.symmetric else None
        return sample_points(self.image, self.window, self._frame, symmetric_in)


def focused(
    scene: Picture | Layers, distance_mm: float | None
) -> list[tuple[Picture, float | None]]:
    """A scene's pictures with their distances. A flat one is at `distance_mm`."""
    if isinstance(scene, Layers):
        return list(zip(scene.pictures, scene.distances_mm, strict=True))
    return [(scene, distance_mm)]
