"""Cameras and screens: always the newest frame, and never a backlog."""

import logging
import threading
import time

import av
from av.container import InputContainer

from holodrive.errors import HolodriveError, InputError
from holodrive.files.pictures.containers import copied_packet, decode_packet
from holodrive.sources.capture import Capture
from holodrive.sources.frames import FrameConverter
from holodrive.sources.source import Scenes, Source, TimedScene

log = logging.getLogger(__name__)

RETRY_S = 0.5
SILENCE_S = 5.0
"""A device that sends nothing for this long is reported."""


class Live(Source):
    """A thread drains the device and keeps one frame, which is converted only when asked for."""

    live = endless = True

    def __init__(self, capture: Capture, *, patient: bool = True) -> None:
        """If `patient`, it waits for a lost device to return. Otherwise `next` raises."""
        super().__init__()
        self._capture, self._patient = capture, patient
        try:
            container = capture.open()
        except (av.FFmpegError, OSError, ValueError) as error:
            raise InputError(
                f"Cannot open {capture.name}: {_reason(error)}. {capture.remedy}"
            ) from error
        self._period_s = 1 / float(container.streams.video[0].average_rate or 30)
        self._newest: tuple[av.VideoFrame, float] | None = None
        self._arrival = threading.Condition()
        self._lost = False
        # A daemon, because nothing can interrupt a driver that never returns from a read.
        self._thread = threading.Thread(
            target=self._run, args=(container,), name="holodrive-capture", daemon=True
        )
        self._thread.start()

    def close(self) -> None:
        self._closed.set()
        with self._arrival:
            self._arrival.notify_all()
        super().close()
        self._thread.join(0.5)

    def _play(self) -> Scenes:
        convert, started = FrameConverter(), False
        while True:
            with self._arrival:
                self._arrival.wait_for(
                    lambda: self._newest or self._closed.is_set(), SILENCE_S + self._period_s
                )
                newest, self._newest = self._newest, None
            if self._closed.is_set():
                return
            if newest:
                started = True
                yield TimedScene(convert(newest[0]), newest[1], self._period_s)
            elif started and self._patient:
                self._report_loss("it sends no frames")
            else:
                raise HolodriveError(
                    f"{self._capture.name} sends no frames. {self._capture.remedy}"
                )

    def _run(self, container: InputContainer | None) -> None:
        while not self._closed.is_set():
            try:
                with container or self._capture.open() as device:
                    self._drain(device)
                self._report_loss("its stream ended")
            except (av.FFmpegError, OSError) as error:
                self._report_loss(_reason(error))
            container = None
            self._closed.wait(RETRY_S)
        if container:
            container.close()

    def _drain(self, device: InputContainer) -> None:
        stream = device.streams.video[0]
        while not self._closed.is_set():
            try:
                packet = next(device.demux(stream))
            except BlockingIOError:  # AVFoundation has nothing yet, and does not wait.
                self._closed.wait(0.002)
                continue
            if not packet.size and packet.pts is None:
                return
            captured = time.perf_counter()
            if self._capture.format == "v4l2":
                # Its packets point into the driver's memory, which goes when the camera does.
                packet = copied_packet(packet)
            for frame in filter(None, decode_packet(stream, packet) if packet.size else ()):
                self._offer(frame, captured)

    def _offer(self, frame: av.VideoFrame, captured: float) -> None:
        if self._lost:
            self._lost = False
            log.info("%s is back.", self._capture.name)
        with self._arrival:
            self._newest = frame, captured
            self._arrival.notify_all()

    def _report_loss(self, reason: str) -> None:
        if not self._lost and not self._closed.is_set():
            self._lost = True
            log.warning(
                "Lost %s: %s. Its last frame is held until it returns.", self._capture.name, reason
            )


def _reason(error: Exception) -> str:
    return getattr(error, "strerror", None) or str(error)
