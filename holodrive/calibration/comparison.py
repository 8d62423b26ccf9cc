"""Photographs of speckle, beside what the estimate predicts for them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from holodrive.calibration.estimate import Estimate
from holodrive.calibration.imaging import Imaging, Samples
from holodrive.calibration.layout import center_of
from holodrive.calibration.panel_terms import light_of
from holodrive.errors import HolodriveError
from holodrive.kernels.pool import thread_count
from holodrive.optics import wavefronts
from holodrive.optics.field_aberration import AberratedFarField
from holodrive.optics.geometry import Box
from holodrive.optics.light.far_field import FarField
from holodrive.optics.light.panel import Panel
from holodrive.optics.replay import intensity

_MARGIN_PX = 7
_FIELD_TOLERANCE = 0.02
_THREADED_PIXELS = 400_000


@dataclass(eq=False)
class Series:
    """Pictures at one exposure, of (E, h, w) levels that are repeated to fill the SLM."""

    levels: np.ndarray
    seen: Sequence[np.ndarray]
    log_gains: np.ndarray = field(init=False)
    shifts: np.ndarray = field(init=False)
    """The laser flickers and the bench drifts, so each picture has a gain and a shift."""

    def __post_init__(self) -> None:
        self.log_gains, self.shifts = np.zeros(len(self.seen)), np.zeros((len(self.seen), 2))


class Comparison:
    """Of some of a series' pictures, within a box. Call `update` when the estimate changes.

    Whatever is the same in all of the pictures, such as room light and hot pixels, is left out.
    """

    def __init__(
        self,
        estimate: Estimate,
        series: Series,
        box: Box,
        check: Callable[[], None],
        which: slice,
        most_samples: int,
    ) -> None:
        """`check` is called often, and may raise to cancel."""
        self.estimate, self.check, setup = estimate, check, estimate.setup
        self.levels, seen = series.levels[which], series.seen[which]
        self.log_gains, self.shifts = series.log_gains[which], series.shifts[which]
        samples = Samples.of(seen, estimate.camera, box, estimate.binning, most_samples)
        self.places, self.valid = samples.places, samples.valid.astype(np.float32)
        if self.valid.sum() < 100 * len(seen):
            raise HolodriveError(
                "Too few of the camera's pixels see the speckle without being saturated. Dim the"
                " laser, or let the window fill more of the camera's picture."
            )
        self.seen = samples.values - samples.values.mean(0)
        self.seen /= max(float(abs(self.seen).mean()), 1e-30)
        self.terms = estimate.terms(self.places, len(estimate.log_brightness))
        self._jacobian = estimate.camera.jacobian(center_of(box)) / estimate.binning
        window, lattice = setup.window_of(box).grown(_MARGIN_PX), setup.lattice
        workers = thread_count() if np.prod(lattice.size) > _THREADED_PIXELS else 1
        self.plain = FarField(lattice, window, 2, workers)
        self._lines = lattice.frequencies(window, 2)
        envelope = wavefronts.pixel_envelope(lattice, setup.fill_factor, *self._lines)
        self.envelope = envelope.astype(np.float32)
        self.soften_px, self._unit = 0.0, 1.0
        self._states: dict[str, list[np.ndarray]] = {}
        self.update()
        self.match_brightness()

    def update(self) -> None:
        """Work out again whatever depends on a part of the estimate that has changed."""
        self.check()
        estimate, setup = self.estimate, self.estimate.setup
        if panel := self._changed("panel", estimate.panel.values):
            self.lights = self.lights_of(estimate.panel.panel())
        if lens := self._changed("lens", estimate.field_waves):
            corrections = partial(estimate.over, estimate.field_waves)
            self.far = AberratedFarField.of(
                self.plain, corrections, abs(estimate.beam), _FIELD_TOLERANCE
            )
        if self._changed("pupil", estimate.waves, estimate.beam) or panel or lens:
            self.pupil = estimate.beam * wavefronts.phasors(estimate.waves - setup.lens_waves)
            self.fields = self.far.forward(self.lights * self.pupil)
            self.light = intensity(self.fields) * self.envelope
        softness = np.array(self.soften_px)
        if self._changed("camera", estimate.distortion, estimate.blur, self.shifts, softness):
            self.imaging = self.imaging_at(self.soften_px)
        logarithm = estimate.log_brightness @ self.terms + self.log_gains[:, None]
        self.gains = (self._unit * np.exp(logarithm.clip(-20, 20))).astype(np.float32)
        self.predicted = self.pictures_of(self.light)

    def match_brightness(self) -> None:
        """Scale the predictions to vary as much as the pictures do."""
        seen, predicted = (
            abs(centered(one, self.valid) * self.valid).mean()
            for one in (self.seen, self.predicted)
        )
        self._unit *= float(seen) / max(float(predicted), 1e-30)
        self.update()
        self.reweigh(robustly=False)

    def lights_of(self, panel: Panel) -> np.ndarray:
        """(E, rows, columns) on the grid."""
        lattice = self.estimate.setup.lattice
        lights = light_of(panel, self.levels, lattice.size)
        return np.stack([lattice.grid_of(one) for one in lights]) if lattice.diamond else lights

    def imaging_at(self, soften_px: float) -> Imaging:
        estimate = self.estimate
        moves = estimate.distortion @ self.terms[: estimate.distortion.shape[1]]
        places = self.places + moves.T - [line[0] for line in self._lines]
        shape = len(self._lines[1]), len(self._lines[0])
        return Imaging(shape, places, self.shifts, self._jacobian, estimate.blur, soften_px)

    def pictures_of(self, light: np.ndarray) -> np.ndarray:
        return self.imaging.forward(light) * self.gains

    def change_by(self, fields: np.ndarray, change: np.ndarray) -> np.ndarray:
        """(E, N): how the pictures of these fields follow a small change in them."""
        return self.pictures_of(2 * (fields.conj() * change).real * self.envelope)

    def errors(self, predicted: np.ndarray | None = None) -> np.ndarray:
        return centered(
            self.seen - (self.predicted if predicted is None else predicted), self.weights
        )

    def cost(self) -> float:
        return float(np.mean(self.weights * self.errors() ** 2, dtype=float))

    def unexplained(self) -> float:
        """The share of the pictures' variance that the model misses, with their noise."""
        whole = np.mean(self.weights * centered(self.seen, self.weights) ** 2, dtype=float)
        return self.cost() / max(float(whole), 1e-30)

    def reweigh(self, robustly: bool = True) -> None:
        """Bright pixels have more noise, and more of the model's error.

        `robustly` also weighs down what stands out, such as a pixel that is hot only at times.
        """
        light = self.predicted.clip(0)
        usual = light.mean(0)
        unit = float(np.minimum(usual, np.quantile(usual, 0.99)).mean()) + 1e-20
        self.weights = 8 * self.valid / ((light + usual + unit) * (usual + 3 * unit) + 1e-6)
        if robustly:
            squares = self.weights * self.errors() ** 2
            middle, high = np.quantile(squares[:, ::3], [0.5, 0.99]).tolist()
            self.weights /= 1 + squares / (max(60 * middle, high) + 1e-12)

    def _changed(self, name: str, *arrays: np.ndarray) -> bool:
        if name in self._states and all(map(np.array_equal, arrays, self._states[name])):
            return False
        self._states[name] = [array.copy() for array in arrays]
        return True


def centered(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(..., E, N) values, less each pixel's weighted mean over the E pictures."""
    means = np.einsum("...en,en->...n", values, weights) / (weights.sum(0) + 1e-12)
    return values - means[..., None, :]
