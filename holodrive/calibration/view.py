"""A camera, real or simulated, that photographs what the SLM shows."""

import threading
import time
from collections.abc import Callable
from functools import partial
from typing import Self

import numpy as np

from holodrive.calibration.waiting import interruptibly
from holodrive.frame import Frame
from holodrive.session import Session
from holodrive.simulation.bench import SimulatedBench
from holodrive.sources.cameras.spec import CameraSpec
from holodrive.system.optical_system import OpticalSystem
from holodrive.targets.hologram import Hologram

Show = Callable[[Frame], object]

_LONGEST_S, _CLOSING_S = 2.0, 2.5


class CameraView:
    """Call it as `photograph(frame, exposure)`. An exposure of 1 lasts one refresh of the SLM.

    `show(frame)` must return once the frame is on the SLM. The simulated bench needs none.
    """

    def __init__(self, spec: CameraSpec, session: Session, show: Show | None = None) -> None:
        self._spec, self.show = spec, show
        self._bench = self._camera = None
        self._idle = threading.Event()
        self._idle.set()
        if spec.kind == "simulated":
            self._bench = SimulatedBench(session, int(spec.name or 0))
        else:
            self._camera = spec.open()
        self.set_session(session)

    def set_session(self, session: Session) -> None:
        """Take the SLM's rate and lasers from another session."""
        self._period_s = 1 / OpticalSystem.of(session).device.refresh_hz
        self.exposure_range = 0.0, np.inf
        if self._camera:
            shortest, longest = self._camera.exposure_range_s or (self._period_s, self._period_s)
            # A shorter exposure could miss a color's turn altogether.
            if len(session.optics.wavelengths_nm) > 1:
                shortest = max(shortest, self._period_s)
            longest = max(min(longest, _LONGEST_S), shortest)
            self.exposure_range = shortest / self._period_s, longest / self._period_s

    def __call__(self, frame: Frame, exposure: float = 1.0) -> np.ndarray:
        if self.show:
            self.show(frame)
        if self._camera:
            time.sleep(self._spec.settle_ms / 1000)
        return self.look(frame, exposure)

    def look(self, frame: Frame, exposure: float = 1.0) -> np.ndarray:
        """The picture of a frame that is being shown already."""
        if self._bench:
            return self._bench.photograph(frame, exposure)
        assert self._camera
        # Whole refreshes catch the same light, whenever they begin.
        refreshes = np.clip(round(exposure) if exposure > 1 else exposure, *self.exposure_range)
        capture = partial(self._camera.capture, float(refreshes) * self._period_s)
        return interruptibly(partial(self._busy_with, capture), lambda: None)

    def close(self) -> None:
        """A camera that hangs in a capture would hang here too, so it is left open."""
        if self._camera and self._idle.wait(_CLOSING_S):
            self._camera.close()

    def _busy_with(self, capture: Callable[[], np.ndarray]) -> np.ndarray:
        self._idle.clear()
        try:
            return capture()
        finally:
            self._idle.set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def as_hologram(frame: Frame) -> Hologram:
    """What `Projector.show` and `Loop.show` take, to show this frame's levels."""
    levels = frame.subframes
    return Hologram(levels[0] if (levels == levels[0]).all() else levels)
