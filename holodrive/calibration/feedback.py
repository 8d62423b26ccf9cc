"""Evening out spots as a calibrated camera really sees them."""

import operator
from typing import NamedTuple

import numpy as np

from holodrive.algorithms.spots.foci import placed
from holodrive.algorithms.spots.weighting import uniformity
from holodrive.calibration import pictures
from holodrive.calibration.camera_map import CameraMap
from holodrive.calibration.instruments import SlmsuiteCamera, SlmsuiteSLM, photographing
from holodrive.calibration.photographer import STALE_PICTURES, Photograph, exposure_range
from holodrive.errors import HolodriveError, InputError
from holodrive.files.calibration import load_calibration
from holodrive.frame import Frame
from holodrive.pipeline import Pipeline
from holodrive.session import Session
from holodrive.system.microns import spots_vergence
from holodrive.system.optical_system import OpticalSystem
from holodrive.targets.hologram import Hologram
from holodrive.targets.spots import Spots, lit_sets

MOST_ROUNDS = 100
_AVERAGED = 4
_REACH_PX = 4
_GOOD_CONTRAST, _LEAST_CONTRAST = 600, 15
_NOT_SEEN = (
    "The camera does not see every spot where the calibration says it is. Check that the laser is"
    " on. If the camera has moved, calibrate again."
)


class BalancedSpots(NamedTuple):
    """What `balance_spots` returns."""

    hologram: Hologram
    """The evenest one. Show it as it is: solving the spots again would give other levels."""
    uniformity: tuple[float, ...]
    """As photographed: without feedback, and then after each round."""


def balance_spots(
    session: Session,
    spots: Spots,
    photograph: Photograph | None = None,
    *,
    rounds: int = 5,
    slm: SlmsuiteSLM | None = None,
    camera: SlmsuiteCamera | None = None,
) -> BalancedSpots:
    """Photograph the spots, strengthen the weak ones, and repeat.

    The session's `optics.calibration` says where the camera looks, so the camera must not have
    moved since. `photograph` is as for `calibrate`, and must average over all sub-frames.
    """
    system = _checked(session, spots, rounds)
    with photographing(session, photograph, slm, camera) as photograph:
        return _balanced(system, spots, photograph, rounds)


def _balanced(
    system: OpticalSystem, spots: Spots, photograph: Photograph, rounds: int
) -> BalancedSpots:
    asked, sets = spots.intensities, lit_sets(spots)
    lit = np.concatenate(sets)
    meter = _Meter(system, placed(spots, system.channels[0])[lit], photograph)
    weights, history = asked.copy(), []
    with Pipeline(system) as pipeline:
        for _ in range(rounds + 1):
            pipeline.set_target(Spots(spots.xy, weights, spots.z_mm, subframe=spots.subframe))
            frame, excess = pipeline.frame(), np.ones(len(spots))
            excess[lit] = meter.powers(frame) / asked[lit]
            history.append(min(uniformity(excess[own]) for own in sets))
            if history[-1] == max(history):
                best = frame
            for own in sets:
                weights[own] /= (excess[own] / excess[own].mean()).clip(0.5, 2) ** 0.8
    return BalancedSpots(Hologram(best.subframes), tuple(history))


def _checked(session: Session, spots: Spots, rounds: int) -> OpticalSystem:
    if not (isinstance(session, Session) and isinstance(spots, Spots)):
        raise InputError("balance_spots takes a Session, Spots, and photograph(frame, exposure).")
    if not 0 <= operator.index(rounds) <= MOST_ROUNDS:
        raise InputError(f"Give from 0 to {MOST_ROUNDS} rounds, not {rounds}.")
    system = OpticalSystem.of(session)
    if len(system.channels) > 1:
        message = "Spots are balanced for one laser at a time. Give one wavelength."
        raise InputError(message, "optics.wavelengths_nm")
    if (spots_vergence(session.optics, spots) != 1 / (session.optics.distance_mm or np.inf)).any():
        raise InputError("The camera sees one plane, so these spots cannot have their own z_mm.")
    return system


