"""The camera that the operator has allowed, and its view of the projection."""

import io
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from PIL import Image

from holodrive.calibration.view import CameraView
from holodrive.console.previews import Subject
from holodrive.display.base import DisplayFrame
from holodrive.frame import Frame
from holodrive.optics.transfer import to_srgb
from holodrive.realtime.loop import Loop
from holodrive.session import Session
from holodrive.sources.cameras.spec import CameraSpec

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
    """Opens the camera when it is first needed, and takes pictures only while someone asks."""

    def __init__(self, spec: CameraSpec, loop: Loop) -> None:
        self.spec, self._loop = spec, loop
        self.latest = Snapshot()
        self._using = threading.Lock()
        self._view: CameraView | None = None
        self._settled = Subject()
        self._exposure, self._full_scale, self._rested_s = 1.0, 1.0, 0.0

    def watch(self) -> None:
        """Start on a picture if one is due, without waiting."""
        shown = self._loop.latest
        if not shown or self._using.locked() or time.monotonic() < self._rested_s:
            return
        # A simulated picture is costly, and the same until something changes.
        if self.spec.kind != "simulated" or not self._settled.looks_like(Subject(shown)):
            threading.Thread(target=self._refresh, args=(shown,), daemon=True).start()

    @contextmanager
    def using(self, session: Session) -> Iterator[CameraView]:
        """The camera, for this thread alone. After a failure it is opened afresh."""
        with self._using:
            self._settled = Subject()
            view = self._view = self._view or CameraView(self.spec, session)
            # The simulated bench is built around the session's device and window.
            reusable = False
            try:
                view.set_session(session)
                yield view
                reusable = self.spec.kind != "simulated"
            finally:
                if not reusable:
                    self._view = None
                    view.close()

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
        if self._using.acquire(timeout=3) and self._view:
            self._view.close()

    def _refresh(self, shown: DisplayFrame) -> None:
        started_s = time.monotonic()
        self._rested_s = float("inf")
        try:
            assert isinstance(shown.frame, Frame)  # Only a played file has others.
            with self.using(shown.session) as view:
                pixels = view.look(shown.frame, self._exposure)
                self.publish(pixels)
                if not self._adjust_exposure(pixels, view.exposure_range):
                    self._settled = Subject(shown)
            rest_s = max(_LEAST_REST_S, time.monotonic() - started_s)
        except Exception as error:
            self.latest = self.latest._replace(error=str(error) or type(error).__name__)
            rest_s = _RETRY_S
        self._rested_s = time.monotonic() + rest_s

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
