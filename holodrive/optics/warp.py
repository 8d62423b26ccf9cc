"""A picture pulled to a grid of points, for a curved screen.

Positions are x and y as shares of the window. A spline carries the picture's even grid to the
points, so that straight lines bend smoothly and the light has no steps.
"""

import numpy as np
import scipy

_NODES = 129
"""The spline is inverted on so many nodes a side, and interpolated between them."""
_MARGIN = 0.05
"""The nodes reach this far past the window, whose edge pixels may be cut by it."""


def pulled(grid: np.ndarray, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where (n, 2) places on the picture go, and the (n, 2, 2) Jacobians there.

    `grid` is (rows, columns, 2). Past the picture's edges the spline goes straight on.
    """
    inside = np.clip(places, 0, 1)
    across, across_slope = _basis(grid.shape[1], inside[:, 0])
    down, down_slope = _basis(grid.shape[0], inside[:, 1])
    line, line_slope = (np.tensordot(one, grid, 1) for one in (down, down_slope))
    terms = (across, line), (across_slope, line), (across, line_slope)
    position, along_x, along_y = (np.einsum("nc,nck->nk", *term) for term in terms)
    jacobians = np.stack([along_x, along_y], axis=-1)
    return position + np.einsum("nij,nj->ni", jacobians, places - inside), jacobians


def stretches(grid: np.ndarray) -> np.ndarray:
    """The factors by which areas grow, on a square grid over the picture. In a fold, below 0."""
    jacobians = pulled(grid, _square(np.linspace(0, 1, _NODES)))[1]
    return _determinants(jacobians).reshape(_NODES, _NODES)


def unpulled(grid: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """(3, ...): the x and y on the picture that land there, and the factor by which areas shrink.

    That factor keeps the light of each part of the picture. Far outside the picture it is 0.
    """
    nodes = _square(np.linspace(-_MARGIN, 1 + _MARGIN, _NODES))
    starts = _square(np.linspace(0, 1, 65))
    places = starts[scipy.spatial.KDTree(pulled(grid, starts)[0]).query(nodes)[1]]
    for _ in range(6):  # Newton's method.
        positions, jacobians = pulled(grid, places)
        misses = nodes - positions
        (a, b), (c, d) = jacobians.transpose(1, 2, 0)
        areas = np.maximum(_determinants(jacobians), 1e-9)
        steps = np.array([d * misses[:, 0] - b * misses[:, 1], a * misses[:, 1] - c * misses[:, 0]])
        places = places + np.clip(steps / areas, -0.1, 0.1).T
    lost = abs(misses).max(axis=1) > 1e-3
    at = (np.array([y, x]) + _MARGIN) * ((_NODES - 1) / (1 + 2 * _MARGIN))
    u, v, shrinking, near_lost = (
        scipy.ndimage.map_coordinates(plane.reshape(_NODES, -1), at, order=1, cval=outside)
        for plane, outside in zip([*places.T, 1 / areas, 1.0 * lost], [-1, -1, 0, 1], strict=True)
    )
    return np.array([u, v, np.where(near_lost > 0, 0, shrinking)])


def _basis(count: int, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(n, count): how much each point of a row counts at those places, and the slopes of that."""
    knots = np.linspace(0, 1, count)
    spline = scipy.interpolate.make_interp_spline(knots, np.eye(count), k=min(count - 1, 3))
    return spline(places), spline(places, 1)


def _square(side: np.ndarray) -> np.ndarray:
    return np.stack(np.meshgrid(side, side), axis=-1).reshape(-1, 2)


def _determinants(jacobians: np.ndarray) -> np.ndarray:
    (a, b), (c, d) = jacobians.transpose(1, 2, 0)
    return a * d - b * c
