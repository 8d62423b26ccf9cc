"""Which exposures to take of one laser, each chosen from what the last ones showed."""

import math
from collections.abc import Callable

import numpy as np

from holodrive.calibration import pictures
from holodrive.calibration.analysis import Analysis, LaserResult
from holodrive.calibration.exposures import CameraPicture, ExposureLog, Kind, Observation
from holodrive.calibration.landmarks import photograph_landmarks
from holodrive.calibration.layout import CENTRAL_PATCH, Setup, patch_grid, spot_places
from holodrive.calibration.metering import photograph_series
from holodrive.calibration.patterns import Patterns
from holodrive.calibration.photographer import Photograph, Photographer
from holodrive.system.channel import Channel
from holodrive.system.optical_system import OpticalSystem

MOST_EXPOSURES = 96
"""For each laser. Nothing optional is begun that would pass it."""

_GRIDS = ((12, 9), (10, 8), (9, 7), (8, 6), (7, 5), (6, 4), (5, 4), (4, 3))
_SETTLED_PX = 3.0
_RETRY_ERROR = 0.7
_FITTED, _HELD_OUT = 12, 3
"""Pictures of speckle over the window. A large SLM needs fewer for the fit."""


class Procedure:
    """Landmarks, patches from the middle outward, finer patches, tiles, speckle, and the proof."""

    def __init__(
        self,
        setup: Setup,
        system: OpticalSystem,
        channel: Channel,
        photograph: Photograph,
        log: ExposureLog,
        progress: Callable[[float, str], None],
    ) -> None:
        self._setup, self._log, self._progress = setup, log, progress
        self._patterns = Patterns(setup)
        self._photographer = Photographer(
            photograph,
            system,
            channel,
            self._patterns,
            log,
            lambda: self._advance(0.006, self._taking),
        )
        self._analysis = Analysis(setup, lambda: self._advance(0.001, "Fitting"))
        self._random = np.random.default_rng(0)
        self._blanks: dict[float, CameraPicture] = {}
        self._done, self._taking = 0.0, ""

    def run(self) -> LaserResult:
        self._begin("Finding the camera")
        shots, self._exposure, dimming = photograph_landmarks(
            self._setup, self._patterns, self._photographer
        )
        self._learn("landmarks", shots, dimming=np.array(dimming))
        self._begin("Measuring slopes")
        self._patches(_GRIDS[3:], spots=6, most=8, revisits=2)
        self._patches(_GRIDS, spots=20, most=min(max(self._spare(), 2), 7), revisits=3)
        self._check_drift()
        if not self._setup.binary:
            self._tiles()
        self._field()
        if self._analysis.verdict.error > _RETRY_ERROR and self._spare() > 2:
            self._begin("Measuring slopes again")
            self._analysis.forget_fit()
            self._patches(_GRIDS, spots=20, most=min(self._spare(), 7), revisits=2)
            self._field()
        self._check_drift()
        self._prove()
        return self._analysis.result()

    def _patches(
        self, grids: tuple[tuple[int, int], ...], spots: int, most: int, revisits: int
    ) -> None:
        """Measure the finest grid that fits in `most` exposures, then its worst patches again."""
        rows, columns = self._setup.lattice.shape
        for grid in grids:
            grid = grid if columns >= rows else grid[::-1]
            room = min(len(spot_places(self._analysis.visible_area(), grid, spots)[0]), spots)
            if (count := math.ceil(math.prod(grid) / room)) <= most:
                break
        patches, self._lengthen = patch_grid(grid), 1.0
        surprises = np.concatenate([self._spots(some) for some in np.array_split(patches, count)])
        for _ in range(revisits):
            worst = np.argsort(-surprises)[: min(room, 8)]
            if surprises[worst[0]] < _SETTLED_PX or self._spare() < 1:
                break
            surprises[worst] = self._spots(patches[worst])

    def _spots(self, patches: np.ndarray) -> np.ndarray:
        """One exposure of patches. Returns how far each one's spot was from its expected place."""
        analysis, exposure = self._analysis, self._exposure * self._lengthen
        spot_px = 1 / (patches[0, 2:] - patches[0, :2])
        places, spacing = spot_places(analysis.visible_area(), spot_px, len(patches))
        # At random, so that the camera's distortion cannot pass for a smooth wavefront.
        places = self._random.permutation(places)[: len(patches)]
        missing, patches = len(patches) - len(places), patches[: len(places)]
        levels = self._patterns.gratings(patches, places, -analysis.waves)
        shots = [self._photographer.take(levels, exposure), self._blank(exposure)]
        aims = places - analysis.hartmann.shifts(patches)
        length = np.array(min(exposure, self._photographer.longest))
        self._learn("patches", shots, patches=patches, aims=aims, spacing=spacing, exposure=length)
        # The beam changes slowly, so these spots tell what the next ones need.
        brightest = analysis.peaks.max() / analysis.white
        if brightest > 1 and self._lengthen > 0.5:
            self._lengthen /= 3
        elif brightest < 0.15 and self._lengthen < 4 and self._has_room(shots[1]):
            self._lengthen *= 3
        return np.pad(analysis.surprises_px, (0, missing))

    def _spare(self) -> int:
        """How many more patterns can be afforded, beside the speckle and the proof."""
        tries, later = self._photographer.tries, _FITTED + _HELD_OUT + 10
        later += 0 if self._setup.binary else 11
        return int((MOST_EXPOSURES - sum(tries)) / np.mean(tries[-10:])) - later

    def _has_room(self, blank: CameraPicture) -> bool:
        """Whether the room's light would leave space for spots in a longer exposure."""
        black = pictures.black_of(self._analysis.readout.of(blank.picture))
        return black < self._analysis.white / 4

    def _check_drift(self) -> None:
        self._learn("drift", [self._photographer.take(self._spot(CENTRAL_PATCH), self._exposure)])

    def _tiles(self) -> None:
        self._begin("Measuring the phase curve")
        self._series("tiles", self._patterns.tiles())

    def _field(self) -> None:
        """The last patterns take no part in the fit, and the first of those is shown twice."""
        self._begin("Photographing speckle")
        setup, analysis = self._setup, self._analysis
        count = _FITTED if math.prod(setup.lattice.size) < 500_000 else 8
        seeds = [*range(count), *range(count, count + 2 * _HELD_OUT, 2), count]
        patterns = [
            self._patterns.speckle(setup.box, -analysis.waves, seed, analysis.panel)
            for seed in seeds
        ]
        self._series("field", np.stack(patterns), fitted=np.array(count))

    def _series(self, kind: Kind, levels: np.ndarray, **details: np.ndarray) -> None:
        # This spreads as much light as the first test spot had over a share of the window.
        start = self._exposure * math.prod(self._setup.box.size) / 128**2
        shots, levels = photograph_series(
            self._setup, self._patterns, self._photographer, self._analysis, levels, start
        )
        self._learn(kind, shots, levels=levels, **details)

    def _prove(self) -> None:
        """Both spots are dimmed by a known share, so that the exposure need not be trusted."""
        self._begin("Checking the result")
        analysis, central = self._analysis, self._setup.slices(CENTRAL_PATCH)
        # This makes each about as bright as the first test spot, which suited the camera.
        power = 0.7 * (analysis.beam[central].sum() / analysis.beam.sum()) ** 2
        powers = np.minimum(power / np.array([max(analysis.uncorrected_strehl, 0.02) ** 0.8, 1]), 1)
        whole = np.array([-0.5, -0.5, 0.5, 0.5])
        exposure = max(self._exposure, self._photographer.shortest)
        before, after = (
            self._patterns.dimmed(self._spot(whole, correction), share * self._exposure / exposure)
            for correction, share in zip((np.zeros(1), -analysis.waves), powers, strict=True)
        )
        shots = [
            self._photographer.take(one, exposure) for one in (before, self._patterns.blank, after)
        ]
        self._learn("proof", shots, powers=powers)

    def _spot(self, patch: np.ndarray, correction: np.ndarray | float = 0.0) -> np.ndarray:
        return self._patterns.gratings(patch[None], self._setup.landmarks[:1], correction)

    def _blank(self, exposure: float) -> CameraPicture:
        key = round(math.log(exposure), 3)
        if key not in self._blanks:
            self._blanks[key] = self._photographer.take(self._patterns.blank, exposure)
        return self._blanks[key]

    def _learn(self, kind: Kind, shots: list[CameraPicture], **details: np.ndarray) -> None:
        step = Observation(kind, shots, details)
        self._log.add_step(step)
        self._analysis.add(step)

    def _begin(self, stage: str) -> None:
        self._taking = stage
        self._advance(0, stage)

    def _advance(self, share: float, stage: str) -> None:
        """The number of exposures is not known ahead, so the last tenth is only approached."""
        self._done += share * min(1, 4 * (1 - self._done))
        self._progress(self._done, stage)
