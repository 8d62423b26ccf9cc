"""The reference for `protocol.Residual`, on the host."""

from typing import Generic, TypeVar

import numpy as np

from holodrive.backends.host import HostFitted
from holodrive.backends.protocol import SHARPENING

OwnFitted = TypeVar("OwnFitted", bound=HostFitted)


class HostResidual(Generic[OwnFitted]):
    def __init__(self, carry: float) -> None:
        self._carry = carry
        self.values = self._last = self._first_aim = np.empty((0, 0), np.float32)

    def start(self, fitted: OwnFitted, gain: float, floor: float, follows: bool) -> None:
        self._fitted, wanted = fitted, fitted.intensities[0]
        self._first_aim = self._sharpened(wanted, gain, floor)
        if follows:
            most = np.maximum(wanted - 4 * abs(wanted - self._last), 0) * self._carry
            self.values = np.clip(self.values, -most, most)
        else:
            self.values = np.zeros_like(wanted)
        if self._carry:
            self._last = wanted.copy()

    def aim(self, push: float) -> OwnFitted:
        aim = np.maximum(self._first_aim + push * self.values, 0)
        total = float(aim.sum())
        return self._fitted.reaimed(aim * (self._fitted.power / total)) if total else self._fitted

    def settle(self, seen: np.ndarray, slots: int, noise: float) -> None:
        if total := float(seen.sum()):
            given = (seen / total + noise) * (self._fitted.power / (1 + noise * seen.size))
            self.values += slots * (self._fitted.intensities[0] - given)

    @staticmethod
    def _sharpened(wanted: np.ndarray, gain: float, floor: float) -> np.ndarray:
        for _ in range(2):
            rows = np.pad(wanted, ((1, 1), (0, 0)), "edge")
            wanted = (wanted + SHARPENING * (2 * wanted - rows[:-2] - rows[2:])).T
        return np.ascontiguousarray(gain * wanted - floor)
