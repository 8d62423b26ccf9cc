"""Photographing a series of speckle patterns, at an exposure that fills the camera's range."""

import numpy as np

from holodrive.calibration import pictures
from holodrive.calibration.analysis import Analysis
from holodrive.calibration.exposures import CameraPicture
from holodrive.calibration.layout import Setup, cell_centers
from holodrive.calibration.panel_terms import tiled
from holodrive.calibration.patterns import Patterns
from holodrive.calibration.photographer import Photographer

_TRIALS = 4
_BRIGHT = 0.993
"""The quantile of the window's pixels that is to stay clear of saturation."""
_MOST_DIMMING = 20


def photograph_series(
    setup: Setup,
    patterns: Patterns,
    photographer: Photographer,
    analysis: Analysis,
    tiles: np.ndarray,
    exposure: float,
) -> tuple[list[CameraPicture], np.ndarray]:
    """The pictures, and the tiles as they were shown. `exposure` is a first guess."""
    limits = photographer.shortest / _MOST_DIMMING, photographer.longest
    exposure = float(np.clip(exposure, *limits))

    def shown(number: int) -> np.ndarray:
        return patterns.dimmed(tiles[number], exposure / max(exposure, photographer.shortest))

    def take(number: int) -> CameraPicture:
        levels, length = (
            tiled(shown(number), setup.lattice.size),
            max(exposure, photographer.shortest),
        )
        return photographer.take(levels, length, speckled=True)

    meter = _Meter(setup, analysis)
    for trial in range(_TRIALS):
        # Each trial has another pattern, so that a stale picture shows.
        number = 2 * (trial % 2)
        shots = {number: take(number)}
        wanted = float(np.clip(exposure * meter.factor(shots[number].picture), *limits))
        if 0.8 < wanted / exposure < 1.7:
            break
        exposure, shots = wanted, {}
    numbers = range(len(tiles))
    return [shots.get(n) or take(n) for n in numbers], np.stack([shown(n) for n in numbers])


class _Meter:
    """A camera does not say where it saturates, so that is learned on the way."""

    def __init__(self, setup: Setup, analysis: Analysis) -> None:
        self._analysis, self._full_scale = analysis, np.inf
        self._places = cell_centers(setup.box, (150, 100))

    def factor(self, picture: np.ndarray) -> float:
        """By which the exposure of this picture should change."""
        camera, grey = self._analysis.camera, self._analysis.readout.of(picture)
        pixels = camera.pixels(self._places[camera.sees(self._places, grey.shape)])
        columns, rows = np.rint(pixels).astype(int).clip(0, np.array(grey.shape[::-1]) - 1).T
        bright, top = float(np.quantile(grey[rows, columns], _BRIGHT)), float(grey.max())
        if np.count_nonzero(grey == top) > 3 and top > self._analysis.white:
            self._full_scale = top
        elif picture.dtype.kind != "f":
            self._full_scale = min(self._full_scale, np.iinfo(picture.dtype).max)
        if bright > 0.98 * self._full_scale:
            return 0.25
        black = min(pictures.black_of(grey), float(np.quantile(grey, 0.02)))
        wanted = min(0.7 * self._full_scale, black + 6 * self._analysis.white)
        return min(
            wanted / max(bright, 1e-30) * (1 + black / max(bright, 1e-30)),
            0.85 * self._full_scale / max(bright, 1e-30),
            20,
        )
