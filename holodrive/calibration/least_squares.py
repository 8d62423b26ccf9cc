"""Gauss-Newton steps on all of the estimate that has few numbers: the camera, lens and panel."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from holodrive.calibration.comparison import Comparison, centered
from holodrive.calibration.estimate import DEGREES, MOST_DEGREE, term_count
from holodrive.calibration.imaging import BLUR_SPREADS
from holodrive.calibration.panel_terms import CROSSTALK, UNMODULATED
from holodrive.optics.field_aberration import field_modes
from holodrive.optics.replay import intensity

_BRIGHTNESS = np.array([0.01, 0.5, 0.3, 0.04, 0.03, 0.006, 0.004, 0.002, 0.002])[DEGREES.sum(0)]
_DISTORTION_PX = np.array([3, 2, 1, 1, 0.1, 0.05, 0, 0, 0])[DEGREES.sum(0)]
_FIELD_WAVES = np.array([0, 0.1, 0.1, 0.005, 0, 0, 0, 0, 0])[DEGREES.sum(0)]
"""How large the terms of each degree may be expected to be. That settles them where it is dark."""
_ALIKE = 4
"""About so many neighboring samples share one error."""
_CELLS = 24, 16


class Unknowns(NamedTuple):
    """Some of the estimate's numbers, and how the predicted pictures follow them."""

    values: np.ndarray
    """(K,): a view, which a step changes in place."""
    rates: np.ndarray
    """(K, E, N), or (E, N) if they are the weights of a map's `terms`."""
    spreads: np.ndarray | float
    terms: np.ndarray | None = None

    def columns(self, weights: np.ndarray, scale: np.ndarray) -> np.ndarray:
        rates = centered(self.rates, weights) * scale
        return rates if self.terms is None else rates * self.terms[:, None, :]


def step(comparison: Comparison, unknowns: Sequence[Unknowns]) -> float:
    """One step, which is shortened if it goes too far. Returns the share of the cost that went."""
    before, root = comparison.cost(), np.sqrt(comparison.weights)
    design = np.concatenate([one.columns(comparison.weights, root) for one in unknowns])
    change = _solved(design, comparison.errors() * root, unknowns, _ALIKE)
    for share in 1, -0.6, -0.4:
        _move(unknowns, share * change)
        comparison.estimate.panel.values[CROSSTALK].clip(
            0, 4, comparison.estimate.panel.values[2:4]
        )
        comparison.update()
        if (after := comparison.cost()) <= 1.002 * before:
            break
    comparison.reweigh()
    return 1 - after / max(before, 1e-30)


def fit_brightness(comparison: Comparison) -> None:
    """From sums over cells, which hold whether or not the model gets each speckle right."""
    places, valid = comparison.places, comparison.valid
    shares = (places - places.min(0)) / (np.ptp(places, axis=0) + 1e-6)
    cells = (shares * _CELLS).astype(int) @ [1, _CELLS[0]]
    pool = scipy.sparse.csr_array((np.ones(len(cells), np.float32), (np.arange(len(cells)), cells)))
    for _ in range(2):
        # The zero order's tails are bright, and are predicted less well.
        usual = comparison.predicted.clip(0).mean(0)
        weights = valid / (1 + (comparison.predicted.min(0) / np.median(usual) / 3) ** 2)
        scale = weights / np.sqrt((usual + 0.2 * np.median(usual)) @ pool + 1e-9)[cells]
        own, flat = gains(comparison), brightness(comparison, MOST_DEGREE)
        rates = centered(flat.rates, weights) * scale
        design = [one @ pool for one in own.columns(weights, scale)]
        design += [(rates * term) @ pool for term in comparison.terms]
        errors = (centered(comparison.seen - comparison.predicted, weights) * scale) @ pool
        _move([own, flat], _solved(np.stack(design), errors, [own, flat], 1.5))
        comparison.update()
    comparison.reweigh()


def gains(comparison: Comparison) -> Unknowns:
    return Unknowns(comparison.log_gains, _each(comparison.predicted), 1.0)


def brightness(comparison: Comparison, degree: int) -> Unknowns:
    own = slice(term_count(degree))
    values = comparison.estimate.log_brightness[own]
    return Unknowns(values, comparison.predicted, _BRIGHTNESS[own], comparison.terms[own])


