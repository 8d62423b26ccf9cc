"""From places in the replay field to the camera's pixels, and back."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.polynomial import polynomial

from holodrive.optics.geometry import Box

POWERS = [(i, degree - i) for degree in range(4) for i in range(degree, -1, -1)]
"""Of x and y in a cubic, lowest degree first."""


def monomials(places: np.ndarray, count: int = len(POWERS)) -> np.ndarray:
    """(N, count): the first terms of a cubic, at (N, 2) places."""
    return np.stack([places[:, 0] ** i * places[:, 1] ** j for i, j in POWERS[:count]], -1)


@dataclass(frozen=True, eq=False)
class CameraMap:
    """A cubic, which covers turn, mirroring, scale, keystone and a lens's distortion."""

    coefficients: np.ndarray
    """(2, 4, 4): entry [axis, i, j] multiplies xⁱ·yʲ, to give the column or the row."""

    @classmethod
    def through(cls, places: np.ndarray, pixels: np.ndarray, terms: int = len(POWERS)) -> Self:
        """The least-squares map. Three terms make an affine one."""
        design = monomials(places, terms)
        norms = np.linalg.norm(design, axis=0)
        solution = np.linalg.lstsq(design / norms, pixels)[0] / norms[:, None]
        coefficients = np.zeros((2, 4, 4))
        for (i, j), values in zip(POWERS, solution, strict=False):
            coefficients[:, i, j] = values
        return cls(coefficients)

    def pixels(self, places: np.ndarray) -> np.ndarray:
        """(..., 2) places to (..., 2) columns and rows."""
        x, y = places[..., 0], places[..., 1]
        return np.stack([polynomial.polyval2d(x, y, axis) for axis in self.coefficients], -1)

    def jacobian(self, places: np.ndarray) -> np.ndarray:
        """(..., 2, 2): camera pixels a replay pixel, with a column for x and one for y."""
        steps = np.eye(2) / 2
        return np.stack([self.pixels(places + s) - self.pixels(places - s) for s in steps], -1)

    def places(self, pixels: np.ndarray, near: np.ndarray) -> np.ndarray:
        """The inverse of `pixels`, around the place `near`."""
        inverse, places = np.linalg.inv(self.jacobian(near)).T, near + np.zeros(pixels.shape)
        for _ in range(6):
            places += (pixels - self.pixels(places)) @ inverse
        return places

    def scale(self, place: np.ndarray) -> float:
        """Camera pixels along a replay pixel there, as a mean over directions."""
        return math.sqrt(abs(np.linalg.det(self.jacobian(place))))

    def sees(self, places: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
        """Which places fall on a sensor of that many rows and columns."""
        pixels = self.pixels(places)
        return ((pixels >= -0.5) & (pixels <= np.array(shape[1::-1]) - 0.5)).all(-1)

    def visible_part(self, area: Box, shape: tuple[int, ...]) -> Box:
        """The area, with sides moved in until the sensor holds all of it."""
        edges, step = np.array(area), np.array(area.size * 2) * [1, 1, -1, -1] / 50
        for _ in range(100):
            left, top, right, bottom = edges
            x, y = np.linspace(left, right, 9), np.linspace(top, bottom, 9)
            hidden = ~self.sees(np.stack(np.meshgrid(x, y), -1), shape)
            losses = np.array([hidden[:, 0], hidden[0], hidden[:, -1], hidden[-1]]).sum(1)
            if not losses.any():
                break
            edges += step * (losses == losses.max())
        return Box(*edges)
