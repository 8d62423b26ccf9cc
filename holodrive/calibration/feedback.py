"""Evening out spots as a calibrated camera really sees them."""

import math
import operator
from typing import Literal, NamedTuple, get_args

import numpy as np
import scipy
from numpy.typing import NDArray

from holodrive.algorithms.spots.checks import PowerError
from holodrive.algorithms.spots.foci import placed
from holodrive.algorithms.spots.weighting import uniformity
from holodrive.calibration.feedback_camera import SpotCamera
from holodrive.calibration.feedback_fit import SpotMeter
from holodrive.calibration.instruments import SlmsuiteCamera, SlmsuiteSLM, photographing
from holodrive.calibration.photographer import Photograph
from holodrive.errors import InputError
from holodrive.frame import Frame
from holodrive.pipeline import Pipeline
from holodrive.session import Session
from holodrive.system.microns import pixel_um, spots_vergence
from holodrive.system.optical_system import OpticalSystem
from holodrive.targets.hologram import Hologram
from holodrive.targets.spots import Spots, lit_sets, reweighted

Measure = Literal["peaks", "powers"]

MOST_ROUNDS = 100
_LARGEST_WEIGHT = 10
_LEAST_DOUBT = 0.003
"""No camera tells a spot's light better than this, however well its readings agree."""


class _Pair(NamedTuple):
    hologram: Hologram
    """The evenest one. Show it as it is: solving the spots again would give other levels."""
    uniformity: tuple[float, ...]
    """As photographed: without feedback, and then after each round."""


class BalancedSpots(_Pair):
    """What `balance_spots` returns. It unpacks as `(hologram, uniformity)`."""

    rms_error: tuple[float, ...]
    """As photographed in each round: the RMS of the spots' light over what was asked, less 1."""
    best_round: int
    """The round that gave `hologram` and `weights`. It is 0 if feedback gained nothing."""
    weights: NDArray[np.float64]
    """(N,): the factor on each spot's intensity or power."""
    session: Session
    spots: Spots
    """These two are as they were given."""

    def weighted(self, spots: Spots) -> Spots:
        """Any spots, with the weights of the places where they are.

        A weight mends the optics at one place in the field. Between the spots that were balanced
        it is interpolated, so they should cover the area in which spots will move.
        """
        if not isinstance(spots, Spots):
            raise InputError(f"weighted takes Spots, not {type(spots).__name__}.")
        channel, on = OpticalSystem.of(self.session).channels[0], self.spots.intensities > 0
        known, logs = placed(self.spots, channel)[on], np.log(self.weights[on])
        nearest = None if len(known) <= 1000 else 32
        between = scipy.interpolate.RBFInterpolator(known, logs, nearest, 1e-6, "linear")
        return reweighted(spots, np.exp(between(placed(spots, channel)).clip(min(logs), max(logs))))

    def __repr__(self) -> str:
        first, best = self.rms_error[0], self.rms_error[self.best_round]
        return (
            f"<BalancedSpots: {len(self.weights):,} spots, from {first:.1%} to {best:.1%} RMS,"
            f" {self.uniformity[self.best_round]:.1%} even in round {self.best_round}>"
        )


def balance_spots(
    session: Session,
    spots: Spots,
    photograph: Photograph | None = None,
    *,
    rounds: int = 5,
    measure: Measure = "peaks",
    slm: SlmsuiteSLM | None = None,
    camera: SlmsuiteCamera | None = None,
) -> BalancedSpots:
    """Photograph the spots, strengthen the weak ones, and repeat.

    `measure` is what to even out: the spots' `peaks`, which set a trap's depth, or the `powers`
    in them. The first hologram is returned unless a later one is surely better.

    The session's `optics.calibration` says where the camera looks, so the camera must not have
    moved since. `photograph` is as for `calibrate`, and must average over all sub-frames. In its
    place, give `slm` and `camera` objects with slmsuite's interface.
    """
    system = _checked(session, spots, rounds, measure)
    with photographing(session, photograph, slm, camera) as take, Pipeline(system) as pipeline:
        history = _feed_back(pipeline, spots, take, rounds, measure)
    best = _best(history)
    result = BalancedSpots(
        Hologram(history[best].frame.subframes), tuple(one.uniformity for one in history)
    )
    result.rms_error, result.best_round = tuple(one.rms_error for one in history), best
    result.weights, result.session, result.spots = history[best].weights, session, spots
    return result


class _Round(NamedTuple):
    frame: Frame
    weights: np.ndarray
    uniformity: float
    rms_error: float
    doubt: float
    """The RMS error of the measurement itself."""


