"""Where the test patterns go, on the SLM and in the replay field."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from holodrive.errors import InputError
from holodrive.files.calibration import DeviceRecord
from holodrive.optics import wavefronts
from holodrive.optics.geometry import Box, Lattice, Window

SMALLEST_AREA = 32
"""Replay pixels along each side of the area that the patterns need."""

CENTRAL_PATCH = np.array([-1, -1, 1, 1]) / 16
"""Left, top, right and bottom of a patch so small that its spot is sharp on any bench."""


@dataclass(frozen=True, eq=False)
class Setup:
    """All that the analysis knows of one laser before the first exposure."""

    device: DeviceRecord
    transmissions: np.ndarray
    """(L,) complex64: what each level should do to the light."""
    wavelength_nm: float
    distance_mm: float | None
    window: Window
    fill_factor: float = 0.0
    """Zero if it is not known."""

    @property
    def lattice(self) -> Lattice:
        return self.device.lattice

    @property
    def binary(self) -> bool:
        return len(self.transmissions) == 2

    @cached_property
    def positions(self) -> tuple[np.ndarray, np.ndarray]:
        """u of the grid's columns, and v of its rows."""
        rows, columns = self.lattice.shape
        return (np.arange(columns) + 0.5) / columns - 0.5, (np.arange(rows) + 0.5) / rows - 0.5

    def slices(self, patch: Sequence[float] | np.ndarray) -> tuple[slice, slice]:
        """The rows and columns of the grid that a patch covers."""
        u, v = self.positions
        return slice(*v.searchsorted(patch[1::2])), slice(*u.searchsorted(patch[::2]))

    @cached_property
    def lens_waves(self) -> np.ndarray:
        """The session's lens, which every pattern carries and the result leaves out."""
        if self.distance_mm is None:
            return np.zeros(self.lattice.shape, np.float32)
        return wavefronts.lens_waves(self.lattice, self.wavelength_nm, self.distance_mm)

    @cached_property
    def box(self) -> Box:
        """The window, in places."""
        x, y = self.lattice.frequencies(self.window)
        return Box(x[0] - 0.5, y[0] - 0.5, x[-1] + 0.5, y[-1] + 0.5)

    def window_of(self, box: Box) -> Window:
        """The replay pixels that cover a box of places."""
        x, y = self.lattice.zero_order
        return box.moved(x + 0.5, y + 0.5).covering()

    @cached_property
    def area(self) -> Box:
        """The window, or its largest part that lies to one side of the zero order."""
        left, top, right, bottom = self.box
        across, down = (length / 16 for length in self.lattice.size)
        sides = [
            Box(left, top, right, min(bottom, -down)),
            Box(left, max(top, down), right, bottom),
            Box(left, top, min(right, -across), bottom),
            Box(max(left, across), top, right, bottom),
        ]
        usable = [side for side in sides if min(side.size) >= SMALLEST_AREA]
        if not usable:
            raise InputError(
                f"The window {list(self.window)} is too small to calibrate in. That takes"
                f" {SMALLEST_AREA}×{SMALLEST_AREA} replay pixels or more, clear of the zero order."
                " Calibrate with a larger window that the camera sees: the result holds for any.",
                "image.window",
            )
        return max(usable, key=lambda side: round(math.prod(side.size)))

    @cached_property
    def landmarks(self) -> np.ndarray:
        """(3, 2): the middle of the area, a place beside it and a place above or below it."""
        center = center_of(self.area)
        # Outward, so that each is nearer to the middle than its twin is.
        steps = np.array(self.area.size) / 4 * np.where(center < 0, -1, 1)
        return center + np.vstack([(0, 0), np.diag(steps)])


def center_of(box: Box) -> np.ndarray:
    return np.array([box.left + box.right, box.top + box.bottom]) / 2


def central_part(box: Box, most_px: int) -> Box:
    half, center = np.minimum(box.size, most_px) / 2, center_of(box)
    return Box(*center - half, *center + half)


def cell_centers(box: Box, counts: tuple[int, int] | np.ndarray) -> np.ndarray:
    """(N, 2): the middles of a box's cells, when it is cut into so many across and down."""
    x, y = ((np.arange(count) + 0.5) / count for count in counts)
    return np.stack(np.meshgrid(x, y), -1).reshape(-1, 2) * box.size + box[:2]


def patch_grid(counts: tuple[int, int]) -> np.ndarray:
    """(N, 4) patches that tile the SLM, from its middle outward."""
    centers = cell_centers(Box(-0.5, -0.5, 0.5, 0.5), counts)
    centers = centers[np.argsort(np.hypot(*centers.T), kind="stable")]
    half = 0.5 / np.array(counts)
    return np.hstack([centers - half, centers + half])


def spot_places(
    area: Box, spot_px: tuple[int, int] | np.ndarray, wanted: int
) -> tuple[np.ndarray, np.ndarray]:
    """Places for `wanted` spots as far apart as can be, and their spacing along x and y.

    There are fewer if spots of that radius would otherwise touch.
    """
    most = np.maximum(np.array(area.size) // (3.2 * np.array(spot_px)), 1).astype(int)
    grids = [(across, min(math.ceil(wanted / across), most[1])) for across in range(1, most[0] + 1)]
    counts = max(grids, key=lambda n: (min(math.prod(n), wanted), min(np.divide(area.size, n))))
    return cell_centers(area, counts), np.divide(area.size, counts)
