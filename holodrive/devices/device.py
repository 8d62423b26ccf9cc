"""An SLM with every value settled, and how its sub-frames map to video bits."""

from dataclasses import dataclass

import numpy as np

from holodrive.optics.light.panel import Panel
from holodrive.session.settings import Modulation


@dataclass(frozen=True, eq=False)
class Device:
    """A profile with a session's overrides applied.

    One SLM pixel takes a cell of video pixels: 1×1, or 2×2 on the TI PLM. A video pixel is a
    word, red + 256·green + 65536·blue. `slots` is (S, L, cell rows, cell columns) uint32: the
    bits that show level l in the s-th time slot of a video frame. Under DC balance a slot holds
    a plane and its inverse. The flips mirror the finished video frame.
    """

    name: str
    size: tuple[int, int]
    pitch_um: float
    """Between nearest neighbors. A diamond grid has rows pitch/√2 apart and columns pitch·√2."""
    fill_factor: float | None
    refresh_hz: float
    modulation: Modulation
    phases: np.ndarray
    """(L,) radians for each level, to round to. A binary device of either kind has (0, π)."""
    nominal_phases: np.ndarray
    """The same as the profile or the session gives them, whatever a calibration found."""
    panel: Panel
    """What the levels really do to the light."""
    slots: np.ndarray
    diamond: bool = False
    """Odd rows lie half a column to the right."""
    flip_x: bool = False
    flip_y: bool = False

    @property
    def binary(self) -> bool:
        return self.modulation != "multilevel-phase"

    @property
    def video_size(self) -> tuple[int, int]:
        rows, columns = self.slots.shape[2:]
        return self.size[0] * columns, self.size[1] * rows

    @property
    def transmissions(self) -> np.ndarray:
        """(L,) complex64: the levels as single-pass methods take them. A mirror at 1 is on."""
        if self.modulation == "binary-amplitude":
            return np.array([0, 1], np.complex64)
        return self.phasors

    @property
    def phasors(self) -> np.ndarray:
        """(L,) complex64: the levels' phases. A mirror's are ±1, its swing about its mean."""
        return np.exp(1j * self.phases).astype(np.complex64)
