"""Optics to look through: a simulated bench, or a real one as it was calibrated."""

import os
import re
from collections.abc import Iterable

import numpy as np

from holodrive.algorithms.spots.foci import field_curvatures
from holodrive.errors import InputError
from holodrive.optics.geometry import Window
from holodrive.session import Session
from holodrive.session.origins import reason_of
from holodrive.simulation.bench import SimulatedBench
from holodrive.simulation.replay import Optics, aberrated_light
from holodrive.system.channel import Channel
from holodrive.system.optical_system import OpticalSystem


class CalibratedOptics:
    """They have the panel, the beam, the aberration and the falloff that a calibration found."""

    def __init__(self, session: Session, path: str) -> None:
        optics = {"calibration": path, "zernike": None, "wavefront": None}
        channels = OpticalSystem.of(session.patched({"optics": optics})).channels
        self._channels = {channel.wavelength_nm: channel for channel in channels}

    def light(self, channel: Channel, levels: np.ndarray) -> np.ndarray:
        return self._channels[channel.wavelength_nm].panel.light(levels)

    def aperture(self, channel: Channel) -> np.ndarray:
        pupil = self._channels[channel.wavelength_nm].pupil
        return pupil.aperture(pupil.wavefront(None))

    def falloff(self, channel: Channel, window: Window, sampling: int) -> np.ndarray:
        return self._channels[channel.wavelength_nm].falloff(window, sampling)

    def curvatures(self, channel: Channel, offsets: np.ndarray) -> np.ndarray:
        return field_curvatures(self._channels[channel.wavelength_nm], offsets)

    def aberrated(
        self, channel: Channel, apertures: Iterable[np.ndarray], window: Window, sampling: int
    ) -> np.ndarray | None:
        return aberrated_light(self._channels[channel.wavelength_nm], apertures, window, sampling)


def open_optics(name: str | os.PathLike[str], session: Session) -> Optics:
    """From "simulated", "simulated:SEED" or the path of a calibration file."""
    name = os.fsdecode(name)
    if found := re.fullmatch(r"simulated(?::(\d{1,18}))?", name.strip(), re.IGNORECASE):
        return SimulatedBench(session, int(found[1] or 0))
    try:
        return CalibratedOptics(session, name)
    except InputError as error:
        if error.key != "optics.calibration":
            raise
        raise InputError(f"Cannot look through these optics. {reason_of(error)}") from None
