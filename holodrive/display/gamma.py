"""A monitor's gamma ramp, which must be the identity for bit planes to reach the SLM."""

import logging
from typing import Any

import glfw
import numpy as np

log = logging.getLogger(__name__)

_FULL = 65535
_TOLERANCE = 32  # An eighth of one 8-bit level.
_REMEDY = "Turn off night light and any color profile for it, then check with pattern:planes."


def is_linear(ramp: np.ndarray) -> bool:
    """Whether a (3, N) ramp of 16-bit values leaves every 8-bit level as it is."""
    # Systems write the identity in two ways: level × 257, or level × 256.
    count = ramp.shape[1]
    identities = np.linspace(0, _FULL, count), np.arange(count) * (_FULL + 1) / count
    return any(np.abs(ramp - identity).max() <= _TOLERANCE for identity in identities)


def read_ramp(handle: Any) -> np.ndarray | None:
    """(3, N) 16-bit values, or None where the system gives no access, as on Wayland."""
    try:
        ramp = np.rint(np.array(glfw.get_gamma_ramp(handle)) * _FULL)
    except ValueError:
        return None
    return ramp if ramp.shape[1] > 1 else None


def _write_ramp(handle: Any, ramp: np.ndarray) -> None:
    # pyGLFW multiplies back and truncates, so aim at the middle of each step.
    glfw.set_gamma_ramp(handle, ((ramp + 0.5) / _FULL).tolist())


class GammaGuard:
    """Keeps the SLM's ramp linear, or says that it cannot."""

    def __init__(self) -> None:
        self._original: np.ndarray | None = None
        self._given_up = False

    def straighten(self, handle: Any) -> None:
        """Call this now and then: a night light can bend the ramp at any time."""
        if self._given_up:
            return
        ramp = read_ramp(handle)
        if ramp is None:
            self._give_up("The SLM's gamma ramp cannot be read on this system.")
        elif not is_linear(ramp):
            _write_ramp(handle, np.tile(np.rint(np.linspace(0, _FULL, ramp.shape[1])), (3, 1)))
            result = read_ramp(handle)
            if result is None or not is_linear(result):
                self._give_up("The SLM's gamma ramp is bent and cannot be set: planes are wrong.")
            elif self._original is None:
                self._original = ramp
                log.warning("The SLM's gamma ramp was bent. It is linear until this run ends.")

    def restore(self, handle: Any) -> None:
        """GLFW does so too, but forgets the ramp of a monitor that was unplugged meanwhile."""
        if self._original is not None:
            _write_ramp(handle, self._original)

    def _give_up(self, problem: str) -> None:
        self._given_up = True
        log.warning("%s %s", problem, _REMEDY)
