"""Shack-Hartmann without lenslets: a patch's spot is moved by the wavefront's slope there."""

import numpy as np
import scipy
from numpy.polynomial import legendre

from holodrive.calibration import pictures
from holodrive.calibration.camera_map import POWERS, CameraMap, monomials
from holodrive.calibration.layout import CENTRAL_PATCH, Setup, cell_centers, center_of

_ORDER = 10
_DEGREES = np.array([(i, n - i) for n in range(2, _ORDER + 1) for i in range(n + 1)]).T
"""Of the Legendre polynomials in u and v. Tilt is left out: it looks like a moved camera."""
_EXPECTED_WAVES = np.array([3, 2, 1.5, 1, 0.7, 0.2, 0.15, 0.05, 0.04])[_DEGREES.sum(0) - 2]
"""The size of a term of each degree from 2 up, on a bad bench."""
_EXPECTED_DISTORTION = 0.02
_SPOT_ERROR_PX = 0.7
_SEARCH_PX = 48


def mean_slopes(patches: np.ndarray) -> np.ndarray:
    """(N, 2, terms): how far one wave of each term moves the spot of each of (N, 4) patches."""
    low, high = 2 * patches[:, :2], 2 * patches[:, 2:]
    integrals = legendre.legint(np.eye(_ORDER + 1))
    change = legendre.legvander(high, _ORDER + 1) - legendre.legvander(low, _ORDER + 1)
    change /= (high - low)[..., None]
    means, slopes, (i, j) = change @ integrals, 2 * change[..., :-1], _DEGREES
    return np.stack([slopes[:, 0, i] * means[:, 1, j], means[:, 0, i] * slopes[:, 1, j]], 1)


