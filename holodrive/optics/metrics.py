"""Figures of merit for a replayed picture. Arguments are linear intensities of one shape."""

import numpy as np
import scipy

from holodrive.optics.transfer import to_srgb


def best_exposure(seen: np.ndarray, target: np.ndarray) -> tuple[float, float]:
    """The gain on `seen` that suits the target best, and the mean square sRGB error there."""
    wanted = to_srgb(target)
    unit = 1 / max(float(seen.mean()), 1e-30)
    fit = scipy.optimize.minimize_scalar(
        lambda log_gain: np.mean((to_srgb(seen * float(unit * np.exp(log_gain))) - wanted) ** 2),
        bounds=(-20, 0.5),
        method="bounded",
        options={"xatol": 1e-3},
    )
    return unit * float(np.exp(fit.x)), float(fit.fun)


def decibels(error: float) -> float:
    """PSNR from a mean square error in values of 0..1."""
    return float(-10 * np.log10(max(error, 1e-20)))


def contrast(seen: np.ndarray, target: np.ndarray) -> float | None:
    """White over black, each at least 4 pixels from any other value; None if either is absent."""
    white, black = (
        scipy.ndimage.minimum_filter(mask, 9) for mask in (target > 0.9999, target < 1e-6)
    )
    if not (white.any() and black.any() and seen[black].any()):
        return None
    return float(seen[white].mean() / seen[black].mean())


def paper_mse(seen: np.ndarray, target: np.ndarray) -> float:
    """The mean of (|T| − |R|)² over the whole field, with both at unit mean power."""
    return float(np.mean((np.sqrt(target / target.mean()) - np.sqrt(seen / seen.mean())) ** 2))
