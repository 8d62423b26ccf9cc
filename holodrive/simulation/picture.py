"""How well a picture came out: as a viewer sees it, and unblurred, as an atom would."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from holodrive.algorithms.planes import SHARED_SPOT, spot_of
from holodrive.kernels.pool import thread_count
from holodrive.optics import metrics, replay
from holodrive.optics.geometry import twin
from holodrive.optics.light.far_field import FarField
from holodrive.optics.light.viewer import EYE_PX, SHARP_EYE_PX, Viewer, interpolated
from holodrive.optics.wavefronts import phasors
from holodrive.system.channel import Channel
from holodrive.targets.scene import Layers, Picture, PlaneTest

MARGIN_PX = 2
"""This much of the window's edge is not judged, since light from outside blurs into it."""


@dataclass(frozen=True, eq=False)
class WantedLight:
    """What one laser's window should show on a wall at `focus_mm`."""

    channel: Channel
    scene: Picture | Layers | PlaneTest
    focus_mm: float | None

    @cached_property
    def pixels(self) -> np.ndarray:
        """(h, w) float32. Depth layers that are out of focus are blurred, as they should be."""
        channel, scene = self.channel, self.scene
        light = np.zeros(channel.window.shape, np.float32)
        if isinstance(scene, PlaneTest):
            spots = [spot_of(subframe, scene.order) for subframe in channel.subframes]
            for x, y in spots + [SHARED_SPOT] * scene.order:
                light[int(y * channel.window.height), int(x * channel.window.width)] = 1
        elif isinstance(scene, Picture):
            light += channel.resampler(scene).apply(scene.pixels)
        else:
            waves = channel.waves(self.focus_mm)
            undo = np.complex64(1) if waves is None else phasors(-waves)
            for layer in channel.layers(scene):
                defocus = undo * layer.wavefront.phasors if layer.wavefront else undo
                light += self._blurred(layer.resampler.apply(layer.pixels), defocus)
        return light

    def _blurred(self, light: np.ndarray, defocus: np.ndarray | np.complex64) -> np.ndarray:
        if abs(defocus - 1).max() < 1e-3:
            return light
        lattice, beam = self.channel.lattice, self.channel.pupil.beam
        blur = replay.intensity(scipy.fft.fft2(defocus if beam is None else defocus * beam))
        spectrum = scipy.fft.rfft2(light, lattice.shape) * scipy.fft.rfft2(blur / blur.sum())
        blurred = scipy.fft.irfft2(spectrum, lattice.shape)
        return np.maximum(blurred[: light.shape[0], : light.shape[1]], 0)


def viewed_error(
    seen: np.ndarray, target: np.ndarray, eye_px: float = EYE_PX
) -> tuple[float, float]:
    """The best gain, and the mean square sRGB error there, between the pixels as well as on them.

    `seen` has two samples to each of the target's pixels.
    """
    viewer = Viewer(eye_px)
    margins = (2 * min(MARGIN_PX, (side - 1) // 2) for side in target.shape)
    inner = tuple(slice(margin, -margin or None) for margin in margins)
    return metrics.best_gain(viewer.forward(seen)[inner], viewer.perfect(target)[inner])


def picture_figures(
    channel: Channel, fine: np.ndarray, field: np.ndarray, first: np.ndarray, target: np.ndarray
) -> tuple[float, dict[str, float | None]]:
    """The gain that suits the picture best, and its figures. PSNRs are still mean square errors.

    `fine` is the whole field at two samples to a pixel, and `field` the same in pixels. `first` is
    the first sub-frame's aperture.
    """
    x, y, width, height = window = channel.window
    seen = fine[2 * y : 2 * (y + height) - 1, 2 * x : 2 * (x + width) - 1]
    gain, error = viewed_error(seen, target)
    if not (target.any() and seen.any()):
        return gain, {"psnr_db": error}
    whole = np.zeros_like(field)
    whole[window.slices] = target
    expected = whole + twin(whole) if channel.device.binary else whole
    between = interpolated(target)
    bright = between > between.max() / 2
    phases = np.angle(FarField(channel.lattice, window, 2, thread_count()).forward(first))
    return gain, {
        "psnr_db": error,
        "psnr_sharp_eye_db": viewed_error(seen, target, SHARP_EYE_PX)[1],
        "mse": metrics.paper_mse(fine[::2, ::2], expected),
        "contrast": metrics.contrast(field[window.slices], target),
        "rms_error": metrics.unevenness(seen[bright] / between[bright]),
        "vortices": metrics.count_vortices(phases, bright),
    }


def drawn(fine: np.ndarray, white: float) -> np.ndarray:
    """The square pixels that look to the viewer as a periodic field does. `fine` has two to one.

    The two are matched a quarter of a pixel from the centers. Grain that a solver hides at the
    centers shows at the corners, and halfway it is as strong as on average.
    """
    eye = np.exp(-0.5 * ((np.arange(-3, 5) - 0.5) / (2 * EYE_PX)) ** 2)
    for _ in range(2):
        padded, total = np.pad(fine, [(3, 4), (0, 0)], "wrap"), np.zeros_like(fine[::2])
        for start, weight in enumerate((eye / eye.sum()).tolist()):
            total += weight * padded[start : start + len(fine) : 2]
        fine = total.T
    square = np.diff(scipy.special.ndtr((np.arange(-2, 4) - 0.75) / EYE_PX))
    down, across = (
        np.exp(2j * np.pi * np.outer(frequencies, np.arange(-2, 3))) @ square
        for frequencies in (np.fft.fftfreq(fine.shape[0]), np.fft.rfftfreq(fine.shape[1]))
    )
    # The zero order is far brighter than a picture can show, and would ring.
    spectrum = scipy.fft.rfft2(np.minimum(fine, 2 * white))
    spectrum /= np.outer(down, across).astype(np.complex64)
    return np.maximum(scipy.fft.irfft2(spectrum, fine.shape), 0)