class HartmannFit:
    """A smooth wavefront and the camera's map, fitted together to all spots so far.

    A spot's *aim* is where it would land on a perfect bench. The fit says where the next
    patch's spot will really land, so that patches can be measured from the middle outward with
    no doubt about which spot is whose.
    """

    def __init__(self, setup: Setup, landmark_pixels: np.ndarray) -> None:
        self._setup = setup
        self._slopes = mean_slopes(np.tile(CENTRAL_PATCH, (3, 1)))
        self._aims, self._pixels = setup.landmarks, landmark_pixels
        self._terms = np.zeros(_DEGREES.shape[1])
        self.camera = CameraMap.through(self._aims, self._pixels, 3)
        self._errors_px = np.full(3, _SPOT_ERROR_PX)
        self._amplitudes: dict[tuple[float, ...], float] = {}

    def shifts(self, patches: np.ndarray) -> np.ndarray:
        """(N, 2): how far the wavefront moves these patches' spots."""
        return mean_slopes(patches) @ self._terms

    def waves(self) -> np.ndarray:
        """The aberration on the grid."""
        terms = np.zeros((_ORDER + 1, _ORDER + 1))
        terms[tuple(_DEGREES)] = self._terms
        across, down = (legendre.legvander(2 * at, _ORDER) for at in self._setup.positions)
        return down @ terms.T @ across.T

    def add(
        self,
        picture: np.ndarray,
        blank: np.ndarray,
        patches: np.ndarray,
        aims: np.ndarray,
        spacing: np.ndarray,
        exposure: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Find an exposure's spots and fit again.

        Returns each spot's peak, and how far it was from its expected place. Both are zero for one
        that is too faint to find.
        """
        expected = aims + self.shifts(patches)
        stray = pictures.despiked(blank)
        # A tenth more than the blank's own light goes too, since the laser flickers.
        light = pictures.despiked(picture) - stray
        light -= 0.1 * np.maximum(stray - pictures.black_of(blank), 0)
        light -= pictures.black_of(light)
        noise = pictures.noise_of(picture, blank)
        factor = max(1, int(self.camera.scale(expected[0])))
        light = pictures.binned(light, factor)
        radius_px = 1 / (patches[0, 2:] - patches[0, :2])
        spots = [self._find(light, factor, place, spacing, radius_px) for place in expected]
        places, peaks, powers = (np.array(values) for values in zip(*spots, strict=True))
        found = peaks > max(1.5 * noise / factor, 0.01 * peaks.max())
        surprises = np.hypot(*(places - expected).T)
        if found.any():
            # A patch that was badly corrected has a smeared spot, whose middle is uncertain.
            self._errors_px = np.append(self._errors_px, _SPOT_ERROR_PX + surprises[found] / 6)
            self._slopes = np.concatenate([self._slopes, mean_slopes(patches[found])])
            self._aims = np.concatenate([self._aims, aims[found]])
            self._pixels = np.concatenate([self._pixels, self.camera.pixels(places[found])])
            self._solve()
            amplitudes = np.sqrt(powers[found] * radius_px.prod() / exposure)
            self._amplitudes.update(zip(map(tuple, patches[found]), amplitudes, strict=True))
        return peaks * found, surprises * found

    def beam(self) -> np.ndarray:
        """A rough amplitude on the grid, from how bright the patches' spots were."""
        u, v = self._setup.positions
        patches = np.array(list(self._amplitudes) or [CENTRAL_PATCH])
        seen = np.array(list(self._amplitudes.values()) or [1.0])
        centers = (patches[:, :2] + patches[:, 2:]) / 2
        across, down = (
            np.exp(-(((at - centers[:, n, None]) / 0.12) ** 2)) for n, at in enumerate((u, v))
        )
        beam = (down.T * seen) @ across / (down.T @ across + 0.1)
        return beam / np.sqrt(np.mean(beam**2))

    def _find(
        self,
        light: np.ndarray,
        factor: int,
        expected: np.ndarray,
        spacing: np.ndarray,
        radius_px: np.ndarray,
    ) -> tuple[np.ndarray, float, float]:
        """The centroid, peak and power of the brightest spot in the cell around a place."""
        x, y = (np.arange(-reach, reach + 1) for reach in np.minimum(spacing / 2, _SEARCH_PX) // 1)
        pixels = self.camera.pixels(expected + np.stack(np.meshgrid(x, y), -1))
        at = np.moveaxis((pixels[..., ::-1] + 0.5) / factor - 0.5, -1, 0)
        cell = scipy.ndimage.map_coordinates(light, at, order=1)
        cell = scipy.ndimage.gaussian_filter(cell, radius_px[::-1] / 4, mode="constant")
        peak = float(cell.max())
        if peak <= 0:
            return expected, 0.0, 0.0
        above = np.maximum(cell - 0.3 * peak, 0)
        labels = scipy.ndimage.label(above > 0)[0]
        strongest = np.bincount(labels.ravel(), above.ravel()).argmax()
        row, column = scipy.ndimage.center_of_mass(above, labels, strongest)
        place = expected + np.array([x[0] + column, y[0] + row])
        return place, peak, float(cell[labels == strongest].sum())

    def _solve(self) -> None:
        """Gauss-Newton steps, which weigh down a spot that the others contradict."""
        area, count = self._setup.area, len(self._aims)
        center, reach = center_of(area), max(area.size) / 2
        bending = np.where(np.arange(len(POWERS)) < 3, 0, 1 / _EXPECTED_DISTORTION)
        bending /= reach * self.camera.scale(center)
        prior = np.diag(np.concatenate([1 / _EXPECTED_WAVES, bending, bending]) ** 2)
        grid, weights = cell_centers(area, (5, 5)), np.ones(count)
        for _ in range(6):
            shifts = self._slopes @ self._terms
            places = self._aims + shifts
            # Errors are counted in replay pixels, so that the camera's scale does not matter.
            inverse = np.linalg.inv(self.camera.jacobian(places))
            terms = monomials((places - center) / reach)
            mapped = (inverse[..., None] * terms[:, None, None]).reshape(count, 2, -1)
            design = np.concatenate([self._slopes, mapped], -1)
            seen = (inverse @ self._pixels[..., None])[..., 0] + shifts
            weighted = design * (weights / self._errors_px**2)[:, None, None]
            normal = np.tensordot(weighted, design, ((0, 1), (0, 1))) + prior
            solution = np.linalg.solve(normal, np.tensordot(seen, weighted, 2))
            self._terms, camera = np.split(solution, [len(self._terms)])
            pixels = monomials((grid - center) / reach) @ camera.reshape(2, -1).T
            self.camera = CameraMap.through(grid, pixels)
            errors = np.hypot(*(seen - design @ solution).T)
            weights = 1 / (1 + (errors / (3 * self._errors_px)) ** 2)
