"""Calibrating a bench, and fitting its kept exposures again."""

import itertools
import logging
import math
import os
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from holodrive.calibration.analysis import Analysis
from holodrive.calibration.exposures import logging_exposures, reading_exposures
from holodrive.calibration.instruments import SlmsuiteCamera, SlmsuiteSLM, photographing
from holodrive.calibration.layout import Setup
from holodrive.calibration.photographer import Photograph
from holodrive.calibration.procedure import Procedure
from holodrive.calibration.result import Calibration
from holodrive.errors import InputError
from holodrive.files.calibration import DeviceRecord
from holodrive.session import Session
from holodrive.session.session import errors_located
from holodrive.system.optical_system import OpticalSystem

log = logging.getLogger(__name__)

Progress = Callable[[float, str], object]
_USUAL_CHECKS = 100
"""About how often a fit reports. The number is not known ahead, so the end is only approached."""


def calibrate(
    session: Session,
    photograph: Photograph | None = None,
    *,
    slm: SlmsuiteSLM | None = None,
    camera: SlmsuiteCamera | None = None,
    exposures: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Calibration:
    """Measure the SLM's levels, the wavefront, the beam and the field, for each laser.

    `photograph(frame, exposure)` shows the Frame on the SLM and returns the camera's picture of
    it: (H, W) or (H, W, 3), integers or floats in proportion to the light. `exposure` is a
    relative factor, which starts from 1. The camera must see the session's window. In
    place of `photograph`, give `slm` and `camera` objects with slmsuite's interface.

    `exposures` is a file in which to keep every picture, even if the calibration fails.
    `progress(share done, stage)` is called often. To cancel, raise from it or from `photograph`.
    HolodriveError says why a calibration failed, and what to do.
    """
    if not isinstance(session, Session):
        raise InputError("calibrate takes a Session, and a function photograph(frame, exposure).")
    # An earlier calibration would change the levels' phases, and its file may be gone.
    system = OpticalSystem.of(session.patched({"optics": {"calibration": None}}))
    setups = setups_of(system)
    _warn_of_corrections(session)
    results = []
    with (
        photographing(system.session, photograph, slm, camera) as photograph,
        logging_exposures(None if exposures is None else Path(exposures)) as taken,
    ):
        for n, (setup, channel) in enumerate(zip(setups, system.channels, strict=True)):
            taken.begin(setup)
            report = partial(_report, progress, setups, n)
            results.append(Procedure(setup, system, channel, photograph, taken, report).run())
    _report(progress, setups[:1], 0, 1.0, "Done")
    return Calibration(setups[0].device, results, len(taken.exposures))


def refit(exposures: Path, progress: Progress | None = None) -> Calibration:
    """The result of a calibration, from its kept exposures alone."""
    results = []

    def fitting(laser: int, calls: Iterator[int]) -> None:
        _report(progress, setups, laser, 1 - math.exp(-next(calls) / _USUAL_CHECKS), "Fitting")

    with reading_exposures(exposures) as (count, lasers):
        setups = [setup for setup, _ in lasers]
        for n, (setup, steps) in enumerate(lasers):
            analysis = Analysis(setup, partial(fitting, n, itertools.count()))
            for step in steps:
                analysis.add(step)
            results.append(analysis.result())
        _report(progress, setups[:1], 0, 1.0, "Done")
        return Calibration(setups[0].device, results, count)


def setups_of(system: OpticalSystem) -> list[Setup]:
    """One for each laser. A window that is too small raises InputError."""
    device, distance_mm = system.device, system.session.optics.distance_mm
    record, fill_factor = DeviceRecord.of(device), device.fill_factor or 0.0
    setups = [
        Setup(record, device.transmissions, one.wavelength_nm, distance_mm, one.window, fill_factor)
        for one in system.channels
    ]
    with errors_located(system.session):
        for setup in setups:
            _ = setup.area
    return setups


def _report(
    progress: Progress | None, setups: list[Setup], laser: int, share: float, stage: str
) -> None:
    if progress:
        suffix = f" at {setups[laser].wavelength_nm:g} nm" if len(setups) > 1 else ""
        progress((laser + share) / len(setups), stage + suffix)


def _warn_of_corrections(session: Session) -> None:
    given = {"zernike": any(session.optics.zernike.values()), "wavefront": session.optics.wavefront}
    if keys := " and ".join(f"optics.{key}" for key, value in given.items() if value):
        log.warning(
            f"The calibration measures the whole aberration, without {keys}. Remove that from the"
            " session when you add optics.calibration, or it is corrected twice."
        )
