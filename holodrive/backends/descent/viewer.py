"""The light model's viewer, on half of the samples that hold a picture's detail.

Four grids, each named by its (down, across) shift in half pixels, sample the replay field twice
over. A step looks through two of them, which form a checkerboard, and the viewer's blur fills in
the rest. Along a shifted axis, sample i lies at i − ½, on the pixels' edges, so there is one more.
All beyond the window's edge counts as dark, for the light and for the goal alike.
"""

import numpy as np
import scipy

from holodrive.optics.light.viewer import EYE_PX

SHIFTS = ((0, 1), (1, 0)), ((0, 0), (1, 1))
"""The two pairs of grids."""

_DISTANCES = np.fromfunction(lambda to, source, k: abs(k - 1 - (to + source) / 2), (2, 2, 4))
_GAUSSIAN = np.exp(-0.5 * (_DISTANCES / EYE_PX) ** 2) * (_DISTANCES < 2)
_EDGES = scipy.special.ndtr(np.add.outer([0.5, -0.5], _DISTANCES[:, 0]) / EYE_PX)
_SQUARE = (_EDGES[0] - _EDGES[1]) * (_DISTANCES[:, 0] < 2)

BLUR_TAPS = np.float32(_GAUSSIAN / np.linalg.norm(_GAUSSIAN[0].sum(axis=-1)))
"""[to, from, k], for fused kernels. Along each axis, sample i on shift `to` takes so much of
sample i + k − 1 − to on shift `from`. The products of both axes are summed over both grids.
"""

PIXEL_TAPS = np.float32(_SQUARE / _SQUARE.sum(axis=-1, keepdims=True))
"""[to, k]: the same for the goal, which is square pixels under the viewer's blur."""


def grid(shift: tuple[int, int]) -> tuple[slice, slice]:
    """Picks a grid from the (2h + 1, 2w + 1) samples that reach the window's edges."""
    return np.s_[1 - shift[0] :: 2, 1 - shift[1] :: 2]
