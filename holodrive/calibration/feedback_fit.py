"""Spots' true peaks and powers, from a camera that blurs them.

The hologram's own noise interferes with each spot's flanks, so the light that a camera counts is
not the peak's. But the light model knows that noise. Its picture of each spot is blurred and fitted
to the camera's, and the peak and power are read from the fitted picture without the blur.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy

from holodrive.algorithms.spots.illumination import Illumination
from holodrive.backends.levels import rotations
from holodrive.calibration.feedback_camera import Patches, SpotCamera
from holodrive.frame import Frame
from holodrive.kernels.pool import thread_count
from holodrive.optics.geometry import Window
from holodrive.simulation.replay import Replay
from holodrive.system.channel import Channel

_BATCH = 128
_MOST_PIXELS = 256
"""Of the camera's, in the fit of one spot."""
_FITTED_RADIUS, _PICTURE_RADIUS = 2.0, 6.0
"""In spot sizes."""
_SHIFTS_PX = np.array([(0, 0), (1.5, -1), (0, 1.5), (-1.5, -0.5)])
"""In camera pixels. They light other pixels, at each half step, and their mean is 0."""
_GAIN, _X, _Y, _FLOOR, _BLUR, _ABERRATION = range(6)


class SpotReading(NamedTuple):
    """Each is (2, N): the spots' peaks, and their powers."""

    seen: np.ndarray
    expected: np.ndarray
    """By the light model alone."""


