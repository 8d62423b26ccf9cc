"""A calibration that is started from the page, on the running projection's SLM."""

import itertools
import logging
import threading
import time
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from holodrive.calibration.measure import setups_of
from holodrive.calibration.outputs import Outputs, calibrate_to
from holodrive.calibration.result import Calibration
from holodrive.calibration.view import CameraView, as_hologram
from holodrive.console.camera import ConsoleCamera
from holodrive.console.controls import Controls
from holodrive.errors import HolodriveError, InputError
from holodrive.frame import Frame
from holodrive.session import Session

log = logging.getLogger(__name__)

RUNS = 100
"""Each leaves its exposures on the disk."""
_SHOW_TIMEOUT_S = 60
_MEASURED = {"calibration": None, "zernike": None, "wavefront": None}
"""The optics that a calibration stands in for. Left in, they would be corrected twice."""


class CalibrationState(NamedTuple):
    phase: Literal["idle", "running", "done", "failed"] = "idle"
    share: float = 0.0
    words: str = ""


class _Cancelled(BaseException):
    """Unlike a failure, it leaves no exposures behind."""


class Calibrator:
    """Writes only new files, under names of its own choosing, in the working folder."""

    def __init__(self, controls: Controls, camera: ConsoleCamera) -> None:
        self._controls, self.camera, self._folder = controls, camera, Path.cwd()
        self.state = CalibrationState()
        self.report = b""
        """The PNG picture of the last calibration that succeeded."""
        self.reports = self._runs = 0
        self._cancelled = threading.Event()
        self._starting = threading.Lock()
        self._thread: threading.Thread | None = None

    def start(self) -> None:
        with self._starting:
            if self.state.phase == "running":
                raise InputError("A calibration is under way already.")
            if self._runs >= RUNS:
                raise InputError(f"One run may calibrate {RUNS} times. Start holodrive again.")
            setups_of(self._controls.loop.system)
            outputs = self._new_outputs()
            self._runs += 1
            self._cancelled.clear()
            self.state = CalibrationState("running", 0.0, "Starting")
            self._thread = threading.Thread(target=self._run, args=(outputs,), daemon=True)
            self._thread.start()

    def cancel(self) -> None:
        self._cancelled.set()

    def close(self) -> None:
        self.cancel()
        if self._thread:
            self._thread.join(5)
        self.camera.close()

    def _new_outputs(self) -> Outputs:
        for number in itertools.count(1):
            stem = time.strftime(f"bench-%Y-%m-%d-{number}")
            if not any(self._folder.glob(f"{stem}[-.]*")):
                break
        return Outputs.beside(self._folder / f"{stem}.npz")

    def _run(self, outputs: Outputs) -> None:
        try:
            with self._controls.lending("A calibration is using the SLM. Wait, or cancel it."):
                session = self._controls.loop.session.patched({"optics": _MEASURED})
                with self.camera.using(session) as view:
                    result = self._measure(outputs, session, view)
            self.report, self.reports = outputs.report.read_bytes(), self.reports + 1
            log.info("%s\nWrote %s.", result, outputs.calibration)
            self._controls.allow(outputs.calibration)
            self._controls.patch({"optics": _MEASURED | {"calibration": str(outputs.calibration)}})
            words = (
                f"{result}\nIt is saved as {outputs.calibration.name}, and has replaced"
                " the earlier corrections. Undo brings those back."
            )
            self.state = CalibrationState("done", 1.0, words)
        except _Cancelled:
            self.state = CalibrationState("idle", 0.0, "Cancelled. Nothing has changed.")
        except Exception as error:
            known = isinstance(error, HolodriveError)
            self.state = CalibrationState(
                "failed", 0.0, str(error) if known else f"Unexpected {error!r}."
            )
            log.info("The calibration failed. %s", self.state.words)

    def _measure(self, outputs: Outputs, session: Session, view: CameraView) -> Calibration:
        def photograph(frame: Frame, exposure: float) -> np.ndarray:
            self._controls.loop.show(as_hologram(frame), wait=True, timeout_s=_SHOW_TIMEOUT_S)
            pixels = view(frame, exposure)
            self.camera.publish(pixels)
            return pixels

        vars(photograph)["exposure_range"] = view.exposure_range
        return calibrate_to(outputs, session, photograph, self._progress)

    def _progress(self, share: float, stage: str) -> None:
        if self._cancelled.is_set():
            raise _Cancelled
        self.state = CalibrationState("running", share, stage)
