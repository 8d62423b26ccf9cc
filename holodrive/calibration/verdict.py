"""How well the model predicts pictures that it was not fitted to, and why it may not."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy

from holodrive.calibration import least_squares as unknown
from holodrive.calibration.comparison import Comparison, Series, centered
from holodrive.calibration.layout import central_part
from holodrive.calibration.speckle_fit import SpeckleFit
from holodrive.optics.geometry import Box

GOOD_STREHL, LEAST_STREHL = 0.95, 0.7
POOR_PREDICTION = 0.15

MOVED = (
    "The bench moved during the calibration. Fasten the camera and the optics, shield them from"
    " drafts, let the laser warm up, and try again."
)
NOT_LINEAR = (
    "The camera's values are not in proportion to the light. Turn off its automatic exposure,"
    " automatic gain and gamma."
)
_UNSTEADY = (
    "Two pictures of one pattern differ greatly, but the pictures cannot tell whether that is the"
    " camera's noise, a shaking bench or a flickering SLM. Raise the laser's power, darken the room"
    " and steady the bench."
)
_SATURATED = "Much of the speckle saturates the camera. Dim the laser, or add a neutral filter."
_SOFT_EDGES = (
    "Some or all of that comes from soft edges between unlike pixels, which the solvers leave out"
    " in order to stay fast."
)
UNKNOWN = (
    "The pictures cannot tell the cause. Check that the session's device, wavelength and"
    " distance_mm are the bench's, that the SLM gets exact pixels, and that the camera is in focus."
)
_SHOWN_PX = 48


@dataclass(frozen=True, eq=False)
class Verdict:
    """Errors are RMS, as shares of the speckle's own contrast."""

    error: float
    """Of the prediction, beyond the noise. Two unrelated speckles differ by 1.41."""
    noise: float
    cause: str
    """Of a large error, as far as the pictures show it."""
    seen: np.ndarray
    predicted: np.ndarray
    """For the report: a part of one picture, upright, and its prediction."""

    @property
    def strehl(self) -> float:
        """The correlation of two speckles is the Strehl ratio of the error between their pupils."""
        return max(1 - self.error**2 / 2, 0)

    @classmethod
    def of(cls, fit: SpeckleFit, held_out: Series, fitted: Series, box: Box) -> Self:
        """The last picture repeats the first one's pattern. Only gains and shifts are fitted."""
        comparison = fit.compare(held_out, box, slice(None))
        for _ in range(2):
            unknown.step(comparison, [unknown.gains(comparison), *unknown.aim(comparison, None)])
        seen, predicted, weights = comparison.seen, comparison.predicted, comparison.weights
        smooth = comparison.imaging_at(4).forward(comparison.light) * comparison.gains

        def variance(values: np.ndarray, pictures: slice | list[int] = slice(-1)) -> float:
            values, own = values[pictures], weights[pictures]
            return float(np.sum(own * centered(values, own) ** 2, dtype=float)) / (len(own) - 1)

        misfit, noise = variance(seen - predicted), variance(seen - predicted, [0, -1])
        signal = (
            variance(predicted - smooth) + max(variance(seen - smooth) - noise, 0)
        ) / 2 + 1e-30
        error, noise = math.sqrt(max(misfit - noise, 0) / signal), math.sqrt(noise / signal)
        shifts = np.vstack([fitted.shifts, comparison.shifts])
        if comparison.valid.mean() < 0.85:
            cause = _SATURATED
        elif error < 1 and np.ptp(shifts, axis=0).max() > 1:
            cause = MOVED
        elif 0.05 < error < 1 and _is_bent(comparison):
            cause = NOT_LINEAR
        elif error < 0.3 and fit.estimate.panel.soft_edges:
            cause = _SOFT_EDGES
        else:
            cause = _UNSTEADY if noise > max(0.5, error / 2) else UNKNOWN
        return cls(error, noise, cause, *_shown(fit, held_out))


def _shown(fit: SpeckleFit, series: Series) -> list[np.ndarray]:
    box = central_part(fit.area, _SHOWN_PX)
    near = fit.compare(series, box, slice(None))
    x, y = np.linspace(*box[::2], 4 * _SHOWN_PX), np.linspace(*box[1::2], 4 * _SHOWN_PX)
    nearest = scipy.spatial.KDTree(near.places).query(np.stack(np.meshgrid(x, y), -1))[1]
    seen = np.where(near.valid[0], near.predicted[0] + near.errors()[0], near.predicted[0].max())
    return [one[nearest] for one in (seen, near.predicted[0])]


def _is_bent(comparison: Comparison) -> bool:
    """Whether a curve from light to values would explain much of the error."""
    light, weights = comparison.predicted.clip(0), comparison.weights
    root, errors = np.sqrt(weights), comparison.errors()
    light = np.minimum(light / light.mean(), 8)
    design = (centered(np.stack([light**0.5, light, light**2]), weights) * root).reshape(3, -1).T
    errors = (errors * root).ravel()
    straight, bent = (
        np.sum((errors - terms @ np.linalg.lstsq(terms, errors)[0]) ** 2)
        for terms in (design[:, 1:2], design)
    )
    return bool(bent < 0.8 * straight)