class SpotMeter:
    """For spots at (N, 2) places, in replay pixels from the zero order."""

    def __init__(
        self, channel: Channel, places: np.ndarray, camera: SpotCamera, turns: int
    ) -> None:
        """`turns` is the number of sets that take turns."""
        self._turns = turns
        self._channel, self._places, self._camera = channel, places, camera
        self._size = Illumination(channel, 0).spot_px.clip(max=6)
        self._half = math.ceil(2 * _PICTURE_RADIUS * self._size.max())
        self._frequencies = scipy.fft.fftfreq(2 * self._half, 0.5)
        margin = self._half // 2 + 2 + math.ceil(3 * abs(camera.steps).max())
        corner, far = np.floor(places.min(0)) - margin, np.ceil(places.max(0)) + margin
        x, y = (corner + channel.lattice.zero_order).astype(int).tolist()
        self._window = Window(x, y, *(far - corner + 1).astype(int).tolist())
        self._samples = 2 * (places - corner)
        self._far_field = channel.far_field(self._window, 2, thread_count())
        moves = _SHIFTS_PX @ camera.steps.mean(0).T
        edge = np.divide(channel.lattice.size, 2) - 1
        self.shifts = [move * (abs(places + move) < edge) for move in moves]
        """(N, 2) each, in replay pixels: how to move the spots for one measurement's readings."""
        # The variance along x and y, in replay pixels, that one camera pixel of blur stands for.
        self._spreads = (camera.steps**2).sum(-1)
        self._blur, self._on_sensor = 0.4, 0.5
        """The blur's variance in camera pixels, and the share of it that follows their size."""

    def read(self, frame: Frame, shift: np.ndarray) -> SpotReading:
        """In that frame, the spots are moved by one of `shifts`."""
        patches = self._nearest(self._camera.patches(frame, shift))
        spectra = self._expected(frame, self._samples + 2 * shift)
        shifts, aberrations = np.zeros_like(self._places), np.zeros(len(self._places))

        def fit(*extra: int) -> tuple[np.ndarray, np.ndarray]:
            """Move the pictures, and give each spot's gain and extra terms, and their variances."""
            terms = self._terms(spectra, patches.offsets + shifts[:, None], aberrations)
            found, variances = _least_squares(terms[..., [_GAIN, _X, _Y, _FLOOR, *extra]], patches)
            gains = np.maximum(found[:, :1], 1e-3 * abs(found[:, 0]).max())
            found, variances = found / gains, variances / gains**2
            shifts[:] += found[:, [_X, _Y]].clip(-0.3, 0.3)
            found[:, 0] = gains[:, 0]
            return found, variances

        for _ in range(2):
            self._blur = max(self._blur + np.median(fit(_BLUR)[0][:, -1]), 0.01)
        self._place_blur(fit(_ABERRATION, _BLUR)[0][:, -1] / self._blur)
        for _ in range(2):
            found, variances = fit(_ABERRATION)
            smoothed = _smoothed(self._places, aberrations + found[:, -1], variances[:, -1])
            aberrations[:] = smoothed.clip(-20, 20)
        gains = fit()[0][:, _GAIN]
        across, down = (np.exp(-np.outer(aberrations, loss)) for loss in self._losses())
        sharp = spectra * down[..., None] * across[:, None]
        return SpotReading(self._light(sharp) * gains, self._light(spectra))

    def _place_blur(self, excess: np.ndarray) -> None:
        """A distorted camera's pixels differ in size. Its blur may follow them, or be a lens's."""
        sizes = self._spreads.mean(1) / self._spreads.mean() - 1
        if len(sizes) > 10:
            self._on_sensor += sizes @ excess / (sizes @ sizes + 20 * excess.var() + 1e-12)
            self._on_sensor = min(max(self._on_sensor, 0), 1)

    def _light(self, spectra: np.ndarray) -> np.ndarray:
        """The peak lies a little aside, where a parabola along each axis has its top."""
        peaks, slope = spectra.sum((1, 2)).real, 2j * np.pi * self._frequencies
        for profile in spectra.sum(1), spectra.sum(2):
            tilt, bend = (profile @ slope).real, -(profile @ slope**2).real
            peaks = peaks + np.minimum(tilt**2 / (2 * np.maximum(bend, 1e-12)), 0.1 * peaks)
        light = np.array([peaks, (spectra * self._disk()).sum((1, 2)).real])
        return np.maximum(light, 1e-6 * light.max())

    def _nearest(self, patches: Patches) -> Patches:
        """The pixels nearest to each spot. A camera that has very many gives only some."""
        radii = np.linalg.norm(patches.offsets / self._size, axis=-1)
        count = max(int(np.median((radii < _FITTED_RADIUS).sum(1))), 21)
        order = np.argsort(radii, axis=1)[:, : count : math.ceil(count / _MOST_PIXELS)]
        spots = np.arange(len(order))[:, None]
        return Patches(*(one[spots, order] for one in patches))

    def _expected(self, frame: Frame, samples: np.ndarray) -> np.ndarray:
        """(N, n, n): the spectrum of the light model's picture around each spot."""
        channel, light = self._channel, self._channel.falloff(self._window, 2)
        fields = (
            self._far_field.forward(one.astype(np.complex64)) for one in self._apertures(frame)
        )
        light = light * sum(abs(field) ** 2 for field in fields)
        nearest, steps = np.rint(samples).astype(int), np.arange(-self._half, self._half)
        columns, rows = nearest[:, :1] + steps, nearest[:, 1:] + steps
        taper = scipy.signal.windows.tukey(len(steps), 0.4, sym=False).astype(np.float32)
        around = light[rows[..., None], columns[:, None]] * np.outer(taper, taper)
        spectra = scipy.fft.fft2(scipy.fft.ifftshift(around, (1, 2)), norm="forward")
        across, down = (self._waves(one / 2) for one in (samples - nearest).T)
        return spectra * down[..., None] * across[:, None] / channel.lit_power

    def _apertures(self, frame: Frame) -> Iterator[np.ndarray]:
        """Light at the SLM whose far fields add up to the frame's, in intensity."""
        channel, levels = self._channel, frame.subframes
        distance_mm = channel.pupil.optics.distance_mm
        apertures = Replay(channel, levels).apertures(distance_mm)
        if self._turns > 1 or (channel.device.binary and len(levels) <= 3):
            yield from apertures
        elif not channel.device.binary:
            yield next(apertures)  # All are alike.
        else:
            # Rotations of one hologram mix a wave, its twin and a steady part. Their harmonics
            # only add an even haze, and crosstalk mostly a gain, which the fit finds.
            turns, weights = (
                np.exp(1j * rotations(channel.device, len(levels))),
                channel.shares**0.5,
            )
            mixtures = np.linalg.qr((weights * np.array([turns, turns.conj(), turns**0])).T)[0]
            light, pupil = channel.panel.transmissions, channel.pupil
            for mixture in (mixtures.T.conj() * weights).astype(np.complex64):
                field = sum(
                    (share * light).take(one) for share, one in zip(mixture, levels, strict=True)
                )
                yield channel.lattice.grid_of(np.asarray(field)) * pupil.aperture(
                    pupil.wavefront(distance_mm)
                )

    def _terms(
        self, spectra: np.ndarray, offsets: np.ndarray, aberrations: np.ndarray
    ) -> np.ndarray:
        """(N, K, 6): what the camera should see at those offsets, and how each cause changes it."""
        terms, slope = np.ones((*offsets.shape[:2], 6)), 2j * np.pi * self._frequencies
        mean = self._spreads.mean(0)
        spreads = mean + self._on_sensor * (self._spreads - mean)
        for start in range(0, len(spectra), _BATCH):
            own, factors = slice(start, start + _BATCH), []
            for axis, loss in enumerate(self._losses()):
                blur = np.outer(spreads[own, axis], (slope**2).real / 2)
                kept = np.exp(self._blur * blur - np.outer(aberrations[own], loss))
                waves = self._waves(offsets[own, :, axis]) * kept[:, None]
                factors.append((waves, blur[:, None], -loss))
            (across, x_blur, x_loss), (down, y_blur, y_loss) = factors
            by_x = (down @ spectra[own]) * across
            by_y = (across @ spectra[own].transpose(0, 2, 1)) * down
            terms[own, :, _GAIN] = by_x.sum(-1).real
            terms[own, :, _X], terms[own, :, _Y] = (by_x @ slope).real, (by_y @ slope).real
            terms[own, :, _BLUR] = (by_x.real * x_blur + by_y.real * y_blur).sum(-1)
            terms[own, :, _ABERRATION] = by_x.real @ x_loss + by_y.real @ y_loss
        return terms

    def _waves(self, positions: np.ndarray) -> np.ndarray:
        return np.exp(2j * np.pi * positions[..., None] * self._frequencies)

    def _losses(self) -> np.ndarray:
        """(2, n): how a slight defocus or astigmatism lowers each frequency along x and y."""
        shifts = np.outer(self._size, abs(self._frequencies)).clip(max=1)
        return (shifts * (1 - shifts)) ** 2

    def _disk(self) -> np.ndarray:
        """(n, n): the spectrum of the area in which a spot's power is counted."""
        scaled = self._places / self._size
        gaps = scipy.spatial.KDTree(scaled).query(scaled, [2])[0]
        x, y = np.outer(self._size * np.clip(np.median(gaps) / 2, 1, 2), self._frequencies)
        radians = np.maximum(2 * np.pi * np.hypot(x, y[:, None]), 1e-9)
        return 2 * scipy.special.j1(radians) / radians


