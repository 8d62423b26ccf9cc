"""The residual of adaptive feedback. Each kernel saves half a dozen passes over the window."""

import numpy as np

from holodrive.backends.protocol import SHARPENING
from holodrive.backends.residual import HostResidual, OwnFitted
from holodrive.kernels.jit import kernel


class CpuResidual(HostResidual[OwnFitted]):
    def aim(self, push: float) -> OwnFitted:
        aim = _next_aim(self._first_aim, self.values, push, self._fitted.power)
        return self._fitted.reaimed(aim) if len(aim) else self._fitted

    def settle(self, seen: np.ndarray, slots: int, noise: float) -> None:
        _settle(self.values, self._fitted.intensities[0], seen, slots, self._fitted.power, noise)

    @staticmethod
    def _sharpened(wanted: np.ndarray, gain: float, floor: float) -> np.ndarray:
        return _first_aim(wanted, SHARPENING, gain, floor)


@kernel
def _first_aim(wanted: np.ndarray, amount: float, gain: float, floor: float) -> np.ndarray:
    rows, columns = wanted.shape
    aim, line = np.empty_like(wanted), np.empty(columns + 2, np.float32)
    side, middle, low = np.float32(-amount), np.float32(1 + 2 * amount), np.float32(floor)
    for row in range(rows):
        above, here, below = wanted[max(row - 1, 0)], wanted[row], wanted[min(row + 1, rows - 1)]
        for x in range(columns):
            line[x + 1] = (middle * here[x] + side * (above[x] + below[x])) * np.float32(gain)
        line[0], line[-1] = line[1], line[-2]
        for x in range(columns):
            aim[row, x] = middle * line[x + 1] + side * (line[x] + line[x + 2]) - low
    return aim


@kernel
def _next_aim(first_aim: np.ndarray, residual: np.ndarray, push: float, power: float) -> np.ndarray:
    """Empty if nothing is lit."""
    aim = np.empty_like(residual)
    for row in range(aim.shape[0]):
        for x in range(aim.shape[1]):
            aim[row, x] = max(
                first_aim[row, x] + np.float32(push) * residual[row, x], np.float32(0)
            )
    total = _total(aim)
    if not total > 0:
        return aim[:0]
    for row in range(aim.shape[0]):
        for x in range(aim.shape[1]):
            aim[row, x] *= np.float32(power / total)
    return aim


@kernel
def _settle(
    residual: np.ndarray,
    wanted: np.ndarray,
    seen: np.ndarray,
    slots: int,
    power: float,
    noise: float,
) -> None:
    total = _total(seen)
    if not total > 0:
        return
    scale = slots * power / total / (1 + noise * seen.size)
    asked, given, floor = np.float32(slots), np.float32(scale), np.float32(scale * total * noise)
    for row in range(residual.shape[0]):
        for x in range(residual.shape[1]):
            residual[row, x] += asked * wanted[row, x] - given * seen[row, x] - floor


@kernel
def _total(light: np.ndarray) -> float:
    columns = np.zeros(light.shape[1], np.float32)
    for row in range(light.shape[0]):
        for x in range(light.shape[1]):
            columns[x] += light[row, x]
    return columns.astype(np.float64).sum()
