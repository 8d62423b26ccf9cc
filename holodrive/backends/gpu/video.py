"""Video frames in device memory. One visits the host only when its pixels are asked for there."""

import threading
import weakref
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from holodrive.backends.gpu.gpu import Gpu
from holodrive.backends.gpu.memory import Pinned, empty
from holodrive.backends.gpu.runtime import Array, Runtime

MOST_SURFACES = 8
"""A caller who holds more frames than this has the oldest moved to the host."""

SURFACE_BYTES = 256 << 20
"""The same limit for large frames, down to three of them."""


class Surface:
    """(H, W) uint32 words for one frame at a time. While free, it waits in `home`."""

    def __init__(self, words: Array, home: deque["Surface"]) -> None:
        self.words, self.home = words, home
        self._lock = threading.Lock()
        self._used: Any = None

    @contextmanager
    def using(self, queue: Runtime) -> Iterator[Array]:
        """Work queued there meanwhile follows all earlier uses, on any queue.

        A pixel buffer's words may move between uses, so keep none.
        """
        with self._lock:
            if self._used is not None:
                queue.follow(self._used)
            try:
                yield self.words
            finally:
                self._used = queue.mark()

    def wait(self, queue: Runtime) -> None:
        if self._used is not None:
            queue.wait(self._used)


class GpuVideo:
    """A canvas, and then a finished frame. It has a surface to itself until it is read or freed."""

    def __init__(self, pool: "VideoPool", surface: Surface) -> None:
        self.pool, self.size = pool, pool.size
        self.finished, self.reaches_opengl = False, pool.gpu.runtime.name == "cuda"
        self._surface: Surface | None = surface
        self._release = weakref.finalize(self, surface.home.append, surface)
        self._lock = threading.Lock()
        self._written = False
        self._rgb: np.ndarray | None = None

    @contextmanager
    def writing(self) -> Iterator[tuple[Array, bool]]:
        """The words, and whether they hold bits of this frame already."""
        assert self._surface is not None
        with self._surface.using(self.pool.gpu.runtime) as words:
            yield words, self._written
        self._written = True

    @contextmanager
    def holding(self) -> Iterator[Surface | None]:
        """Keep the frame from moving. None means that it is on the host."""
        with self._lock:
            yield self._surface

    def wait(self) -> None:
        """Return when this frame is ready for the screen: on the host, if it must go that way."""
        if not self.reaches_opengl:
            self.rgb()
        elif surface := self._surface:
            surface.wait(self.pool.gpu.runtime)

    def rgb(self) -> np.ndarray:
        """(H, W, 3) uint8 on the host."""
        with self._lock:
            if self._rgb is None:
                assert self._surface is not None
                self._rgb, self._surface = self.pool.download(self._surface), None
                self._release()
            return self._rgb

    def __array__(self, dtype: np.dtype | None = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.rgb(), dtype, copy=copy)


class VideoPool:
    """Hands out surfaces: the pixel buffers that a display has lent, or else plain memory."""

    def __init__(self, size: tuple[int, int], gpu: Gpu) -> None:
        self.size, self.gpu = size, gpu
        self.lent: deque[Surface] = deque()
        self._free: deque[Surface] = deque()
        self._spare = min(max(SURFACE_BYTES // (4 * size[0] * size[1]), 3), MOST_SURFACES)
        self._holders: dict[Surface, weakref.ref[GpuVideo]] = {}
        # Downloads have their own queue, so that they do not wait behind the next frame.
        self._reader = Gpu(gpu.runtime.another(), gpu.stopwatch)
        self._downloading = threading.Lock()
        self._bytes, self._pinned = self._reader.scratch(), Pinned(self._reader.runtime)

    def take(self) -> GpuVideo:
        surface = self._free_surface()
        video = GpuVideo(self, surface)
        self._holders.pop(surface, None)
        self._holders[surface] = weakref.ref(video)
        return video

    def download(self, surface: Surface) -> np.ndarray:
        (width, height), reader = self.size, self._reader
        with self._downloading:
            rgb = self._bytes.view((height, width, 3), np.uint8)
            timed = reader.stopwatch.queued("download", reader.runtime)
            with surface.using(reader.runtime) as words, timed:
                reader.launch("words_to_rgb", (3 * width, height), rgb, words, width, height)
                staged = self._pinned.request(rgb)
            self._pinned.wait()
            return staged.copy()

    def close(self) -> None:
        """Frames that are still held move to the host."""
        for video in self._finished():
            video.rgb()
        self._holders.clear()
        self._free.clear()
        self.lent = deque()
        with self._downloading:
            del self._bytes, self._pinned
            self._reader.close()

    def _free_surface(self) -> Surface:
        with suppress(IndexError):  # Testing first would race with a display that takes them back.
            return self.lent.popleft()
        if not self._spare:
            for video in self._finished():
                if not self._free:
                    video.rgb()
        if self._free:
            return self._free.pop()
        surface = Surface(empty(self.gpu.runtime, self.size[::-1], np.uint32), self._free)
        self._spare = max(self._spare - 1, 0)
        return surface

    def _finished(self) -> list[GpuVideo]:
        """The finished frames that someone holds, oldest first."""
        videos = (holder() for holder in self._holders.values())
        return [video for video in videos if video and video.finished]
