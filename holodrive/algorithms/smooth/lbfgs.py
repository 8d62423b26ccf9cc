"""L-BFGS in single precision. SciPy's spends several times the light's cost on a million pixels."""

from collections import deque
from collections.abc import Callable

import numpy as np
from scipy.linalg.blas import saxpy, sdot

Loss = Callable[[np.ndarray], tuple[float, np.ndarray]]
"""From flat float32 values to a loss and its gradient."""

_MEMORY = 8
_FIRST_MOVE = 0.05


def minimized(loss: Loss, values: np.ndarray, steps: int) -> np.ndarray:
    """The best values found in that many calls of `loss`."""
    level, gradient = loss(values)
    history: deque[tuple[np.ndarray, np.ndarray, float]] = deque(maxlen=_MEMORY)
    scale, move = _FIRST_MOVE / max(float(abs(gradient).max()), 1e-30), None
    for _ in range(steps - 1):
        move = _newton_move(gradient, history, scale) if move is None else move
        moved = values + move
        new_level, new_gradient = loss(moved)
        if not new_level <= level:
            move *= 0.3
            continue
        change = new_gradient - gradient
        if (curvature := sdot(move, change)) > 1e-30:
            history.append((move, change, curvature))
            scale = curvature / max(sdot(change, change), 1e-30)
        values, level, gradient, move = moved, new_level, new_gradient, None
    return values


def _newton_move(
    gradient: np.ndarray, history: deque[tuple[np.ndarray, np.ndarray, float]], scale: float
) -> np.ndarray:
    move, shares = -gradient, []
    for step, change, curvature in reversed(history):
        shares.append(sdot(step, move) / curvature)
        move = saxpy(change, move, a=-shares[-1])
    move *= np.float32(scale)
    for (step, change, curvature), share in zip(history, reversed(shares), strict=True):
        move = saxpy(step, move, a=share - sdot(change, move) / curvature)
    return move
