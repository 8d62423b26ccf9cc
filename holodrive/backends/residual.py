"""The reference for `protocol.Residual`, on the host."""

from typing import Generic, TypeVar

import numpy as np

from holodrive.backends.host import HostTarget
from holodrive.backends.protocol import SHARPENING

OwnTarget = TypeVar("OwnTarget", bound=HostTarget)


class HostResidual(Generic[OwnTarget]):
    def __init__(self, carry: float) -> None:
        self._carry = carry
        self.values = self._last = self._first_aim = np.empty((0, 0), np.float32)

    def start(self, target: OwnTarget, gain: float, floor: float, follows: bool) -> None:
        self._target, wanted = target, target.intensities[0]
        self._first_aim = self._sharpened(wanted, gain, floor)
        if follows:
            most = np.maximum(wanted - 4 * abs(wanted - self._last), 0) * self._carry
            self.values = np.clip(self.values, -most, most)
        else:
            self.values = np.zeros_like(wanted)
        if self._carry:
            self._last = wanted.copy()

    def aim(self, push: float) -> OwnTarget:
        aim = np.maximum(self._first_aim + push * self.values, 0)
        total = float(aim.sum())
        return self._target.reaimed(aim * (self._target.power / total)) if total else self._target

    def settle(self, seen: np.ndarray, slots: int, noise: float) -> None:
        if total := float(seen.sum()):
            given = (seen / total + noise) * (self._target.power / (1 + noise * seen.size))
            self.values += slots * (self._target.intensities[0] - given)

    @staticmethod
    def _sharpened(wanted: np.ndarray, gain: float, floor: float) -> np.ndarray:
        for _ in range(2):
            rows = np.pad(wanted, ((1, 1), (0, 0)), "edge")
            wanted = (wanted + SHARPENING * (2 * wanted - rows[:-2] - rows[2:])).T
        return np.ascontiguousarray(gain * wanted - floor)
