"""The exposures file: every picture of a calibration, and what was learned from which."""

import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from holodrive.calibration.layout import Setup
from holodrive.calibration.pictures import checked_picture
from holodrive.files.arrays.archives import read_array, reading_archive, write_array, write_header
from holodrive.files.atomic import replacing
from holodrive.files.calibration import DeviceRecord
from holodrive.optics.geometry import Window

VERSION = 2

Kind = Literal["landmarks", "patches", "drift", "tiles", "field", "speckle", "proof"]
"""Version 1 has "speckle" in a small region, and version 2 has "field" over the whole window."""


class CameraPicture(NamedTuple):
    """One picture as the camera gave it, and its number among all that were taken."""

    number: int
    picture: np.ndarray


class Observation(NamedTuple):
    """Pictures that are analyzed together, and what must be known of their patterns."""

    kind: Kind
    shots: Sequence[CameraPicture]
    details: dict[str, np.ndarray]


class ExposureLog:
    """Counts pictures, and writes each to the archive as it comes, if there is one."""

    def __init__(self, archive: zipfile.ZipFile | None = None) -> None:
        self._archive = archive
        self.exposures: list[float] = []
        self.lasers: list[dict[str, Any]] = []

    def begin(self, setup: Setup) -> None:
        self._write(f"laser{len(self.lasers)}/transmissions", setup.transmissions)
        self.lasers.append(
            {
                "device": asdict(setup.device),
                "wavelength_nm": setup.wavelength_nm,
                "distance_mm": setup.distance_mm,
                "window": setup.window,
                "fill_factor": setup.fill_factor,
                "steps": [],
            }
        )

    def add_picture(self, picture: np.ndarray, exposure: float) -> CameraPicture:
        shot = CameraPicture(len(self.exposures), picture)
        self._write(f"picture{shot.number}", picture)
        self.exposures.append(float(exposure))
        return shot

    def add_step(self, step: Observation) -> None:
        steps = self.lasers[-1]["steps"]
        for name, array in step.details.items():
            self._write(f"laser{len(self.lasers) - 1}/step{len(steps)}/{name}", array)
        numbers = [shot.number for shot in step.shots]
        steps.append({"kind": step.kind, "pictures": numbers, "details": list(step.details)})

    def _write(self, name: str, array: np.ndarray) -> None:
        if self._archive:
            write_array(self._archive, name, array)


@contextmanager
def logging_exposures(path: Path | None) -> Iterator[ExposureLog]:
    """The file is written even if the calibration fails, which is when it is wanted most."""
    if path is None:
        yield ExposureLog()
        return
    failure = None
    with replacing(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        log = ExposureLog(archive)
        try:
            yield log
        except Exception as error:
            if not log.exposures:
                raise
            failure = error
        header = {"exposures": log.exposures, "lasers": log.lasers}
        write_header(archive, "exposures", VERSION, header)
    if failure:
        raise failure


@contextmanager
def reading_exposures(
    path: Path,
) -> Iterator[tuple[int, list[tuple[Setup, Iterator[Observation]]]]]:
    """The number of pictures, and each laser's steps, which are read one at a time."""
    with reading_archive(path, "exposures", VERSION) as (header, archive):

        def steps(folder: str, entries: list[dict[str, Any]]) -> Iterator[Observation]:
            for n, entry in enumerate(entries):
                shots = [
                    CameraPicture(number, checked_picture(read_array(archive, f"picture{number}")))
                    for number in entry["pictures"]
                ]
                details = {
                    name: read_array(archive, f"{folder}/step{n}/{name}")
                    for name in entry["details"]
                }
                yield Observation(entry["kind"], shots, details)

        lasers = []
        for n, laser in enumerate(header["lasers"]):
            setup = Setup(
                DeviceRecord.parse(laser["device"]),
                read_array(archive, f"laser{n}/transmissions"),
                laser["wavelength_nm"],
                laser["distance_mm"],
                Window(*laser["window"]),
                float(laser.get("fill_factor", 0)),
            )
            lasers.append((setup, steps(f"laser{n}", laser["steps"])))
        yield len(header["exposures"]), lasers