class _Meter:
    """Measures the light of spots at (N, 2) places."""

    def __init__(self, system: OpticalSystem, places: np.ndarray, photograph: Photograph) -> None:
        if (path := system.session.optics.calibration) is None:
            message = "Balancing spots needs optics.calibration, to know where the camera looks."
            raise InputError(message, "optics.calibration")
        laser = load_calibration(path).nearest(system.channels[0].wavelength_nm)
        self._camera, self._photograph = CameraMap(laser.camera_map), photograph
        self._places = places * system.channels[0].wavelength_nm / laser.wavelength_nm
        self._errors = np.zeros(places.shape)
        # Random levels spread the laser thinly, and leave the stray light where it is.
        shape = system.subframes, *system.device.size[::-1]
        levels = np.random.default_rng(0).integers(len(system.device.phases), size=shape[1:])
        rgb = system.packing.pack(np.broadcast_to(levels, shape))
        self._diffuse = Frame(rgb, system.packing, 0, (1.0,))
        self._exposure = 0.0

    def powers(self, frame: Frame) -> np.ndarray:
        if not self._exposure:
            self._set_up(frame)
        light = self._mean(frame, _AVERAGED) - self._background
        values, offsets = self._around(light)
        values -= np.median(values, axis=1, keepdims=True)
        # A narrow weight leaves out the ghosts and noise beside a spot. The map may be off by
        # more than its width, so it is moved to the spot first.
        width_px = max(0.5, 0.8 / self._camera.scale(self._places.mean(0)))
        for _ in range(8):
            squares = np.sum((offsets - self._errors[:, None]) ** 2, -1)
            weighted = values * np.exp(-squares / (2 * width_px**2))
            powers = weighted.sum(1)
            if not (powers > self._noise).all():
                raise HolodriveError(_NOT_SEEN)
            centers = (weighted[..., None] * offsets).sum(1) / powers[:, None]
            self._errors = centers.clip(-_REACH_PX / 2, _REACH_PX / 2)
        if np.median(values.max(1)) < _LEAST_CONTRAST * self._noise:
            raise HolodriveError(_NOT_SEEN)
        return powers

    def _set_up(self, frame: Frame) -> None:
        """Find an exposure at which the spots are bright and not clipped, and the background."""
        shortest, longest = exposure_range(self._photograph)
        self._exposure, may_grow = 1.0, True
        for _ in range(10):
            background, picture = self._take(self._diffuse, 1)[0], self._take(frame, 1)[0]
            if not (seen := self._camera.sees(self._places, picture.shape)).all():
                raise InputError(
                    f"{np.sum(~seen)} of the spots lie outside the camera's view. Keep them in"
                    " the window that was calibrated."
                )
            self._noise = pictures.noise_of(picture, background)
            light, top = self._around(picture - background)[0], picture.max()
            full = self._around((picture == top) & (background < top))[0]
            contrast = max(float(np.median(light.max(1))), 0) / max(self._noise, 1e-37)
            swamped = np.median(picture) == top > 0 and contrast == 0 and self._exposure <= 1
            # Glare can clip the background too, and drown the contrast. In a nearly dark picture,
            # many pixels also share the top value, but there are few values.
            clipped = np.median(self._around(picture == top)[0].sum(1)) > 3
            swamped |= clipped and len(np.unique(picture)) > 32
            if swamped or (full.sum() > 1 and contrast > _LEAST_CONTRAST):
                if self._exposure <= shortest:
                    raise HolodriveError("The spots saturate the camera. Dim the laser.")
                self._exposure, may_grow = max(self._exposure / 4, shortest), False
            elif may_grow and contrast < _GOOD_CONTRAST / 2 and self._exposure < longest:
                factor = min(_GOOD_CONTRAST / max(contrast, 1), 16)
                self._exposure = min(self._exposure * factor, longest)
            else:
                break
        self._background = self._mean(self._diffuse, _AVERAGED)

    def _mean(self, frame: Frame, count: int) -> np.ndarray:
        return np.mean(self._take(frame, count), axis=0)

    def _take(self, frame: Frame, count: int) -> list[np.ndarray]:
        """One round's spots look like the last one's, so the first pictures are never trusted."""
        for _ in range(STALE_PICTURES):
            self._photograph(frame, self._exposure)
        taken = (self._photograph(frame, self._exposure) for _ in range(count))
        return [pictures.Readout().of(pictures.checked_picture(one)) for one in taken]

    def _around(self, picture: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(N, K) values of the pixels near each spot, and their (N, K, 2) offsets in the field."""
        jacobians, centers = self._camera.jacobian(self._places), self._camera.pixels(self._places)
        reach = max(3, round(_REACH_PX * np.linalg.norm(jacobians[0], 2)))
        steps = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1).T
        pixels = np.rint(centers).astype(int)[:, None] + steps
        offsets = (pixels - centers[:, None]) @ np.linalg.inv(jacobians).transpose(0, 2, 1)
        columns, rows = np.moveaxis(pixels.clip(0, np.array(picture.shape[::-1]) - 1), -1, 0)
        return picture[rows, columns], offsets
