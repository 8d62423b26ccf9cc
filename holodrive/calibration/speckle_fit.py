"""The fine wavefront and the beam, fitted to pictures of speckle."""

import math
from collections.abc import Callable, Sequence

import numpy as np
import scipy

from holodrive.calibration import pictures
from holodrive.calibration.camera_map import CameraMap, monomials
from holodrive.calibration.layout import Setup, cell_centers, center_of
from holodrive.calibration.speckle_model import SpeckleModel, spline_basis
from holodrive.optics.geometry import Box
from holodrive.optics.wavefronts import phasors

_SPANS = 32
_ROUNDS = ((4, 6), (8, 8), (12, 8), (_SPANS, 10), (_SPANS, 12), (_SPANS, 14))
"""Spline spans across the SLM, and steps of descent. Coarse first, so as not to slip by a wave."""
_SMOOTHING = np.array([0.002, 0.01], np.float32)[:, None, None]
"""The cost of bending the phase and the amplitude, which settles them where the beam is dark."""


class SpeckleFit:
    """Descent on the pupil, in turn with least squares on all that the camera adds.

    That is its map, its blur, a smooth envelope, and each picture's gain and shift. Whatever is the
    same in all pictures, such as room light and hot pixels, is left out of the error.
    The last picture must repeat the first one's pattern: their difference shows the noise.
    """

    def __init__(
        self,
        setup: Setup,
        region: Box,
        patterns: Sequence[np.ndarray],
        seen: Sequence[np.ndarray],
        waves: np.ndarray,
        camera: CameraMap,
    ) -> None:
        self._setup, self._known_waves, self._camera = setup, waves, camera
        self._model = SpeckleModel(setup, region, patterns, waves)
        self._read(region, seen)
        self._terms = monomials((self._places - center_of(region)) / region.size, 6)
        self._terms = self._terms.astype(np.float32)
        self._spans = [min(_SPANS, int(length / 2)) for length in region.size]
        self._across, self._down = map(spline_basis, self._model.positions, self._spans)
        self._splines = np.zeros((2, self._spans[1] + 3, self._spans[0] + 3), np.float32)
        """Of the phase in radians, and of the amplitude."""
        self._splines[1] = 1
        self._shifts, self._blur = np.zeros((len(seen), 2)), 0.3
        self._gains = np.ones_like(self._seen)
        self._weights = self._valid / (self._seen.mean(0).clip(0) + 1)
        self._model.aim(self._places, self._shifts, self._jacobian, self._blur)
        self._gains /= self._predicted(self._splines).mean()

    def run(self, progress: Callable[[float], None]) -> None:
        for done, (spans, steps) in enumerate(_ROUNDS):
            progress(done / len(_ROUNDS))
            self._descend(spans, steps)
            self._fit_camera()
            self._reweigh()

    def pupil(self) -> tuple[np.ndarray, np.ndarray]:
        """The whole aberration in waves, and the beam's amplitude, on the SLM's grid."""
        across, down = map(spline_basis, self._setup.positions, self._spans)
        phase, beam = down @ self._splines @ across.T
        beam = beam.clip(0)
        return self._known_waves + phase / (2 * np.pi), beam / np.sqrt(np.mean(beam**2))

    def offset(self) -> np.ndarray:
        """How far from the given map's places the camera's pixels were found to look."""
        return (self._places - self._first_places).mean(0) + self._shifts.mean(0)

    def movement_px(self) -> float:
        """The farthest that the pictures moved from one another."""
        return float(np.ptp(self._shifts, axis=0).max())

    def phase_variances(self) -> tuple[float, float]:
        """The misfit and the noise, each as the variance of a phase error that would equal it."""
        predicted = self._predicted(self._splines)
        errors, weights = predicted - self._seen, self._plain_weights(predicted)
        noise = np.sum(np.minimum(weights[0], weights[-1]) * (errors[0] - errors[-1]) ** 2)
        noise *= (len(errors) - 1) / 2
        trial = self._splines.copy()
        trial[0] += np.random.default_rng(0).normal(0, 0.5, trial[0].shape)
        phase = self._down @ (trial[0] - self._splines[0]) @ self._across.T
        inside = np.ix_(*(abs(at) < 0.5 for at in self._model.positions[::-1]))
        change = _centered(self._predicted(trial) - predicted, weights)
        unit = np.sum(weights * change**2) / phase[inside].var()
        return float(np.sum(weights * _centered(errors, weights) ** 2) / unit), float(noise / unit)

    def _read(self, region: Box, seen: Sequence[np.ndarray]) -> None:
        """Keep the pixels that look into the region, binned to about 1.5 a replay pixel."""
        camera, center = self._camera, center_of(region)
        factor = max(1, round(camera.scale(center) / 1.5))
        outline = camera.pixels(cell_centers(region, (32, 32)))
        low = np.maximum(outline.min(0), 0).astype(int)
        high = np.ceil(outline.max(0)).astype(int)
        crops = [picture[low[1] : high[1], low[0] : high[0]] for picture in seen]
        values = np.stack([pictures.binned(crop, factor) for crop in crops])
        ceiling = 0.98 * max(picture.max() for picture in seen)
        clipped = np.stack([pictures.binned(crop >= ceiling, factor) for crop in crops])
        pixels = np.moveaxis(np.indices(values.shape[1:])[::-1], 0, -1)
        places = camera.places((pixels + 0.5) * factor - 0.5 + low, center)
        inside = ((places > region[:2]) & (places < region[2:])).all(-1)
        self._places = self._first_places = places[inside]
        self._jacobian = camera.jacobian(center) / factor
        self._valid = (clipped[:, inside] == 0).astype(np.float32)
        light = values[:, inside] - np.median(values[:, inside].min(0))
        self._seen = np.ascontiguousarray(light / max(np.mean(light.clip(0)), 1e-30), np.float32)

    def _predicted(self, splines: np.ndarray) -> np.ndarray:
        phase, self._amplitude = self._down @ splines @ self._across.T
        self._phasors = phasors(phase / (2 * np.pi))
        return self._model.pictures(self._amplitude * self._phasors) * self._gains

    def _cost(self, splines: np.ndarray) -> tuple[float, np.ndarray]:
        errors = _centered(self._predicted(splines) - self._seen, self._weights)
        weighted = errors * self._weights / errors.size
        cost = float(np.sum(weighted * errors, dtype=np.float64))
        pupil = self._model.gradient(2 * weighted * self._gains) * self._phasors.conj()
        gradient = (
            self._down.T @ np.stack([pupil.imag * self._amplitude, pupil.real]) @ self._across
        )
        for axis in (1, 2):
            bend = np.diff(splines, 2, axis)
            penalty = bend * _SMOOTHING / splines[0].size
            cost += float(np.sum(penalty * bend))
            padding = [(2, 2) if n == axis else (0, 0) for n in range(3)]
            gradient += 2 * np.diff(np.pad(penalty, padding), 2, axis)
        return cost, gradient

    def _descend(self, spans: int, steps: int) -> None:
        start = self._splines
        across, down = (
            np.eye(own + 3, dtype=np.float32)
            if spans >= own
            else spline_basis((np.arange(own + 3) - 1) / own - 0.5, spans)
            for own in self._spans
        )
        # A dim part of the beam has a weak gradient, so its phase takes longer steps.
        scale = 1 / np.stack([np.maximum(start[1] / start[1].mean(), 0.25), np.ones_like(start[1])])
        shape = 2, down.shape[1], across.shape[1]

        def moved(step: np.ndarray) -> np.ndarray:
            return start + scale * (down @ step.reshape(shape).astype(np.float32) @ across.T)

        def cost(step: np.ndarray) -> tuple[float, np.ndarray]:
            value, gradient = self._cost(moved(step))
            return value, (down.T @ (scale * gradient) @ across).ravel().astype(float)

        options = {"maxiter": steps, "maxfun": 2 * steps, "gtol": 0, "ftol": 1e-6}
        zero = np.zeros(math.prod(shape))
        self._splines = moved(
            scipy.optimize.minimize(cost, zero, jac=True, method="L-BFGS-B", options=options).x
        )
        self._splines[1] = self._splines[1].clip(0)

    def _fit_camera(self) -> None:
        """One Gauss-Newton step."""
        predicted, terms = self._predicted(self._splines), self._terms[:, 1:].T
        along_x, along_y, by_blur = (rate * self._gains for rate in self._model.derivatives())
        each = np.eye(len(predicted), dtype=np.float32)[..., None]
        rates = np.stack([predicted, along_x, along_y])[:, None]
        parts = [rates * each, rates * terms[:, None], by_blur]
        design = np.concatenate([part.reshape(-1, *predicted.shape) for part in parts])
        root = np.sqrt(self._weights)
        design = (_centered(design, self._weights) * root).reshape(len(design), -1)
        errors = (_centered(self._seen - predicted, self._weights) * root).ravel()
        normal = (design @ design.T).astype(float)
        step = np.linalg.lstsq(normal + 1e-4 * np.diag(normal.diagonal()), design @ errors)[0]
        own, shared = step[: 3 * len(each)].reshape(3, -1), step[3 * len(each) : -1].reshape(3, -1)
        self._gains *= np.exp((own[0][:, None] + shared[0] @ terms).clip(-1, 1))
        self._shifts += own[1:].T.clip(-1, 1)
        self._places = self._places + (shared[1:] @ terms).T.clip(-1, 1)
        self._blur = max(self._blur + min(step[-1], 1), -0.05)
        self._model.aim(self._places, self._shifts, self._jacobian, self._blur)

    def _plain_weights(self, predicted: np.ndarray) -> np.ndarray:
        """Bright pixels have more shot noise, and more error from the pupil's."""
        return self._valid / (predicted.clip(0) + 1)

    def _reweigh(self) -> None:
        """Weigh down what the model cannot explain, such as a pixel that is hot only at times."""
        predicted = self._predicted(self._splines)
        weights = self._plain_weights(predicted)
        squares = weights * _centered(predicted - self._seen, weights) ** 2
        self._weights = weights / (1 + squares / (60 * np.median(squares) + 1e-12))


def _centered(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(..., E, N) values, less each pixel's weighted mean over the E pictures."""
    return values - (values * weights).sum(-2, keepdims=True) / (weights.sum(0) + 1e-12)
