"""Decoded video frames to pictures, read as players read them."""

import logging

import av
import numpy as np
from av.video.reformatter import VideoReformatter

from holodrive.files.formats import check_size
from holodrive.files.pictures.cropping import WHOLE, Crop
from holodrive.files.pictures.decoded import frame_values
from holodrive.files.pictures.images import CURVE_WARNINGS, CURVES
from holodrive.files.pictures.pixels import over_black
from holodrive.targets.scene import Picture

log = logging.getLogger(__name__)


class FrameConverter:
    """Converts one stream's frames, whose size and format may change on the way."""

    def __init__(self, pixel_aspect: float = 1.0, crop: Crop = WHOLE) -> None:
        self.pixel_aspect, self._crop = pixel_aspect, crop
        self._reformatter = VideoReformatter()
        self._display: np.ndarray | None = None

    def __call__(self, frame: av.VideoFrame) -> Picture:
        """The pixels are a view of FFmpeg's own buffer, so rows may be padded or turned."""
        if self._display is None:
            # Once only: reading side data ties the frame into a cycle that delays its release.
            self._display = _display_matrix(frame)
            if curve := CURVES.get(frame.color_trc):
                log.warning("This video %s", CURVE_WARNINGS[curve])
        check_size(frame.width, frame.height)
        pixels = frame_values(frame, self._reformatter)[self._crop]
        if pixels.shape[2:] == (4,):
            pixels = over_black(pixels)
        return self._upright(pixels, self._display)

    def _upright(self, pixels: np.ndarray, display: np.ndarray) -> Picture:
        """The display matrix sends the pixel (x, y) to (x, y) @ display."""
        aspect = self.pixel_aspect
        if abs(display[0, 1]) > abs(display[0, 0]):
            pixels, display, aspect = pixels.swapaxes(0, 1), display[::-1], 1 / aspect
        across, down = (-1 if step < 0 else 1 for step in display.diagonal())
        return Picture(pixels[::down, ::across], aspect)


def _display_matrix(frame: av.VideoFrame) -> np.ndarray:
    data = frame.side_data.get("DISPLAYMATRIX")
    if data is None:
        return np.eye(2)
    return np.frombuffer(bytes(data), np.int32).reshape(3, 3)[:2, :2].astype(float)
