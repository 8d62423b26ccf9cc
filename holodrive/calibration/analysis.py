"""What one laser's pictures tell of the bench. It takes no pictures, so a refit can use it too."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from holodrive.calibration import landmarks, pictures
from holodrive.calibration.camera_map import CameraMap
from holodrive.calibration.comparison import Series
from holodrive.calibration.estimate import Estimate
from holodrive.calibration.exposures import Observation
from holodrive.calibration.hartmann import HartmannFit
from holodrive.calibration.layout import Setup
from holodrive.calibration.pictures import Readout
from holodrive.calibration.pupil_fit import finished_pupil
from holodrive.calibration.speckle_fit import SpeckleFit
from holodrive.calibration.verdict import (
    LEAST_STREHL,
    NOT_LINEAR,
    POOR_PREDICTION,
    UNKNOWN,
    Verdict,
)
from holodrive.errors import HolodriveError
from holodrive.files.calibration import LaserRecord
from holodrive.files.calibration_parts import FieldRecord, PanelRecord
from holodrive.optics.geometry import Box
from holodrive.optics.light.panel import Panel
from holodrive.optics.wavefronts import phasors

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
    verdict: Verdict

    @property
    def gain(self) -> float:
        return float(self.after.max() / max(self.before.max(), 1e-4 * self.after.max(), 1e-30))


class Analysis:
    """Give it steps in order. One that shows the calibration cannot work raises HolodriveError."""

    def __init__(self, setup: Setup, check: Callable[[], None]) -> None:
        """`check` is called often during a fit, and may raise to cancel it."""
        self._setup, self._check = setup, check
        self._result: LaserResult | None = None
        self._fit: SpeckleFit | None = None
        self._tiles: Series | None = None
        self._parts: tuple[PanelRecord | None, FieldRecord | None] = None, None
        self.panel: Panel | None = None
        """A multi-level one, once it is roughly known."""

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
        return self.camera.visible_part(self._lit, self._reference.shape)

    def forget_fit(self) -> None:
        """Go back to the patches' wavefront."""
        self.camera, self.waves, self._fit = self.hartmann.camera, self.hartmann.waves(), None

    def _add_landmarks(self, seen: list[np.ndarray], dimming: np.ndarray) -> None:
        pixels = landmarks.locate_landmarks(self._setup, seen, float(dimming))
        self._reference, self._first_pixel = seen[1], pixels[0]
        self._lit = self._setup.area
        if not self._setup.binary:
            self._lit = landmarks.well_lit_part(self._setup, seen)
        self.white = pictures.spot_mask(seen[0], seen[1])[1]
        """A height above the background that is well clear of both noise and saturation."""
        self.hartmann = HartmannFit(self._setup, pixels)
        self.forget_fit()

    def _add_patches(self, seen: list[np.ndarray], **layout: np.ndarray) -> None:
        self.peaks, self.surprises_px = self.hartmann.add(seen[0], seen[1], **layout)
        self.forget_fit()

    def _add_drift(self, seen: list[np.ndarray]) -> None:
        if not (spots := pictures.find_spots(seen[0], self._reference)):
            raise HolodriveError(
                "The first test spot is gone. Check that the laser is still on, that nothing blocks"
                " it, and that the bench has not moved."
            )
        now = landmarks.nearest(spots, self._first_pixel)
        landmarks.check_still(self.camera, self._setup.landmarks[0], self._first_pixel, now)

    def _add_tiles(self, seen: list[np.ndarray], levels: np.ndarray) -> None:
        self._tiles = Series(levels, seen)
        estimate = self._started_fit().estimate
        self.waves, self.panel = estimate.waves, estimate.panel.panel()

    def _add_field(self, seen: list[np.ndarray], levels: np.ndarray, fitted: np.ndarray) -> None:
        fit, count = self._started_fit(), int(fitted)
        series, held_out = (
            Series(levels[:count], seen[:count]),
            Series(levels[count:], seen[count:]),
        )
        fit.fit_core(series)
        fit.fit_window(series)
        tilt = self._conclude(fit, Verdict.of(fit, held_out, series, self._setup.box))
        self._parts = fit.estimate.panel.record(), fit.estimate.field_record(tilt)

    def _add_speckle(self, seen: list[np.ndarray], region: np.ndarray, levels: np.ndarray) -> None:
        """Version 1's pictures show only the pupil, and none was kept from the fit."""
        fit, series, box = self._started_fit(), Series(levels, seen), Box(*region)
        fit.fit_core(series, box)
        self._conclude(fit, Verdict.of(fit, series, series, box))

    def _started_fit(self) -> SpeckleFit:
        if self._fit is None:
            estimate = Estimate(self._setup, self.camera, self.waves, self.hartmann.beam())
            self._fit = SpeckleFit(estimate, self.visible_area(), self._check)
            if self._tiles:
                self._fit.find_curve(self._tiles)
        return self._fit

    def _conclude(self, fit: SpeckleFit, verdict: Verdict) -> np.ndarray:
        """Returns the tilt that the wavefront has lost."""
        self.waves, self.beam, tilt = finished_pupil(fit.estimate)
        self.camera, self.verdict = fit.estimate.true_camera(self._setup.box, tilt), verdict
        peak = abs(scipy.fft.fft2(self.beam * phasors(self.waves))).max()
        self.uncorrected_strehl = float(peak / self.beam.sum()) ** 2
        return tilt

    def _add_proof(self, seen: list[np.ndarray], powers: np.ndarray) -> None:
        before, blank, after = seen
        spots = self._spot(before, blank) / powers[0], self._spot(after, blank) / powers[1]
        record = LaserRecord(
            self._setup.wavelength_nm,
            (-self.waves).astype(np.float32),
            self.beam.astype(np.float32),
            self._whole_picture_map(),
            self.verdict.strehl,
            *self._parts,
            self.verdict.error if any(self._parts) else None,
        )
        jacobian = CameraMap(record.camera_map).jacobian(self._setup.landmarks[0])
        result = LaserResult(record, spots[0], spots[1], jacobian, self.verdict)
        self._judge(result.gain, record.strehl)
        self._result = result

    def _judge(self, gain: float, strehl: float) -> None:
        if self.verdict.cause == NOT_LINEAR and self.verdict.error > POOR_PREDICTION:
            raise HolodriveError(NOT_LINEAR)
        if strehl < LEAST_STREHL:
            raise HolodriveError(
                "The calibration does not explain the bench: it predicts new pictures with an error"
                f" of {self.verdict.error:.0%}, and a Strehl ratio of about {strehl:.2f}."
                f" {self.verdict.cause}"
            )
        # A bench that was sharp already has nothing to gain.
        if gain < (0.8 if self.uncorrected_strehl > 0.6 else 1.1):
            raise HolodriveError(
                f"The spot did not improve: with the correction, its peak is {gain:.2f} times what"
                f" it was, though earlier pictures were predicted well. {UNKNOWN}"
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
