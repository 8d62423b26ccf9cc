"""Photographs of spots: well exposed, fresh, and without the background."""

import math
from typing import NamedTuple

import numpy as np

from holodrive.calibration import pictures
from holodrive.calibration.camera_map import CameraMap
from holodrive.calibration.photographer import STALE_PICTURES, Photograph, exposure_range
from holodrive.errors import HolodriveError, InputError
from holodrive.frame import Frame
from holodrive.system.optical_system import OpticalSystem

_AVERAGED, _BACKGROUNDS = 2, 8
REACH_PX = 4
"""Around each spot, in replay pixels. The camera's map may be off by half of that."""
_GOOD_CONTRAST, _LEAST_CONTRAST = 600, 15
_NOT_SEEN = (
    "The camera does not see every spot where the calibration says it is. Check that the laser is"
    " on. If the camera has moved, calibrate again."
)


class Patches(NamedTuple):
    """K camera pixels around each of N spots."""

    values: np.ndarray
    sound: np.ndarray
    """(N, K) bool: neither hot, clipped nor off the sensor."""
    offsets: np.ndarray
    """(N, K, 2): where they look, in replay pixels from the spot as it was found."""


class SpotCamera:
    """For spots at (N, 2) places, in replay pixels from the zero order."""

    def __init__(self, system: OpticalSystem, places: np.ndarray, photograph: Photograph) -> None:
        channel = system.channels[0]
        if channel.pupil.calibration is None:
            message = "Balancing spots needs optics.calibration, to know where the camera looks."
            raise InputError(message, "optics.calibration")
        laser = channel.pupil.calibration.nearest(channel.wavelength_nm)
        self._map, self._photograph = CameraMap(laser.camera_map), photograph
        self._scale = channel.wavelength_nm / laser.wavelength_nm
        self._places = places * self._scale
        self.steps = np.linalg.inv(self._map.jacobian(self._places) * self._scale)
        """(N, 2, 2): replay pixels a camera pixel, with a row for x and one for y."""
        reach = max(3, round(REACH_PX * np.linalg.norm(np.linalg.inv(self.steps[0]), 2)))
        self._grid = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1).T
        self._errors = np.zeros(places.shape)
        self._packing, self._random = system.packing, np.random.default_rng(0)
        self._exposure = 0.0

    def patches(self, frame: Frame, shift: np.ndarray) -> Patches:
        """In that frame, the spots lie that many replay pixels from their places."""
        centers = self._map.pixels(self._places + shift * self._scale)
        self._pixels = np.rint(centers).astype(int)[:, None] + self._grid
        self._offsets = (self._pixels - centers[:, None]) @ self.steps.transpose(0, 2, 1)
        if not self._exposure:
            self._set_up(frame)
        taken = self._take(frame, _AVERAGED)
        values = self._around(np.mean(taken, axis=0) - self._background)
        self._center(values - np.median(values, axis=1, keepdims=True))
        top = np.max(taken)
        clipped = np.any([self._around(one == top) for one in taken], axis=0)
        sound = ((self._pixels >= 0) & (self._pixels < self._hot.shape[::-1])).all(axis=-1)
        sound &= ~self._around(self._hot) & ~(clipped & (clipped.sum() > 2))
        return Patches(values, sound, self._offsets - self._errors[:, None])

    def _center(self, values: np.ndarray) -> None:
        """Move a narrow weight onto each spot."""
        width_px = max(0.5, 0.8 * math.sqrt(abs(np.linalg.det(self.steps)).mean()))
        for _ in range(8):
            squares = np.sum((self._offsets - self._errors[:, None]) ** 2, -1)
            weighted = values * np.exp(-squares / (2 * width_px**2))
            powers = weighted.sum(1)
            if not (powers > self.noise).all():
                raise HolodriveError(_NOT_SEEN)
            centers = (weighted[..., None] * self._offsets).sum(1) / powers[:, None]
            self._errors = centers.clip(-REACH_PX / 2, REACH_PX / 2)
        if np.median(values.max(1)) < _LEAST_CONTRAST * self.noise:
            raise HolodriveError(_NOT_SEEN)

    def _set_up(self, frame: Frame) -> None:
        """Find an exposure at which the spots are bright and not clipped, and the background."""
        shortest, longest = exposure_range(self._photograph)
        self._exposure, may_grow = 1.0, True
        for _ in range(10):
            background, picture = self._take(self._diffuse(), 1)[0], self._take(frame, 1)[0]
            if not (seen := self._map.sees(self._places, picture.shape)).all():
                raise InputError(
                    f"{np.sum(~seen)} of the spots lie outside the camera's view. Keep them in"
                    " the window that was calibrated."
                )
            self.noise = pictures.noise_of(picture, background)
            light, top = self._around(picture - background), picture.max()
            full = self._around((picture == top) & (background < top))
            contrast = max(float(np.median(light.max(1))), 0) / max(self.noise, 1e-37)
            swamped = np.median(picture) == top > 0 and contrast == 0 and self._exposure <= 1
            # Glare can clip the background too, and drown the contrast. In a nearly dark picture,
            # many pixels also share the top value, but there are few values.
            clipped = np.median(self._around(picture == top).sum(1)) > 3
            swamped |= clipped and len(np.unique(picture)) > 32
            if swamped or (full.sum() > 1 and contrast > _LEAST_CONTRAST):
                if self._exposure <= shortest:
                    raise HolodriveError("The spots saturate the camera. Dim the laser.")
                shorter = 2 if full.any(axis=1).mean() < 0.5 and not swamped else 4
                self._exposure, may_grow = max(self._exposure / shorter, shortest), False
            elif may_grow and contrast < _GOOD_CONTRAST / 2 and self._exposure < longest:
                factor = min(_GOOD_CONTRAST / max(contrast, 1), 16)
                self._exposure = min(self._exposure * factor, longest)
            else:
                break
        # Each has other speckle. A stale picture among them is one of the others.
        backgrounds = self._take(self._diffuse(), 1)
        backgrounds += [self._take(self._diffuse(), 1, 0)[0] for _ in range(_BACKGROUNDS - 1)]
        self._background = np.mean(backgrounds, axis=0)
        self._hot = self._background - pictures.despiked(self._background, 1) > 10 * self.noise

    def _diffuse(self) -> Frame:
        """Random levels spread the laser thinly, and leave the stray light where it is."""
        codes = np.bitwise_or.reduce(self._packing.codes)
        levels = self._random.integers(len(codes), size=self._packing.device.size[::-1])
        return Frame(self._packing.to_rgb(codes[levels]), self._packing, 0, (1.0,))

    def _take(self, frame: Frame, count: int, stale: int = STALE_PICTURES) -> list[np.ndarray]:
        """One round's spots look like the last one's, so the first pictures are never trusted."""
        for _ in range(stale):
            self._photograph(frame, self._exposure)
        taken = (self._photograph(frame, self._exposure) for _ in range(count))
        return [pictures.Readout().of(pictures.checked_picture(one)) for one in taken]

    def _around(self, picture: np.ndarray) -> np.ndarray:
        columns, rows = np.moveaxis(self._pixels.clip(0, np.array(picture.shape[::-1]) - 1), -1, 0)
        return picture[rows, columns]
