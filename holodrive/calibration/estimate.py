"""All that is believed of one laser's bench so far. The fits improve it in place."""

import numpy as np
from numpy.polynomial import legendre

from holodrive.calibration.camera_map import CameraMap
from holodrive.calibration.layout import Setup, cell_centers, center_of
from holodrive.calibration.panel_terms import PanelTerms
from holodrive.files.calibration_parts import FieldRecord
from holodrive.optics.geometry import Box

MOST_DEGREE = 8
DEGREES = np.array([(i, n - i) for n in range(MOST_DEGREE + 1) for i in range(n + 1)]).T
"""Of the Legendre polynomials in x and y that make up the maps of the field, lowest first."""
_SAMPLES = 25


def term_count(degree: int) -> int:
    return (degree + 1) * (degree + 2) // 2


class Estimate:
    """The maps of the field are sums of `terms`, and are zero at first."""

    def __init__(
        self, setup: Setup, camera: CameraMap, waves: np.ndarray, beam: np.ndarray
    ) -> None:
        self.setup, self.camera = setup, camera
        self.waves = waves.astype(np.float32)
        """The aberration on the grid, without the session's lens."""
        self.beam = beam.astype(np.float32)
        """The amplitude. The last fits make it complex, with the wavefront's finest detail."""
        self.panel = PanelTerms(setup.transmissions)
        self.binning = max(1, round(camera.scale(center_of(setup.area)) / 1.5))
        """Camera pixels along each side of a sample."""
        self.blur = np.array([0.3, 0.3, 0, 0, 0, 0])
        """As `Imaging` takes it."""
        self.log_brightness = np.zeros(term_count(MOST_DEGREE))
        self.distortion = np.zeros((2, term_count(5)))
        """How far the camera's pixels look from where `camera` says, along x and y."""
        self.field_waves = np.zeros((3, term_count(3)))
        """The corrections of focus and astigmatism."""

    def terms(self, places: np.ndarray, count: int) -> np.ndarray:
        """(count, N) float32, at (N, 2) places. Each has a mean of 0 over the window, but one."""
        box = self.setup.box
        scaled = (places - center_of(box)) / box.size * 2
        x, y = (legendre.legvander(one.astype(np.float32), MOST_DEGREE).T for one in scaled.T)
        return (x[DEGREES[0, :count]] * y[DEGREES[1, :count]]).astype(np.float32)

    def over(self, weights: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """(..., len(y), len(x)): the maps that have these (..., count) weights."""
        places = np.stack(np.meshgrid(x, y), -1).reshape(-1, 2)
        values = weights @ self.terms(places, weights.shape[-1])
        return values.reshape(*weights.shape[:-1], len(y), len(x))

    def true_camera(self, area: Box, tilt: np.ndarray) -> CameraMap:
        """The map as it is once the wavefront has lost that tilt."""
        places = cell_centers(area, (9, 9))
        moved = places + (self.distortion @ self.terms(places, self.distortion.shape[1])).T
        return CameraMap.through(moved - tilt, self.camera.pixels(places))

    def field_record(self, tilt: np.ndarray) -> FieldRecord:
        box = self.setup.box
        x, y = np.linspace(*box[::2], _SAMPLES), np.linspace(*box[1::2], _SAMPLES)
        logarithm = self.over(self.log_brightness, x, y)
        vignetting = np.exp(np.maximum(logarithm - logarithm.max(), -6))
        return FieldRecord(
            Box(*map(float, box.moved(*-tilt))),
            vignetting.astype(np.float32),
            self.setup.fill_factor,
            self.over(self.field_waves, x, y).astype(np.float32),
        )
