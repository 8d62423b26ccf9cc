"""The wavefront and the beam, by descent on pictures of speckle."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
import scipy

from holodrive.calibration.comparison import Comparison
from holodrive.calibration.estimate import Estimate
from holodrive.calibration.imaging import cubic_taps
from holodrive.optics.light.arrays import unit_phasors
from holodrive.optics.replay import intensity
from holodrive.optics.unwrapping import unwrapped
from holodrive.optics.wavefronts import phasors

_FINEST = 320
"""The most spline spans across the SLM. One with no more pixels than that is fitted by pixel."""
_DARK = 0.02
"""A beam's amplitude below this share of its peak is taken for none."""

Pupil = Callable[[np.ndarray], tuple[np.ndarray, Callable[[np.ndarray], list[np.ndarray]]]]
"""From two real maps to a pupil, and to a function that carries a gradient back to them."""


def fit_smooth(comparison: Comparison, spans: int, steps: int) -> float:
    """Add splines with so many spans to the wavefront and to the beam, which must be real.

    Returns the share of the cost that went.
    """
    estimate = comparison.estimate
    known = phasors(estimate.waves - estimate.setup.lens_waves)
    # A dim part of the beam has a weak gradient, so its phase takes longer steps.
    scale = 1 / np.maximum(_smoothed(estimate.beam, 8), 0.3)

    def pupil(maps: np.ndarray) -> tuple[np.ndarray, Callable[[np.ndarray], list[np.ndarray]]]:
        turns, beam = known * unit_phasors(scale * maps[0]), estimate.beam + maps[1]

        def back(gradient: np.ndarray) -> list[np.ndarray]:
            gradient = gradient * turns.conj()
            return [gradient.imag * beam * scale, gradient.real]

        return turns * beam, back

    radians, change = _descend(comparison, pupil, spans, steps)
    estimate.waves = estimate.waves + scale * radians / np.float32(2 * np.pi)
    estimate.beam = (estimate.beam + change).clip(0)
    return _gain(comparison)


def fit_detail(comparison: Comparison, steps: int) -> float:
    """Add to the beam's real and imaginary parts, as finely as the pictures allow.

    The light is linear in those. So this finds a hard edge, and also a part of the SLM whose
    phase was off by waves, which `fit_smooth` takes for dark.
    """
    estimate = comparison.estimate
    known = phasors(estimate.waves - estimate.setup.lens_waves)

    def back(gradient: np.ndarray) -> list[np.ndarray]:
        gradient = gradient * known.conj()
        return [gradient.real, gradient.imag]

    def beam(maps: np.ndarray) -> np.ndarray:
        return estimate.beam + maps[0] + 1j * maps[1]

    maps = _descend(comparison, lambda maps: (known * beam(maps), back), _FINEST, steps)
    estimate.beam = _denoised(beam(maps))
    return _gain(comparison)


