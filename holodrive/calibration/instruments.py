"""An SLM and a camera with slmsuite's interface, as a `photograph` function."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Protocol

import numpy as np

from holodrive.calibration.photographer import Photograph
from holodrive.errors import InputError
from holodrive.frame import Frame
from holodrive.session import Session
from holodrive.sources.cameras.slmsuite import SlmsuiteCamera, stated_exposures_s, take_picture
from holodrive.system.optical_system import OpticalSystem

__all__ = ["SlmsuiteCamera", "SlmsuiteSLM", "photographing"]

log = logging.getLogger(__name__)


class SlmsuiteSLM(Protocol):
    """What is used of slmsuite's SLM classes."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    def set_phase(self, phase: Any, /, *, phase_correct: bool, settle: bool) -> object: ...


@contextmanager
def photographing(
    session: Session,
    photograph: Photograph | None,
    slm: SlmsuiteSLM | None,
    camera: SlmsuiteCamera | None,
) -> Iterator[Photograph]:
    """`photograph`, or else one made of `slm` and `camera`.

    Both stay open, and the camera gets its exposure back.
    """
    if callable(photograph) and slm is None and camera is None:
        yield photograph
        return
    if photograph is not None or slm is None or camera is None:
        raise InputError(
            "Give either a function photograph(frame, exposure), or both slm= and camera=."
        )
    _check_interface("slm", slm, "shape", "set_phase")
    _check_interface("camera", camera, "get_exposure", "set_exposure", "flush", "get_image")
    _check_session(OpticalSystem.of(session), slm)
    exposure_s = float(camera.get_exposure())
    if not 0 < exposure_s < math.inf:
        raise InputError(f"The camera's exposure is {exposure_s} s. Call its set_exposure first.")
    try:
        yield _Instruments(slm, camera, exposure_s)
    finally:
        try:
            camera.set_exposure(exposure_s)
        except Exception as error:  # It must not hide a result, or the error that came first.
            log.warning("The camera's exposure could not be put back: %s", error)


class _Instruments:
    """An exposure of 1 is the one that the camera came with."""

    def __init__(self, slm: SlmsuiteSLM, camera: SlmsuiteCamera, exposure_s: float) -> None:
        self._slm, self._camera, self._exposure_s = slm, camera, exposure_s
        shortest_s, longest_s = stated_exposures_s(camera) or (0.0, math.inf)
        self.exposure_range = shortest_s / exposure_s, longest_s / exposure_s
        counts = getattr(camera, "bitresolution", None) or 2 ** getattr(camera, "bitdepth", 64)
        self._full_scale = float(counts - (getattr(camera, "averaging", None) or 1))

    def __call__(self, frame: Frame, exposure: float = 1.0) -> np.ndarray:
        """Such an SLM holds one hologram, so unlike sub-frames are photographed one by one."""
        exposure_s = float(np.clip(exposure, *self.exposure_range)) * self._exposure_s
        if (frame.subframes == frame.subframes[0]).all():
            return self._photograph(frame.phases[0], exposure_s)
        total = peak = np.zeros(())
        for phases in frame.phases:
            picture = self._photograph(phases, exposure_s)
            total, peak = total + picture, np.maximum(peak, picture)
        # A mean would hide that one of the pictures was saturated.
        return np.where(peak >= self._full_scale, peak, total / len(frame.phases))

    def _photograph(self, radians: np.ndarray, exposure_s: float) -> np.ndarray:
        # Radians, since slmsuite's grey levels run against ours. Its own correction stays out:
        # the whole aberration is being measured, or is corrected in the frame already.
        self._slm.set_phase(np.array(radians), phase_correct=False, settle=True)
        return take_picture(self._camera, exposure_s)


def _check_interface(argument: str, device: object, *names: str) -> None:
    if isinstance(device, type):
        raise InputError(f"{argument}= takes an open device, not the class {device.__name__}.")
    if missing := [name for name in names if not hasattr(device, name)]:
        raise InputError(
            f"{argument}= takes an object with slmsuite's interface, and this"
            f" {type(device).__name__} has no {', '.join(missing)}."
        )


def _check_session(system: OpticalSystem, slm: SlmsuiteSLM) -> None:
    device, (height, width) = system.device, slm.shape
    if (width, height) != device.size:
        raise InputError(
            f"The SLM has {width}×{height} pixels, but the session's device has"
            f" {device.size[0]}×{device.size[1]}. Set device.size to [{width}, {height}].",
            "device.size",
        )
    if device.modulation == "binary-amplitude":
        raise InputError(
            "slm= shows phases, but the session's device switches mirrors on and off. Set"
            " device.modulation to multilevel-phase.",
            "device.modulation",
        )
    if len(system.channels) > 1:
        raise InputError(
            "slm= cannot switch lasers between sub-frames. Give one wavelength.",
            "optics.wavelengths_nm",
        )
    stated = {
        "device.pitch_um": (getattr(slm, "pitch_um", None), 1, device.pitch_um),
        "optics.wavelengths_nm": (
            getattr(slm, "wav_um", None),
            1000,
            system.channels[0].wavelength_nm,
        ),
    }
    for key, (value, factor, ours) in stated.items():
        theirs = np.unique(factor * np.asarray(ours / factor if value is None else value, float))
        if not np.allclose(theirs, ours, rtol=0.01):
            log.warning(
                f"The session's {key} is {ours:g}, but the SLM object has"
                f" {' by '.join(f'{one:g}' for one in theirs)}. Lenses and distances follow the"
                " session."
            )
