"""A calibration that is started from the page, on the running projection's SLM."""

import itertools
import logging
import threading
import time
from functools import wraps
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from holodrive.calibration.measure import setups_of
from holodrive.calibration.outputs import Outputs, calibrate_to
from holodrive.calibration.photographer import Photograph
from holodrive.calibration.view import as_hologram
from holodrive.console.camera import ConsoleCamera
from holodrive.console.controls import Controls, Loan
from holodrive.errors import HolodriveError, InputError
from holodrive.frame import Frame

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
        self._state = CalibrationState()
        self._result: Path | None = None
        self.report = b""
        """The PNG picture of the last calibration that succeeded."""
        self.reports = self._runs = 0
        self._cancelled = threading.Event()
        self._starting = threading.Lock()
        self._thread: threading.Thread | None = None

    @property
    def state(self) -> CalibrationState:
        """Its words say whether a finished calibration is still in use."""
        if (state := self._state).phase != "done":
            return state
        if self._controls.loop.session.optics.calibration == self._result:
            ending = ", and has replaced the earlier corrections. Undo brings those back."
        else:
            ending = ", but is not in use: a later change took it out."
        return state._replace(words=state.words + ending)

    def start(self) -> None:
        with self._starting:
            if self.state.phase == "running":
                raise InputError("A calibration is under way already.")
            if self._runs >= RUNS:
                raise InputError(f"One run may calibrate {RUNS} times. Start holodrive again.")
            setups_of(self._controls.loop.system)
            outputs = self._new_outputs()
            self._cancelled.clear()
            loan = self._controls.lend("A calibration is using the SLM. Wait, or cancel it.")
            self._runs += 1
            self._state = CalibrationState("running", 0.0, "Waiting for the camera")
            self._thread = threading.Thread(target=self._run, args=(outputs, loan), daemon=True)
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

    def _run(self, outputs: Outputs, loan: Loan) -> None:
        try:
            with self._controls.lending(loan):
                session = self._controls.loop.session.patched({"optics": _MEASURED})
                with self.camera.using(session, self._check) as photograph:
                    result = calibrate_to(
                        outputs, session, self._showing(photograph), self._progress
                    )
                self.report, self.reports = outputs.report.read_bytes(), self.reports + 1
                log.info("%s\nWrote %s.", result, outputs.calibration)
                loan.result = session.patched({"optics": {"calibration": outputs.calibration}})
            self._result = outputs.calibration
            words = f"{result}\nIt is saved as {outputs.calibration.name}"
            self._state = CalibrationState("done", 1.0, words)
        except _Cancelled:
            self._state = CalibrationState("idle", 0.0, "Cancelled. Nothing has changed.")
        except Exception as error:
            words = str(error) if isinstance(error, HolodriveError) else f"Unexpected {error!r}."
            if loan.result:
                words = f"It is saved as {outputs.calibration.name}, but is not in use. {words}"
            self._state = CalibrationState("failed", 0.0, words)
            log.info("The calibration failed. %s", words)

    def _showing(self, photograph: Photograph) -> Photograph:
        @wraps(photograph)
        def show_and_photograph(frame: Frame, exposure: float) -> np.ndarray:
            self._check()
            self._controls.loop.show(as_hologram(frame), wait=True, timeout_s=_SHOW_TIMEOUT_S)
            return photograph(frame, exposure)

        return show_and_photograph

    def _check(self) -> None:
        if self._cancelled.is_set():
            raise _Cancelled

    def _progress(self, share: float, stage: str) -> None:
        self._check()
        self._state = CalibrationState("running", share, stage)