def finished_pupil(estimate: Estimate) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The aberration in waves, the beam at unit mean power, and the tilt that was taken out.

    Without its tilt, the correction leaves the light's center where it was.
    """
    beam = abs(estimate.beam)
    peak, width = np.quantile(beam, 0.995), max(beam.shape) // 100 * 2 + 3
    # Beyond an iris, a few specks of noise pass the threshold.
    dark = (beam < _DARK * peak) | (scipy.ndimage.uniform_filter(beam, width) < 1.5 * _DARK * peak)
    beam[dark], radians = 0, np.angle(estimate.beam)
    # Nothing was measured in the dark, where a polynomial may have run wild.
    nearest = tuple(
        scipy.ndimage.distance_transform_edt(dark, return_distances=False, return_indices=True)
    )
    radians = radians[nearest]
    if np.ptp(radians) > np.pi:
        radians = unwrapped(radians, beam < 0.1 * peak)
    waves = estimate.waves[nearest] + radians / (2 * np.pi)
    u, v = estimate.setup.positions
    terms = np.stack(np.broadcast_arrays(1.0, u, v[:, None])).reshape(3, -1)
    weighted = terms * beam.ravel() ** 2
    plane = np.linalg.lstsq(weighted @ terms.T, weighted @ waves.ravel())[0]
    waves = waves - (plane @ terms).reshape(beam.shape)
    return waves.astype(np.float32), beam / np.sqrt(np.mean(beam**2)), plane[1:]


def _descend(comparison: Comparison, pupil: Pupil, spans: int, steps: int) -> np.ndarray:
    """The two maps that suit the pictures best, as splines with so many spans across the SLM."""
    down, across = _bases(comparison.pupil.shape, spans)
    shape, unit = (2, down.shape[1], across.shape[1]), 0.05 * comparison.pupil.size**0.5
    weights = comparison.weights / np.float32((comparison.cost() + 1e-30) * comparison.weights.size)

    def maps(step: np.ndarray) -> np.ndarray:
        return down @ (unit * step).astype(np.float32).reshape(shape) @ across.T

    def cost(step: np.ndarray) -> tuple[float, np.ndarray]:
        comparison.check()
        (aperture, back), fields = pupil(maps(step)), comparison.fields
        if step.any():
            fields = comparison.far.forward(comparison.lights * aperture)
        errors = comparison.errors(comparison.pictures_of(intensity(fields) * comparison.envelope))
        by_light = comparison.imaging.adjoint(-4 * weights * errors * comparison.gains)
        by_lights = comparison.far.adjoint(fields * (by_light * comparison.envelope))
        by_maps = np.stack(back((by_lights * comparison.lights.conj()).sum(0)))
        gradient = (down.T @ by_maps @ across).ravel().astype(float)
        return float(np.sum(weights * errors**2, dtype=float)), unit * gradient

    options = {"maxiter": steps, "maxfun": steps + 3, "gtol": 0, "ftol": 5e-3}
    zero = np.zeros(np.prod(shape))
    return maps(scipy.optimize.minimize(cost, zero, jac=True, method="L-BFGS-B", options=options).x)


def _gain(comparison: Comparison) -> float:
    before = comparison.cost()
    comparison.update()
    gain = 1 - comparison.cost() / max(before, 1e-30)
    comparison.reweigh()
    return gain


def _denoised(beam: np.ndarray) -> np.ndarray:
    """Smoothed, except where its detail stands well above the noise: at an edge, or at dust."""
    width = 1.5 * max(1, max(beam.shape) / _FINEST)
    smooth = scipy.ndimage.gaussian_filter(beam, width)
    smooth += scipy.ndimage.gaussian_filter(
        beam - smooth, width
    )  # This keeps a gentle ripple whole.
    detail = beam - smooth
    energy = scipy.ndimage.gaussian_filter(intensity(detail), 0.7 * width)
    noise = np.quantile(energy[abs(smooth) > 0.2 * abs(smooth).max()], 0.4)
    return (smooth + detail * np.maximum(1 - 3 * noise / (energy + 1e-20), 0)).astype(np.complex64)


def _smoothed(values: np.ndarray, parts: int) -> np.ndarray:
    return scipy.ndimage.uniform_filter(values, [max(n // parts, 1) for n in values.shape])


def _bases(shape: tuple[int, ...], spans: int) -> list[np.ndarray]:
    return [
        _basis(length, max(round(spans * length / max(shape)), min(spans, 4))) for length in shape
    ]


@lru_cache(16)
def _basis(length: int, spans: int) -> np.ndarray:
    """(length, K): orthonormal columns that span the cubic splines, so that descent is quick."""
    if spans > 0.7 * length:
        return np.eye(length, dtype=np.float32)
    indices, weights = cubic_taps((np.arange(length) + 0.5) / length * spans + 1)
    splines = np.zeros((length, spans + 3))
    np.put_along_axis(splines, indices, weights, 1)
    return np.linalg.qr(splines)[0].astype(np.float32)
