"""What one laser's pictures tell of the bench. It takes no pictures, so a refit can use it too."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from holodrive.calibration import landmarks, pictures
from holodrive.calibration.camera_map import CameraMap
from holodrive.calibration.exposures import Observation
from holodrive.calibration.hartmann import HartmannFit
from holodrive.calibration.layout import Setup, cell_centers
from holodrive.calibration.pictures import Readout
from holodrive.calibration.speckle_fit import SpeckleFit
from holodrive.errors import HolodriveError
from holodrive.files.calibration import LaserRecord
from holodrive.optics.geometry import Box
from holodrive.optics.wavefronts import phasors

GOOD_STREHL, LEAST_STREHL = 0.95, 0.7
PROOF_REACH_PX = 40
"""Replay pixels around the test spot in which its peak is looked for."""


@dataclass(frozen=True, eq=False)
class LaserResult:
    """The record for the file, and the evidence for it."""

    record: LaserRecord
    before: np.ndarray
    after: np.ndarray
    """The test spot as photographed: on one scale, upright, at two samples a replay pixel."""
    jacobian: np.ndarray
    """Of the camera's map, in the middle of the window."""

    @property
    def gain(self) -> float:
        return float(self.after.max() / max(self.before.max(), 1e-4 * self.after.max(), 1e-30))


class Analysis:
    """Give it steps in order. One that shows the calibration cannot work raises HolodriveError."""

    def __init__(self, setup: Setup, progress: Callable[[float], None]) -> None:
        """`progress` hears how far each speckle fit has come."""
        self._setup, self._progress = setup, progress
        self._result: LaserResult | None = None
        self.strehl = 0.0

    def add(self, step: Observation) -> None:
        if step.kind == "landmarks":
            self.readout = Readout.best(step.shots[0].picture, step.shots[1].picture)
        seen = [self.readout.of(shot.picture) for shot in step.shots]
        getattr(self, f"_add_{step.kind}")(seen, **step.details)

    def result(self) -> LaserResult:
        if self._result is None:
            raise HolodriveError(
                "These exposures stop before the calibration's last step, so there is no result."
                " Calibrate again with the camera."
            )
        return self._result

    def visible_area(self) -> Box:
        return self.camera.visible_part(self._setup.area, self._reference.shape)

    def _add_landmarks(self, seen: list[np.ndarray], dimming: np.ndarray) -> None:
        pixels = landmarks.locate_landmarks(self._setup, seen, float(dimming))
        self._reference, self._first_pixel = seen[1], pixels[0]
        self.white = pictures.spot_mask(seen[0], seen[1])[1]
        """A height above the background that is well clear of both noise and saturation."""
        self.hartmann = HartmannFit(self._setup, pixels)
        self.camera, self.waves = self.hartmann.camera, self.hartmann.waves()

    def _add_patches(self, seen: list[np.ndarray], **layout: np.ndarray) -> None:
        self.peaks, self.surprises_px = self.hartmann.add(seen[0], seen[1], **layout)
        self.camera, self.waves = self.hartmann.camera, self.hartmann.waves()

    def _add_drift(self, seen: list[np.ndarray]) -> None:
        if not (spots := pictures.find_spots(seen[0], self._reference)):
            raise HolodriveError(
                "The first test spot is gone. Check that the laser is still on, that nothing blocks"
                " it, and that the bench has not moved."
            )
        now = landmarks.nearest(spots, self._first_pixel)
        landmarks.check_still(self.camera, self._setup.landmarks[0], self._first_pixel, now)

    def _add_speckle(self, seen: list[np.ndarray], region: np.ndarray, levels: np.ndarray) -> None:
        setup = self._setup
        fit = SpeckleFit(setup, Box(*region), list(levels), seen, self.waves, self.camera)
        fit.run(self._progress)
        waves, self.beam = fit.pupil()
        self.waves, tilt = _without_tilt(setup, waves, self.beam**2)
        places = cell_centers(setup.area, (5, 5))
        self.camera = CameraMap.through(places + fit.offset() - tilt, self.camera.pixels(places))
        misfit, noise = fit.phase_variances()
        peak = abs(scipy.fft.fft2(self.beam * phasors(self.waves))).max()
        self.uncorrected_strehl = float(peak / self.beam.sum()) ** 2
        self._movement_px = fit.movement_px()
        # Noise is in the misfit but not in the pupil, except for the little that the fit took up.
        self.strehl = math.exp(-max(misfit - noise, 0) - noise / 10)
        self.strehl *= (1 - self.hartmann.missing_share(self.beam)) ** 2

    def _add_proof(self, seen: list[np.ndarray], powers: np.ndarray) -> None:
        before, blank, after = seen
        spots = self._spot(before, blank) / powers[0], self._spot(after, blank) / powers[1]
        record = LaserRecord(
            self._setup.wavelength_nm,
            (-self.waves).astype(np.float32),
            self.beam.astype(np.float32),
            self._whole_picture_map(),
            self.strehl,
        )
        jacobian = CameraMap(record.camera_map).jacobian(self._setup.landmarks[0])
        result = LaserResult(record, spots[0], spots[1], jacobian)
        self._judge(result.gain)
        self._result = result

    def _judge(self, gain: float) -> None:
        remedy = (
            "Check that the session's device, wavelength and distance_mm are the bench's, that the"
            " SLM gets exact pixels, that the camera is near focus, and that nothing moves."
        )
        if self.strehl < GOOD_STREHL:
            landmarks.check_movement(self._movement_px, 1.0)
        # A bench that was sharp already has nothing to gain.
        if gain < (0.8 if self.uncorrected_strehl > 0.6 else 1.1):
            raise HolodriveError(
                f"The spot did not improve: with the correction, its peak is {gain:.2f} times what"
                f" it was. {remedy}"
            )
        if self.strehl < LEAST_STREHL:
            raise HolodriveError(
                f"The spot did not improve enough. Its peak is {gain:.1f} times what it was, but"
                " the fit explains the pictures poorly (a Strehl ratio of about"
                f" {self.strehl:.2f}). {remedy}"
            )

    def _spot(self, picture: np.ndarray, blank: np.ndarray) -> np.ndarray:
        offsets = np.arange(-2 * PROOF_REACH_PX, 2 * PROOF_REACH_PX + 1) / 2
        places = np.stack(np.meshgrid(offsets, offsets), -1)
        at = np.moveaxis(self.camera.pixels(places + self._setup.landmarks[0])[..., ::-1], -1, 0)
        light = picture - blank - 0.1 * np.maximum(blank - pictures.black_of(blank), 0)
        light -= pictures.black_of(light)
        # Gently, since a sharp spot is much like a hot pixel.
        return scipy.ndimage.map_coordinates(pictures.despiked(light, 1, 30), at, order=1)

    def _whole_picture_map(self) -> np.ndarray:
        coefficients = self.camera.coefficients.copy()
        if self.readout.cell:
            coefficients *= 2
            coefficients[:, 0, 0] += self.readout.cell[::-1]
        return coefficients


def _without_tilt(
    setup: Setup, waves: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Less its best plane, so that the correction leaves the light's center where it was."""
    u, v = setup.positions
    terms = np.stack(np.broadcast_arrays(1.0, u, v[:, None])).reshape(3, -1)
    weighted = terms * weights.ravel()
    plane = np.linalg.solve(weighted @ terms.T, weighted @ waves.ravel())
    return waves - (plane @ terms).reshape(waves.shape), plane[1:]
