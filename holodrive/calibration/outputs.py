"""A whole calibration, from the camera to its three files."""

import itertools
from pathlib import Path
from typing import NamedTuple

from holodrive.calibration.measure import Progress, calibrate
from holodrive.calibration.photographer import Photograph
from holodrive.calibration.result import Calibration
from holodrive.errors import HolodriveError, InputError
from holodrive.files.atomic import check_writable, replacing, writing
from holodrive.session import Session


class Outputs(NamedTuple):
    """For bench.npz, the others are bench-report.png and bench-exposures.npz."""

    calibration: Path
    report: Path
    exposures: Path

    @classmethod
    def beside(cls, path: Path) -> "Outputs":
        """Raises InputError if any of them cannot be written."""
        if path.suffix.lower() != ".npz":
            raise InputError(f"A calibration's name ends in .npz, as in bench.npz, not {path}.")
        report, exposures = (path.with_name(path.stem + end) for end in _ENDINGS)
        for one in (path, report, exposures):
            check_writable(one)
        return cls(path, report, exposures)

    def write(self, result: Calibration) -> None:
        with replacing(self.report) as temporary:
            temporary.write_bytes(result.report())
            result.save(self.calibration)


_ENDINGS = "-report.png", "-exposures.npz"


def calibrate_to(
    outputs: Outputs, session: Session, photograph: Photograph, progress: Progress | None = None
) -> Calibration:
    """`calibrate`, and write the files. A failure replaces none, and keeps its exposures apart."""
    stem = outputs.calibration.stem
    names = (outputs.calibration.with_name(f"{stem}-failed-{n}.npz") for n in itertools.count(1))
    kept = next(path for path in names if not path.exists())
    try:
        result = calibrate(session, photograph, exposures=kept, progress=progress)
        outputs.write(result)
    except HolodriveError as error:
        if not kept.exists():
            raise
        raise HolodriveError(
            f"{error} No file was replaced. The exposures are in {kept}."
        ) from error
    with writing(outputs.exposures):
        kept.replace(outputs.exposures)
    return result
