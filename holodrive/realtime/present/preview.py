"""What the preview window shows when there is no SLM."""

from typing import TYPE_CHECKING

import numpy as np

from holodrive.display.base import DisplayFrame
from holodrive.targets.scene import Picture

if TYPE_CHECKING:
    from holodrive.simulation.simulator import Simulator


class SimulatedReplay:
    """A display's `Renderer`. It simulates a frame only when the picture or settings change."""

    def __init__(self) -> None:
        self._simulator: Simulator | None = None
        self._subject: object = None

    def __call__(self, shown: DisplayFrame) -> np.ndarray | None:
        from holodrive.simulation.simulator import Simulator

        if self._simulator is None or self._simulator.system.session is not shown.session:
            self._simulator, self._subject = Simulator(shown.session), None
        subject = shown.frame if shown.scene is None else shown.scene
        if subject is self._subject:
            return None
        self._subject = subject
        if shown.scene is None:
            return self._simulator.look(shown.frame.rgb, Picture(np.ones((2, 2), np.float32))).field
        rgb, powers = shown.frame.rgb, shown.frame.laser_powers
        return self._simulator.look(rgb, shown.scene, laser_powers=powers).side_by_side()
