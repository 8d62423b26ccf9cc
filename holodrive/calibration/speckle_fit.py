"""The order in which the model is fitted to pictures of speckle: from coarse to fine."""

import math
from collections.abc import Callable

import numpy as np

from holodrive.calibration import least_squares as unknown
from holodrive.calibration.comparison import Comparison, Series, centered
from holodrive.calibration.estimate import Estimate
from holodrive.calibration.layout import central_part
from holodrive.calibration.least_squares import fit_brightness, step
from holodrive.calibration.panel_terms import CROSSTALK, SCALE, UNMODULATED
from holodrive.calibration.pupil_fit import fit_detail, fit_smooth
from holodrive.optics.geometry import Box

_SPANS_WAVES, _CROSSTALKS_PX = (0.8, 1.15, 1.5, 1.9), (0, 0.45, 0.9)
_EDGE_PX = 0.18
_ROUGH = 0.1
"""The share of the pictures' variance that a fit may miss, and yet be close."""
_CORE_PX, _TILES_PX = 96, 320
_MANY_SAMPLES = 250_000
_PIXELS_AT_ONCE = 1.6e6
"""Of all the patterns in a comparison. One picture of a large SLM tells as much as many."""


class SpeckleFit:
    """`area` is a part of the window that the camera sees, clear of the zero order."""

    def __init__(self, estimate: Estimate, area: Box, check: Callable[[], None]) -> None:
        self.estimate, self.area, self._check = estimate, area, check
        self._tiles: Series | None = None
        self._few = slice(max(4, int(_PIXELS_AT_ONCE / math.prod(estimate.setup.lattice.shape))))

    def find_curve(self, tiles: Series) -> None:
        """A multi-level panel, roughly, from patterns that repeat. Those are quick to model."""
        self._tiles, terms = tiles, self.estimate.panel
        box, diamond = central_part(self.area, _TILES_PX), self.estimate.setup.lattice.diamond
        guesses = [
            terms.guess(sign * waves / terms.nominal_waves, crosstalk_px)
            for sign in (1, -1)
            for waves in _SPANS_WAVES
            for crosstalk_px in _CROSSTALKS_PX[: 1 if diamond else None]
        ]
        some = self.compare(tiles, box, slice(4))
        terms.values[:] = max(guesses, key=lambda values: _likeness(some, values))
        some.update()
        some.match_brightness()
        self._fit_camera(some, 1)
        fit_smooth(some, 4, 6)
        # A steep, bent curve is waves from any straight line, but not within a narrow range.
        straight, narrow = terms.values.copy(), self.compare(tiles, box, slice(1, None, 2))
        for degree in 2, 3, 3:
            step(
                narrow,
                [unknown.gains(narrow), unknown.panel(narrow, slice(SCALE, SCALE + 1 + degree))],
            )
        terms.values[:] = max([straight, terms.values.copy()], key=lambda one: _likeness(some, one))
        tiles.log_gains[:] = 0
        some = self.compare(tiles, box, slice(min(6, self._few.stop)))
        for turn, spans in enumerate((6, 10, 16, 8, 12, 16, 12, 16)):
            self._fit_camera(some, 1)
            gain = fit_smooth(some, spans, 6)
            gain += self._fit_panel(some, SCALE + 1 + min(3 + turn, 6))
            if spans == 16 and (some.unexplained() < _ROUGH or gain < 0.1):
                break

    def fit_core(self, series: Series, box: Box | None = None) -> None:
        """The pupil, from a part of the field so small that the lens and the map hardly vary.

        If the pictures cover only a given `box`, this is the last fit, and goes into detail.
        """
        core = self.compare(series, box or central_part(self.area, _CORE_PX), slice(6))
        # Coarse first, so as not to slip by a wave. The tiles have done that part already.
        for spans in (4, 8, 14, 24, 32)[3 if self._tiles else 0 :]:
            gain = fit_smooth(core, spans, 7)
            self._fit_camera(core, 1)
            if spans == 8 or self._tiles:
                step(core, [unknown.gains(core), unknown.unmodulated(core)])
            if spans >= 14 and gain < 0.2:
                break
        for _ in range(3 if box else 0):
            fit_detail(core, 6)
            self._fit_camera(core, 1)

    def fit_window(self, series: Series) -> None:
        """Everything, once `fit_core` has come near."""
        box, terms = self.estimate.setup.box, self.estimate.panel
        whole = self.compare(series, box)
        for soften_px in 2.5, 1.2, 0.5, 0:
            whole.soften_px = soften_px
            whole.update()
            aim = unknown.aim(whole, 3, shifts=False)
            step(whole, [unknown.gains(whole), unknown.brightness(whole, 2), *aim])
        self._fit_field(whole)
        if terms.binary and not terms.mirrors and not self.estimate.setup.lattice.diamond:
            self._find_edges(whole)
        dense = whole
        if len(whole.places) > 25_000:
            dense = self.compare(series, box, samples=_MANY_SAMPLES)
        tiles = self._tiles and self.compare(self._tiles, box)
        panel_gain = 1.0
        for turn in range(6 if dense is whole else 3):
            dense.update()
            gain = fit_detail(dense, 5)
            rough = dense.unexplained() > _ROUGH / 4
            if tiles and (panel_gain > 0.03 or (rough and gain > 0.1)):
                tiles.update()
                step(tiles, [unknown.gains(tiles), *unknown.aim(tiles, None)])
                panel_gain = self._fit_panel(tiles, None)
            whole.update()
            gain += self._fit_field(whole, edges=terms.binary and turn < 2)
            if turn >= 1 and gain < (0.08 if rough else 0.2):
                break
        terms.drop_slight_crosstalk(series.levels[0])
        del dense, tiles, whole
        fit_brightness(self.compare(series, box, slice(None), _MANY_SAMPLES // 2))

    def compare(
        self, series: Series, box: Box, which: slice | None = None, samples: int = 30_000
    ) -> Comparison:
        """By default, of as many pictures as the SLM's size allows."""
        return Comparison(self.estimate, series, box, self._check, which or self._few, samples)

    def _fit_camera(self, comparison: Comparison, degree: int) -> None:
        flat, blur = unknown.brightness(comparison, degree + 1), unknown.blur(comparison, 2)
        step(comparison, [unknown.gains(comparison), flat, blur, *unknown.aim(comparison, degree)])

    def _fit_field(self, whole: Comparison, edges: bool = False) -> float:
        unknowns = [unknown.gains(whole), unknown.brightness(whole, 4), unknown.blur(whole)]
        unknowns += [*unknown.aim(whole, 5), *unknown.lens(whole), unknown.unmodulated(whole)]
        if edges and self.estimate.panel.values[CROSSTALK].any():
            unknowns.append(unknown.panel(whole, CROSSTALK))
        return step(whole, unknowns)

    def _fit_panel(self, tiles: Comparison, stop: int | None) -> float:
        """Together with the flat field, since vignetting dims the field much as crosstalk does."""
        start = SCALE if self.estimate.setup.lattice.diamond else CROSSTALK.start
        panel = unknown.panel(tiles, slice(start, stop))
        return step(tiles, [unknown.gains(tiles), unknown.brightness(tiles, 2), panel])

    def _find_edges(self, whole: Comparison) -> None:
        """Between unlike pixels, a binary panel's phase may pass through +π/2 or through -π/2."""
        terms, mean = self.estimate.panel, whole.lights[0, :256, :256].mean()
        options = [(0.97 * whole.cost(), terms.values.copy())]
        for sign in 1, -1:
            values = terms.guess(sign, _EDGE_PX)
            # The zero order is known already, and the edges are to leave it as it is.
            missing = mean - terms.panel(values).light(whole.levels[0, :256, :256]).mean()
            values[UNMODULATED] = missing.real, missing.imag
            terms.values[:] = values
            whole.update()
            options.append((whole.cost(), values))
        terms.values[:] = min(options, key=lambda option: option[0])[1]
        whole.update()


def _likeness(comparison: Comparison, values: np.ndarray) -> float:
    """The correlation of the pictures with those of another panel."""
    comparison.estimate.panel.values[:] = values
    comparison.update()
    seen, predicted = (
        centered(one, comparison.valid) * comparison.valid
        for one in (comparison.seen, comparison.predicted)
    )
    # So that the brightest part of the field does not decide alone.
    seen, predicted = (one / np.sqrt(abs(one).mean(0) + 1e-20) for one in (seen, predicted))
    return float(np.vdot(seen, predicted) / (np.linalg.norm(predicted) + 1e-20))