def _least_squares(terms: np.ndarray, patches: Patches) -> tuple[np.ndarray, np.ndarray]:
    """(N, T) coefficients of the (N, K, T) terms, and their variances.

    Bright pixels are the noisiest, so each pixel's own misfit stands for its noise.
    """
    terms = terms * patches.sound[..., None]
    inverse = np.linalg.pinv(terms)
    found = np.einsum("ntk,nk->nt", inverse, patches.values)
    misfits = patches.values - np.einsum("nkt,nt->nk", terms, found)
    free = np.maximum(1 - np.einsum("nkt,ntk->nk", terms, inverse), 0.1)
    return found, np.einsum("ntk,nk->nt", inverse**2, misfits**2 / free)


def _smoothed(places: np.ndarray, values: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """A polynomial over the field, and of each spot's own part only what is well above noise."""
    degree = max(n for n in range(5) if n == 0 or (n + 1) * (n + 2) <= len(places) / 2)
    x, y = ((places - places.mean(0)) / np.maximum(np.ptp(places, axis=0), 1)).T
    design = np.column_stack(
        [x**i * y**j for i in range(degree + 1) for j in range(degree + 1 - i)]
    )
    smooth = design @ np.linalg.lstsq(design, values)[0]
    rest = values - smooth
    return smooth + rest * max(1 - 4 * variances.mean() / max(np.mean(rest**2), 1e-30), 0)