def _feed_back(
    pipeline: Pipeline, spots: Spots, photograph: Photograph, rounds: int, measure: Measure
) -> list[_Round]:
    channel, sets = pipeline.system.channels[0], [own for own in lit_sets(spots) if len(own)]
    lit = np.concatenate(sets)
    places = placed(spots, channel)[lit]
    camera = SpotCamera(pipeline.system, places, photograph)
    meter = SpotMeter(channel, places, camera, len(lit_sets(spots)))
    weights, history = np.ones(len(spots)), list[_Round]()
    for done in range(rounds + 1):
        try:
            frame, light, doubt = _measured(pipeline, meter, reweighted(spots, weights), measure)
        except PowerError:
            if not done:
                raise
            break  # The weights ask for more than the SLM can give.
        excess = np.ones(len(spots))
        excess[lit] = light / spots.intensities[lit]
        for own in sets:
            excess[own] /= excess[own].mean()
        evenness = min(uniformity(excess[own]) for own in sets)
        error = math.sqrt(np.mean((excess[lit] - 1) ** 2))
        history.append(_Round(frame, weights, evenness, error, math.hypot(doubt, _LEAST_DOUBT)))
        # Once the error is mostly the camera's noise, shorter steps average it out.
        gain = 1 if error > 4 * history[-1].doubt else 0.5
        weights = weights / excess.clip(1 / 3, 3) ** gain
        for own in sets:
            weights[own] /= np.average(weights[own], weights=spots.intensities[own])
        weights = weights.clip(1 / _LARGEST_WEIGHT, _LARGEST_WEIGHT)
    return history


def _measured(
    pipeline: Pipeline, meter: SpotMeter, spots: Spots, measure: Measure
) -> tuple[Frame, np.ndarray, float]:
    """A frame of the spots, the light of those that are on, and the RMS error of that light.

    A reading depends on which of the camera's pixels a spot falls on, and where among them. So
    the spots are also photographed a little aside, in three directions.
    """
    optics, lattice, frames, readings = pipeline.session.optics, pipeline.system.lattice, [], []
    unit = pixel_um(optics, lattice) if spots.unit == "um" else 1
    pipeline.restart()  # So the first frame is what a new engine makes of these spots.
    for shift in meter.shifts:
        pipeline.set_target(reweighted(spots, 1, shift * unit))
        frames.append(pipeline.frame())
        readings.append(meter.read(frames[-1], shift))
    seen, expected = np.array(readings)[:, :, get_args(Measure).index(measure)].swapaxes(0, 1)
    gains = np.log(seen / expected)
    gains -= gains.mean(axis=1, keepdims=True)  # The laser flickers.
    doubt = math.sqrt(gains.var(axis=0, ddof=1).mean() / len(gains))
    return frames[0], expected[0] * np.exp(gains.mean(axis=0)), doubt


def _best(history: list[_Round]) -> int:
    """Feedback hides the meter's own error from itself, by putting it into the spots.

    So a round must beat the first by that error twice over: the first's figure holds it, and the
    later one's truth does.
    """
    first = history[0]
    better = [
        number
        for number, one in enumerate(history)
        if one.rms_error**2 + 2 * one.doubt**2 < first.rms_error**2
        and one.uniformity >= first.uniformity
    ]
    return min(better, key=lambda number: history[number].rms_error, default=0)


def _checked(session: Session, spots: Spots, rounds: int, measure: str) -> OpticalSystem:
    if not (isinstance(session, Session) and isinstance(spots, Spots)):
        raise InputError("balance_spots takes a Session, Spots, and photograph(frame, exposure).")
    if not 0 <= operator.index(rounds) <= MOST_ROUNDS:
        raise InputError(f"Give from 0 to {MOST_ROUNDS} rounds, not {rounds}.")
    if measure not in get_args(Measure):
        raise InputError(f'measure must be "peaks" or "powers", not {measure!r}.')
    if not spots.intensities.any():
        raise InputError("Every spot is off, so there is nothing to balance.")
    system = OpticalSystem.of(session)
    if len(system.channels) > 1:
        message = "Spots are balanced for one laser at a time. Give one wavelength."
        raise InputError(message, "optics.wavelengths_nm")
    if (spots_vergence(session.optics, spots) != 1 / (session.optics.distance_mm or np.inf)).any():
        raise InputError(
            "The camera sees one plane, so these spots cannot have their own z_mm or z_um."
            " Balance them in that plane, and give the result's weighted() the spots in depth."
        )
    return system
