"""The simulated bench's camera: turned, perhaps mirrored, distorted, blurred and noisy."""

import math
from collections.abc import Callable

import numpy as np
import scipy

from holodrive.simulation.bench_faults import Faults
from holodrive.system.optical_system import OpticalSystem

FULL_SCALE = 4095
_OVERSAMPLING = 3
_MOST_PIXELS = 1.5e6
_BLACK_LEVEL, _READ_NOISE, _ELECTRONS_A_COUNT = 40, 2.0, 2.5
_HOT_SHARE = 2e-4
_HALO_SHARE, _HALO_PX = 0.04, 7


class BenchCamera:
    """It sees the session's window and a margin, through an iris that hides the rest.

    But for `Faults.camera_shading`, its pixels are evenly sensitive.
    """

    def __init__(self, system: OpticalSystem, faults: Faults, random: np.random.Generator) -> None:
        self._system, self._blur_px = system, faults.blur_px
        lattice, window = system.lattice, system.window
        size = np.array([window.width, window.height], float)
        self._center = np.array([k.mean() for k in lattice.frequencies(window)])
        self._reach = size / 2 + random.uniform(0.08, 0.3) * size.min()
        self.turn_degrees = random.uniform(0, 360)
        self.mirrored = bool(random.integers(2))
        cos, sin = (
            math.cos(math.radians(self.turn_degrees)),
            math.sin(math.radians(self.turn_degrees)),
        )
        linear = np.array([[cos, -sin], [sin, cos]]) * [lattice.replay_aspect, 1]
        linear[:, 0] *= -1 if self.mirrored else 1
        extent = 2 * abs(linear) @ self._reach
        scale = min(random.uniform(1.3, 2.2), math.sqrt(_MOST_PIXELS / extent.prod()))
        self._linear = linear * scale
        width, height = (int(length * scale / 2) * 2 for length in extent)
        self.shape = height, width
        self._radius_px = math.hypot(width, height) / 2
        self._barrel, self._keystone = random.uniform(-0.04, 0.04), random.uniform(-0.02, 0.02, 2)
        # At an exposure of 1, an evenly lit window takes from 1/300 to 3 times the full scale.
        self._counts = FULL_SCALE * size.prod() / 0.3 * 10 ** random.uniform(-2.5, 0.5)
        rows, columns = np.indices(self.shape, np.float32)
        self._places = self.replay_places(columns, rows)
        outward = np.hypot(columns - width / 2, rows - height / 2) / self._radius_px
        self._sensitivity = 1 - faults.camera_shading * outward**2
        slope = random.uniform(-0.4, 0.4, 2)
        room = 1 + slope[0] * (2 * columns / width - 1) + slope[1] * (2 * rows / height - 1)
        self._room = (room * 0.05 * 0.3 / size.prod()).astype(np.float32)
        self._hot = random.integers(width * height, size=math.ceil(_HOT_SHARE * width * height))
        self._hot_counts = random.uniform(0.1, 2, len(self._hot)) * FULL_SCALE

    def replay_places(self, columns: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """(2, ...) x and y that these pixels see: in the window's pixels, from the zero order."""
        x, y = (
            (columns - self.shape[1] / 2) / self._radius_px,
            (rows - self.shape[0] / 2) / self._radius_px,
        )
        stretch = 1 + self._barrel * (x * x + y * y)
        stretch *= self._radius_px / (1 + self._keystone[0] * x + self._keystone[1] * y)
        places = np.stack([x * stretch, y * stretch], -1) @ np.linalg.inv(self._linear).T
        return np.moveaxis(places + self._center, -1, 0).astype(np.float32)

    def light(
        self, intensity: Callable[[np.ndarray, np.ndarray], np.ndarray], wavelength_nm: float
    ) -> np.ndarray:
        """At each of its pixels, the share of one laser's power that falls on a replay pixel.

        `intensity(x, y)` gives the replay field over that laser's own columns and rows.
        """
        system, lattice = self._system, self._system.lattice
        shrink = min(system.session.optics.wavelengths_nm) / wavelength_nm
        fine = _OVERSAMPLING * shrink
        columns, rows = (
            np.arange(round((center - reach) * fine), round((center + reach) * fine))
            for center, reach in zip(self._center, self._reach, strict=True)
        )
        total = intensity(columns / _OVERSAMPLING, rows / _OVERSAMPLING)
        total *= shrink**2 / math.prod(lattice.size)
        # A square pixel spreads a point with a variance of 1/12.
        blur = math.sqrt(self._blur_px**2 + 1 / 12) * fine / np.hypot(*self._linear)
        total = scipy.ndimage.gaussian_filter(total, blur[::-1], truncate=3)
        at = [self._places[1] * fine - rows[0], self._places[0] * fine - columns[0]]
        light = scipy.ndimage.map_coordinates(total, at, order=1) * self._sensitivity
        if self._blur_px:
            light += _HALO_SHARE * (scipy.ndimage.uniform_filter(light, _HALO_PX) - light)
        return light

    def read(self, light: np.ndarray, exposure: float, random: np.random.Generator) -> np.ndarray:
        """Add room light, hot pixels and noise, and clip to 12 bits."""
        counts = np.maximum(light + self._room, 0) * np.float32(self._counts * exposure)
        counts.flat[self._hot] += self._hot_counts
        noise = np.sqrt(counts / _ELECTRONS_A_COUNT + _READ_NOISE**2)
        counts += noise * random.standard_normal(self.shape, np.float32) + _BLACK_LEVEL
        return np.rint(counts.clip(0, FULL_SCALE)).astype(np.uint16)
