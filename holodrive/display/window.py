"""An OpenGL window that draws one texture."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import glfw
import numpy as np
from OpenGL import GL
from OpenGL.GL.shaders import compileShader

from holodrive.display.monitors import NoDisplayError, last_error


def shader_source(name: str) -> str:
    """A wheel holds the shaders inside the package; a checkout holds them beside it."""
    package = Path(__file__).resolve().parents[1]
    folder = package / "shaders" if (package / "shaders").is_dir() else package.parent / "shaders"
    return (folder / name).read_text(encoding="utf-8")


class GlWindow:
    """A hidden window with its context current. It lasts until `windowing` ends."""

    def __init__(
        self, title: str, size: tuple[int, int], shader: str, hints: Mapping[int, int]
    ) -> None:
        glfw.default_window_hints()
        for hint, value in {**_HINTS, **hints}.items():
            glfw.window_hint(hint, value)
        self.handle = glfw.create_window(*size, title, None, None)
        if not self.handle:
            raise NoDisplayError(last_error())
        glfw.make_context_current(self.handle)
        glfw.set_key_callback(self.handle, _close_on_key)
        for feature in (GL.GL_DITHER, GL.GL_MULTISAMPLE, GL.GL_FRAMEBUFFER_SRGB, GL.GL_BLEND):
            GL.glDisable(feature)
        GL.glClearColor(0, 0, 0, 1)
        GL.glBindVertexArray(GL.glGenVertexArrays(1))
        self._corner = GL.glGetUniformLocation(_use_program(shader), "corner")
        GL.glBindTexture(GL.GL_TEXTURE_2D, GL.glGenTextures(1))
        GL.glTexParameteri(GL.GL_TEXTURE_2D, GL.GL_TEXTURE_MIN_FILTER, GL.GL_LINEAR)
        for axis in (GL.GL_TEXTURE_WRAP_S, GL.GL_TEXTURE_WRAP_T):
            GL.glTexParameteri(GL.GL_TEXTURE_2D, axis, GL.GL_CLAMP_TO_EDGE)
        GL.glPixelStorei(GL.GL_UNPACK_ALIGNMENT, 1)  # Rows of RGB bytes have no padding.
        self.texture_size = (0, 0)

    @property
    def closed(self) -> bool:
        return bool(glfw.window_should_close(self.handle))

    @property
    def framebuffer_size(self) -> tuple[int, int]:
        return glfw.get_framebuffer_size(self.handle)

    def upload(self, rgb: np.ndarray) -> None:
        """Make an (H, W, 3) uint8 array the texture."""
        size, layout = (rgb.shape[1], rgb.shape[0]), (GL.GL_RGB, GL.GL_UNSIGNED_BYTE)
        if size != self.texture_size:
            GL.glTexImage2D(GL.GL_TEXTURE_2D, 0, GL.GL_RGB8, *size, 0, *layout, None)
            self.texture_size = size
        pixels: Any = np.ascontiguousarray(rgb)
        GL.glTexSubImage2D(GL.GL_TEXTURE_2D, 0, 0, 0, *size, *layout, pixels)

    def draw(self, corner: tuple[int, int], size: tuple[int, int], surface_height: int) -> None:
        """Draw the texture over black in the back buffer. `corner` counts from the top left."""
        GL.glClear(GL.GL_COLOR_BUFFER_BIT)
        GL.glViewport(corner[0], surface_height - corner[1] - size[1], *size)
        GL.glUniform2i(self._corner, *corner)
        GL.glDrawArrays(GL.GL_TRIANGLES, 0, 3)

    def swap(self) -> None:
        glfw.swap_buffers(self.handle)
        # Drivers queue several swaps and return at once. Waiting keeps latency low and true.
        GL.glFinish()


_HINTS: dict[int, int] = {
    glfw.CONTEXT_VERSION_MAJOR: 3,
    glfw.CONTEXT_VERSION_MINOR: 3,
    glfw.OPENGL_PROFILE: glfw.OPENGL_CORE_PROFILE,
    glfw.OPENGL_FORWARD_COMPAT: True,
    glfw.DEPTH_BITS: 0,
    glfw.STENCIL_BITS: 0,
    glfw.SAMPLES: 0,
    glfw.VISIBLE: False,
}


def _use_program(fragment_shader: str) -> int:
    program = GL.glCreateProgram()
    stages = {"cover.vert": GL.GL_VERTEX_SHADER, fragment_shader: GL.GL_FRAGMENT_SHADER}
    for name, stage in stages.items():
        GL.glAttachShader(program, compileShader(shader_source(name), stage))
    GL.glLinkProgram(program)
    if not GL.glGetProgramiv(program, GL.GL_LINK_STATUS):
        raise NoDisplayError(f"the driver refused the shaders: {GL.glGetProgramInfoLog(program)}")
    GL.glUseProgram(program)
    return program


def _close_on_key(window: Any, key: int, _scancode: int, action: int, modifiers: int) -> None:
    interrupt = key == glfw.KEY_C and modifiers & glfw.MOD_CONTROL
    if action == glfw.PRESS and (key == glfw.KEY_ESCAPE or interrupt):
        glfw.set_window_should_close(window, True)
