"""An SLM's panel as a short list of numbers, for a fit to adjust."""

import numpy as np
from numpy.polynomial import chebyshev

from holodrive.files.calibration_parts import PanelRecord
from holodrive.optics.light.crosstalk import POINTS
from holodrive.optics.light.panel import Panel

UNMODULATED, CROSSTALK, SCALE = slice(0, 2), slice(2, 4), 4
"""Where they are in the list. The curve's other terms follow."""

_CURVE_DEGREE, _FEW_LEVELS = 16, 32
_LEAST_CROSSTALK_PX, _LEAST_EDGE_PX = 0.11, 0.25

_SIGMAS_PX = np.r_[1e-3, np.geomspace(0.08, 3, 200)]
_OFFSETS_PX = np.arange(-12 * POINTS, 12 * POINTS + 1) / POINTS
_KERNELS = np.exp(-0.5 * (_OFFSETS_PX / _SIGMAS_PX[:, None]) ** 2)
_VARIANCES = _KERNELS @ _OFFSETS_PX**2 / _KERNELS.sum(1)
"""Of the blur as it is sampled. The light follows these evenly, and a small sigma not at all."""


class PanelTerms:
    """The nominal phases are scaled, and then bent by a polynomial or moved level by level.

    No picture can tell a binary panel's uneven levels from unmodulated light, so there the
    unmodulated light stands for both.
    """

    def __init__(self, transmissions: np.ndarray) -> None:
        count = len(transmissions)
        self.binary, self.mirrors = count == 2, not transmissions.all()
        nominal = np.unwrap(np.angle(transmissions).astype(float))
        if self.binary:
            self._basis, spreads = np.array([[0, 0.0 if self.mirrors else np.pi]]), np.zeros(0)
        elif count <= _FEW_LEVELS:
            self._basis = np.vstack([nominal - nominal.mean(), np.eye(count)])
            spreads = np.full(count, 0.3)
        else:
            bends = chebyshev.chebvander(np.linspace(-1, 1, count), _CURVE_DEGREE).T[1:]
            self._basis = np.vstack([nominal - nominal.mean(), bends])
            spreads = 3 / np.arange(1, _CURVE_DEGREE + 1) ** 2
        self.soft_edges = False
        """A binary panel was found to have some crosstalk, which has been dropped."""
        self.nominal_waves = float(np.ptp(nominal) / (2 * np.pi))
        self.values = np.r_[0, 0, 0, 0, 1, 0 * spreads]
        self.spreads = np.r_[0.3, 0.3, 2, 2, 10, spreads]
        """How large each value may be expected to be."""

    def guess(self, scale: float, crosstalk_px: float) -> np.ndarray:
        values = np.zeros_like(self.values)
        values[SCALE], values[CROSSTALK] = scale, np.interp(crosstalk_px, _SIGMAS_PX, _VARIANCES)
        return values

    def panel(self, values: np.ndarray | None = None) -> Panel:
        values = self.values if values is None else values
        x, y = np.interp(values[CROSSTALK], _VARIANCES, np.r_[0, _SIGMAS_PX[1:]]).tolist()
        amplitudes = (float(not self.mirrors), 1.0) if self.binary else None
        return Panel(values[SCALE:] @ self._basis, amplitudes, complex(*values[:2]), (x, y))

    def drop_slight_crosstalk(self, levels: np.ndarray) -> None:
        """It would change little, and keep every solver from its fused kernels.

        What it adds to the zero order of a pattern like `levels` is kept, as unmodulated light.
        """
        panel = self.panel()
        if max(panel.crosstalk_px) < (_LEAST_EDGE_PX if self.binary else _LEAST_CROSSTALK_PX):
            added = (panel.light(levels) - panel.transmissions[levels]).mean()
            self.values[UNMODULATED] += added.real, added.imag
            self.soft_edges = self.binary and panel.has_crosstalk
            self.values[CROSSTALK] = 0

    def record(self) -> PanelRecord:
        """With level 0 at a phase of 0."""
        panel = self.panel()
        return PanelRecord(
            panel.phases - panel.phases[0],
            np.array(panel.amplitudes or np.ones(len(panel.phases))),
            complex(panel.unmodulated * np.exp(-1j * panel.phases[0])),
            panel.crosstalk_px,
        )


def light_of(panel: Panel, tiles: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    """(E, H, W) complex64, from (E, h, w) levels that are repeated to fill an SLM of that size."""
    (width, height), (tall, wide) = size, tiles.shape[1:]
    # Two whole periods, so that the tile that is kept has its true neighbors.
    top, left = (tall // 2) * (tall < height), (wide // 2) * (wide < width)
    lights = [
        panel.light(np.pad(tile, [(top, top), (left, left)], "wrap"))[
            top : top + tall, left : left + wide
        ]
        for tile in tiles
    ]
    return tiled(np.stack(lights), size)


def tiled(tiles: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    (width, height), (tall, wide) = size, tiles.shape[-2:]
    if (wide, tall) == size:
        return tiles
    return np.tile(tiles, (-(-height // tall), -(-width // wide)))[..., :height, :width]
