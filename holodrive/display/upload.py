"""Frames into a window's texture: from the GPU that holds them, or else from the host."""

from typing import Any

import numpy as np

from holodrive.display.base import VideoFrame
from holodrive.display.window import GlWindow
from holodrive.frame import device_video


class FrameUploader:
    """Close it while the window's context is still current."""

    def __init__(self, window: GlWindow) -> None:
        self._window = window
        self._interop: Any = None

    @property
    def detour(self) -> str | None:
        """Why a GPU's frames have to pass through the host, if they do."""
        return self._interop and self._interop.failure

    def upload(self, frame: VideoFrame) -> None:
        if (video := device_video(frame)) and video.reaches_opengl:
            if self._interop is None:
                from holodrive.backends.cuda.interop import Interop

                self._interop = Interop()
            if video.size != self._window.texture_size:
                self._window.upload(np.zeros((*video.size[::-1], 3), np.uint8))
            if self._interop.upload(video):
                return
        self._window.upload(frame.rgb)

    def close(self) -> None:
        if self._interop is not None:
            self._interop.close()
