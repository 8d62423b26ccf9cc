"""The camera that the operator has allowed, and its view of the projection."""

import io
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from queue import SimpleQueue
from typing import Any, NamedTuple, TypeVar

import numpy as np
from PIL import Image

from holodrive.calibration.photographer import Photograph
from holodrive.calibration.view import CameraView
from holodrive.console.previews import Subject
from holodrive.frame import Frame
from holodrive.optics.transfer import to_srgb
from holodrive.realtime.loop import Loop
from holodrive.session import Session
from holodrive.sources.cameras.spec import CameraSpec

Result = TypeVar("Result")

_POLL_S = 0.05
_PATIENCE_S = 15.0
_LEAST_REST_S = 0.3
_RETRY_S = 5.0
_LONGEST_SIDE = 800
_EXPOSURES = 1e-3, 30.0


class Snapshot(NamedTuple):
    """`number` rises with each picture."""

    number: int = 0
    png: bytes = b""
    error: str | None = None


class ConsoleCamera:
    """Takes pictures only while someone asks.

    One thread of its own talks to the driver, so whoever waits for it can give up if it hangs.
    The camera opens when it is first needed, and again after a failure. One of slmsuite's runs
    other people's code, so it opens once, at the start, and never because of a request.
    """

    def __init__(self, spec: CameraSpec, loop: Loop) -> None:
        self.spec, self._loop = spec, loop
        self.latest = Snapshot()
        self._opens_once = spec.kind == "slmsuite"
        self._view: CameraView | None = None
        self._settled = Subject()
        self._exposure, self._full_scale, self._rested_s = 1.0, 1.0, 0.0
        self._jobs: SimpleQueue[tuple[Future[Any], Callable[[], Any]]] = SimpleQueue()
        self._busy_since_s: float | None = None
        self._held = self._closed = False
        threading.Thread(target=self._work, name="holodrive camera", daemon=True).start()
        if self._opens_once:
            self._view = self._submit(lambda: CameraView(spec, loop.session)).result()

    @property
    def error(self) -> str | None:
        since_s = self._busy_since_s
        if since_s is not None and time.monotonic() > since_s + _PATIENCE_S:
            return "The camera does not answer. Check its cable and its trigger."
        return self.latest.error

    def watch(self) -> None:
        """Start on a picture if one is due, without waiting."""
        subject = Subject.of(self._loop)
        if not subject.frame or self._held or time.monotonic() < self._rested_s:
            return
        # A simulated picture is costly, and the same until something changes.
        if self.spec.kind != "simulated" or not self._settled.is_like(subject):
            self._rested_s = float("inf")
            self._submit(lambda: self._refresh(subject))

    @contextmanager
    def using(self, session: Session, check: Callable[[], object]) -> Iterator[Photograph]:
        """The camera, for this thread alone. `check` may raise, to give up any wait for it."""

        def wait_for(work: Callable[[], Result]) -> Result:
            job = self._submit(work)
            try:
                while not wait([job], _POLL_S).done:
                    check()
            finally:
                job.cancel()
            return job.result()

        def photograph(frame: Frame, exposure: float) -> np.ndarray:
            pixels = wait_for(lambda: view(frame, exposure))
            self.publish(pixels)
            return pixels

        self._held, failed = True, True
        try:
            view = wait_for(lambda: self._opened(session))
            vars(photograph)["exposure_range"] = view.exposure_range
            yield photograph
            failed = False
        finally:
            self._submit(lambda: self._put_down(failed))
            self._held = False

    def publish(self, pixels: np.ndarray) -> None:
        """Show a picture in linear light, scaled so that all but its brightest specks fit."""
        gray = pixels.mean(axis=2, dtype=np.float32) if pixels.ndim == 3 else pixels
        image = Image.fromarray(gray.astype(np.float32))
        light = np.asarray(image.reduce(-(-max(image.size) // _LONGEST_SIDE)))
        black, white = np.percentile(light, [1, 99.9])
        shown = to_srgb(np.clip((light - black) / max(white - black, 1e-9), 0, 1))
        file = io.BytesIO()
        Image.fromarray(np.rint(255 * shown).astype(np.uint8)).save(file, "PNG", compress_level=1)
        self.latest = Snapshot(self.latest.number + 1, file.getvalue())

    def close(self) -> None:
        """A picture under way gets a moment to finish. Nothing can use the camera after this."""

        def finish() -> None:
            self._closed = True
            if self._view:
                self._view.close()

        wait([self._submit(finish)], 3)

    def _submit(self, work: Callable[[], Result]) -> Future[Result]:
        job: Future[Result] = Future()
        self._jobs.put((job, work))
        return job

    def _work(self) -> None:
        while not self._closed:
            job, work = self._jobs.get()
            if job.set_running_or_notify_cancel():
                self._busy_since_s = time.monotonic()
                try:
                    job.set_result(work())
                except Exception as error:
                    job.set_exception(error)
                self._busy_since_s = None

    def _opened(self, session: Session) -> CameraView:
        self._settled = Subject()
        self._view = self._view or CameraView(self.spec, session)
        self._view.set_session(session)
        return self._view

    def _put_down(self, failed: bool) -> None:
        # The simulated bench is built around the session's device and window.
        if self._view and not self._opens_once and (failed or self.spec.kind == "simulated"):
            view, self._view = self._view, None
            view.close()

    def _refresh(self, subject: Subject) -> None:
        shown, started_s, failed = subject.frame, time.monotonic(), False
        try:
            assert shown and isinstance(shown.frame, Frame)  # Only a played file has others.
            view = self._opened(shown.session)
            pixels = view.look(shown.frame, self._exposure)
            self.publish(pixels)
            if not self._adjust_exposure(pixels, view.exposure_range):
                self._settled = subject
        except Exception as error:
            self.latest = self.latest._replace(error=str(error) or type(error).__name__)
            failed = True
        now_s = time.monotonic()
        self._rested_s = now_s + (_RETRY_S if failed else max(_LEAST_REST_S, now_s - started_s))
        self._put_down(failed)

    def _adjust_exposure(self, pixels: np.ndarray, possible: tuple[float, float]) -> bool:
        """Aim the next picture's highlights at half the full scale. Says whether that is new."""
        if pixels.dtype.kind != "f":
            self._full_scale = max(self._full_scale, 255, 2 ** int(pixels.max()).bit_length() - 1)
        share = float(np.percentile(pixels[::2, ::2], 99.9)) / self._full_scale
        if 0.2 < share < 0.9:
            return False
        wanted = self._exposure * (0.25 if share >= 0.9 else 0.5 / max(share, 0.05))
        before, self._exposure = (
            self._exposure,
            float(np.clip(np.clip(wanted, *_EXPOSURES), *possible)),
        )
        return self._exposure != before
