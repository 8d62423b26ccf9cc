"""Figures of merit for a replayed picture. Arguments are linear intensities of one shape."""

import math

import numpy as np
import scipy

from holodrive.optics.transfer import to_srgb


def best_gain(seen: np.ndarray, target: np.ndarray) -> tuple[float, float]:
    """The gain on `seen` that suits the target best, and the mean square sRGB error there."""
    wanted, unit = to_srgb(target), 1 / max(float(seen.mean()), 1e-30)

    def error(log_gain: float, some: slice = slice(None)) -> float:
        got = to_srgb(seen[some] * (unit * math.exp(log_gain)))
        return float(np.mean((got - wanted[some]) ** 2, dtype=float))

    def best(low: float, high: float, some: slice, tolerance: float) -> float:
        return scipy.optimize.minimize_scalar(
            error, None, (low, high), (some,), "bounded", options={"xatol": tolerance}
        ).x

    # A few rows find the place, unless they miss what is lit.
    rows = np.s_[:: seen.size // 100_000 * 2 + 1]
    log_gain = best(-20, 0.5, rows, 1e-4)
    if rows.step > 1:
        before, here, after = (error(log_gain + step) for step in (-0.01, 0, 0.01))
        if here < min(before, after):
            log_gain += 0.005 * (before - after) / (before - 2 * here + after)
        else:
            log_gain = best(-20, 0.5, slice(None), 1e-4)
    return unit * math.exp(log_gain), error(log_gain)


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


def unevenness(values: np.ndarray) -> float | None:
    """Their standard deviation over their mean."""
    return float(values.std(dtype=float) / values.mean(dtype=float)) if values.any() else None


def count_vortices(phases: np.ndarray, inside: np.ndarray) -> int:
    """The squares of four samples, all `inside`, around which the phase turns by a whole wave."""
    down, across = (np.rint(np.diff(phases, axis=axis) / math.tau) for axis in (0, 1))
    turns = np.diff(down, axis=1) - np.diff(across, axis=0)
    inside = inside[1:] & inside[:-1]
    return int(np.count_nonzero(turns[inside[:, 1:] & inside[:, :-1]]))
