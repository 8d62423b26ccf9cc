"""Frames from CUDA into an OpenGL texture, without a visit to the host.

Pixel buffers stay mapped into CUDA, and are lent to the back end as its surfaces, so the fused
kernel writes straight into them. One is unmapped only while OpenGL reads it. Everything here runs
on the thread whose OpenGL context is current.
"""

import logging
from collections import deque
from typing import Any

import cupy
import numpy as np
from OpenGL import GL
from OpenGL.error import GLError

from holodrive.backends.cuda.installation import install_advice
from holodrive.backends.cuda.runtime import CudaRuntime
from holodrive.backends.gpu.memory import empty
from holodrive.backends.gpu.readiness import first_line
from holodrive.backends.gpu.runtime import Array
from holodrive.backends.gpu.video import GpuVideo, Surface, VideoPool
from holodrive.errors import HolodriveError

log = logging.getLogger(__name__)

LENT_BUFFERS = 5
"""Two frames on their way, the one on the screen, the one before it, and one for a preview."""


class PixelBuffer(Surface):
    """A surface in an OpenGL buffer. Make and use it inside `queue.working`."""

    def __init__(self, size: tuple[int, int], home: deque[Surface], queue: CudaRuntime) -> None:
        self._size, self._queue = size, queue
        self._name = int(GL.glGenBuffers(1))
        self._resource: Any = None
        try:
            GL.glBindBuffer(GL.GL_PIXEL_UNPACK_BUFFER, self._name)
            try:
                length = 4 * size[0] * size[1]
                GL.glBufferData(GL.GL_PIXEL_UNPACK_BUFFER, length, None, GL.GL_STREAM_COPY)
            finally:
                GL.glBindBuffer(GL.GL_PIXEL_UNPACK_BUFFER, 0)
            # No flags: with WRITE_DISCARD, a frame that is still held would not survive mapping.
            [self._resource] = _driver("cuGraphicsGLRegisterBuffer", self._name, 0)
            super().__init__(self._map(), home)
        except BaseException:
            self._delete()
            raise

    def to_texture(self) -> None:
        """Copy to the bound texture, after the CUDA work that fills the buffer."""
        with self.using(self._queue):
            self._unmap()
            GL.glBindBuffer(GL.GL_PIXEL_UNPACK_BUFFER, self._name)
            try:
                layout = GL.GL_RGBA, GL.GL_UNSIGNED_BYTE
                GL.glTexSubImage2D(GL.GL_TEXTURE_2D, 0, 0, 0, *self._size, *layout, None)
            finally:
                GL.glBindBuffer(GL.GL_PIXEL_UNPACK_BUFFER, 0)
                self.words = self._map()

    def close(self) -> None:
        """Become plain device memory, since a frame may be held here or be half written."""
        with self.using(self._queue) as words:
            self.words = empty(self._queue, words.shape, words.dtype)
            self._queue.copy(words, self.words)
            self._unmap()
        self.wait(self._queue)
        self._delete()

    def _map(self) -> Array:
        _driver("cuGraphicsMapResources", 1, self._resource, self._queue.stream.ptr)
        address, length = _driver("cuGraphicsResourceGetMappedPointer", self._resource)
        memory = cupy.cuda.UnownedMemory(int(address), length, None, self._queue.device.id)
        return Array(cupy.cuda.MemoryPointer(memory, 0), self._size[::-1], np.dtype(np.uint32))

    def _unmap(self) -> None:
        _driver("cuGraphicsUnmapResources", 1, self._resource, self._queue.stream.ptr)

    def _delete(self) -> None:
        try:
            if self._resource is not None:
                _driver("cuGraphicsUnregisterResource", self._resource)
        finally:
            GL.glDeleteBuffers(1, [self._name])


class Interop:
    """One OpenGL context's pixel buffers. Close it before the context goes."""

    def __init__(self) -> None:
        self.failure: str | None = None
        """Why frames take the way through the host, if they do."""
        self._pool: VideoPool | None = None
        self._queue: Any = None
        self._buffers: list[PixelBuffer] = []
        self._free: deque[Surface] = deque()

    def upload(self, video: GpuVideo) -> bool:
        """Fill the bound texture, which has the frame's size. False: upload it from the host."""
        with video.holding() as surface:
            if surface is None or self.failure or not self._connect(video.pool):
                return False
            with self._queue.working():
                self._buffer_with(surface).to_texture()
            return True

    def close(self) -> None:
        pool, buffers = self._pool, self._buffers
        self._pool, self._buffers = None, []
        if pool is not None:
            pool.lent = deque()
        for buffer in buffers:
            with self._queue.working():
                buffer.close()
        self._free = deque()

    def _buffer_with(self, surface: Surface) -> PixelBuffer:
        """A frame made while no pixel buffer was free is copied to one that is never lent."""
        if isinstance(surface, PixelBuffer) and surface in self._buffers:
            return surface
        queue, spare = self._queue, self._buffers[0]
        with surface.using(queue) as source, spare.using(queue) as destination:
            queue.copy(source, destination)
        return spare

    def _connect(self, pool: VideoPool) -> bool:
        """Lend the buffers to the back end that made the latest frame."""
        old = self._pool
        if old and _place(old) != _place(pool):
            self.close()
        self._pool = pool
        try:
            if not self._buffers:
                self._register(pool)
        except (HolodriveError, GLError, ImportError, RuntimeError) as error:
            self.close()
            self.failure = first_line(error)
            log.warning(
                f"Frames reach the screen through host memory, which is slower: {self.failure}."
                f" {_remedy(error)}"
            )
            return False
        pool.lent = self._free
        return True

    def _register(self, pool: VideoPool) -> None:
        self._queue = pool.gpu.runtime.another()
        with self._queue.working():
            for _ in range(1 + LENT_BUFFERS):
                self._buffers.append(PixelBuffer(pool.size, self._free, self._queue))
        self._free.extend(self._buffers[1:])


def _driver(name: str, *arguments: Any) -> list[Any]:
    """Call NVIDIA's bindings, which return a status and then their results."""
    from cuda.bindings import driver

    status, *results = getattr(driver, name)(*arguments)
    if status != driver.CUresult.CUDA_SUCCESS:
        raise HolodriveError(f"{name} failed with {status.name}")
    return results


def _place(pool: VideoPool) -> tuple[tuple[int, int], int]:
    assert isinstance(pool.gpu.runtime, CudaRuntime)
    return pool.size, pool.gpu.runtime.device.id


def _remedy(error: Exception) -> str:
    if isinstance(error, ImportError):
        return install_advice()
    return "The display is probably on another GPU; see docs/gpu.md."