def aim(comparison: Comparison, degree: int | None, shifts: bool = True) -> list[Unknowns]:
    """The camera's distortion up to a degree, and each picture's own shift."""
    imaging, unknowns = comparison.imaging, []
    for axis, rates in enumerate(
        imaging.derivatives(comparison.light, imaging.by_shift) * comparison.gains
    ):
        if shifts:
            unknowns.append(Unknowns(comparison.shifts[:, axis], _each(rates), 0.5))
        if degree is not None:
            own = slice(term_count(degree))
            values = comparison.estimate.distortion[axis, own]
            unknowns.append(Unknowns(values, rates, _DISTORTION_PX[own], comparison.terms[own]))
    return unknowns


def blur(comparison: Comparison, count: int = len(BLUR_SPREADS)) -> Unknowns:
    imaging = comparison.imaging
    rates = imaging.derivatives(comparison.light, imaging.by_blur[:count]) * comparison.gains
    return Unknowns(comparison.estimate.blur[:count], rates, BLUR_SPREADS[:count])


def lens(comparison: Comparison) -> list[Unknowns]:
    """How focus and astigmatism change. Their means belong to the pupil."""
    estimate, unknowns = comparison.estimate, []
    lattice, own = estimate.setup.lattice, slice(1, estimate.field_waves.shape[1])
    modes = field_modes(lattice, *lattice.positions_um())
    for values, mode in zip(estimate.field_waves, modes, strict=True):
        turned = comparison.pupil * (-2j * np.pi * mode).astype(np.complex64)
        change = comparison.far.forward(comparison.lights * turned)
        rates = comparison.change_by(comparison.fields, change)
        unknowns.append(Unknowns(values[own], rates, _FIELD_WAVES[own], comparison.terms[own]))
    return unknowns


def unmodulated(comparison: Comparison) -> Unknowns:
    terms, lattice = comparison.estimate.panel, comparison.estimate.setup.lattice
    pixels = lattice.grid_of(np.ones(lattice.size[::-1], np.float32))
    flat = comparison.far.forward(comparison.pupil * pixels)
    rates = np.stack([comparison.change_by(comparison.fields, flat * unit) for unit in (1, 1j)])
    return Unknowns(terms.values[UNMODULATED], rates, terms.spreads[UNMODULATED])


def panel(comparison: Comparison, own: slice) -> Unknowns:
    """By finite differences. They need not be exact, so they leave the lens out."""
    terms, plain, rates = comparison.estimate.panel, comparison.plain, []
    now = comparison.predicted
    if comparison.far is not plain:
        now = intensity(plain.forward(comparison.lights * comparison.pupil))
        now = comparison.pictures_of(now * comparison.envelope)
    for index in range(len(terms.values))[own]:
        comparison.check()
        values = terms.values.copy()
        values[index] += 0.004
        fields = plain.forward(comparison.lights_of(terms.panel(values)) * comparison.pupil)
        rates.append(
            (comparison.pictures_of(intensity(fields) * comparison.envelope) - now) / 0.004
        )
    return Unknowns(terms.values[own], np.stack(rates), terms.spreads[own])


def _each(rates: np.ndarray) -> np.ndarray:
    """(E, E, N): for a number that each picture has to itself."""
    return rates * np.eye(len(rates), dtype=np.float32)[..., None]


def _solved(
    design: np.ndarray, errors: np.ndarray, unknowns: Sequence[Unknowns], alike: float
) -> np.ndarray:
    design, errors = design.reshape(len(design), -1), errors.ravel()
    values = np.concatenate([one.values for one in unknowns])
    spreads = np.concatenate([np.broadcast_to(one.spreads, one.values.shape) for one in unknowns])
    prior = alike * (float(np.mean(errors**2)) + 1e-12) / spreads**2
    normal = (design @ design.T).astype(float)
    normal += np.diag(prior + 1e-5 * normal.diagonal())
    return np.linalg.solve(normal, design @ errors - prior * values)


def _move(unknowns: Sequence[Unknowns], change: np.ndarray) -> None:
    ends = np.cumsum([len(one.values) for one in unknowns])
    for one, part in zip(unknowns, np.split(change, ends[:-1]), strict=True):
        one.values[...] += part
