"""OpenGL, the monitors, and CUDA's path to them."""

from typing import TYPE_CHECKING

import numpy as np

from holodrive.backends.cuda.readiness import readiness
from holodrive.diagnosis.findings import Finding, failed, tried
from holodrive.display.monitors import connected_monitors, windowing

if TYPE_CHECKING:
    from holodrive.display.window import GlWindow


def desktop() -> Finding:
    lacking = "the cuda back end" if readiness().problem else "OpenGL"
    found: Finding = {"interop": failed(f"it needs {lacking}"), "monitors": []}

    def look() -> Finding:
        with windowing():
            keys = ("index", "name", "size", "position", "refresh_hz", "bits")
            found["monitors"] = [{k: getattr(m, k) for k in keys} for m in connected_monitors()]
            from OpenGL import GL

            from holodrive.display.window import GlWindow

            window = GlWindow("holodrive doctor", (64, 64), "exact.frag", {})
            if not readiness().problem:
                found["interop"] = tried(_interop, window)
            names = {"vendor": GL.GL_VENDOR, "renderer": GL.GL_RENDERER, "version": GL.GL_VERSION}
            return {k: GL.glGetString(name).decode(errors="replace") for k, name in names.items()}

    return {"opengl": tried(look), **found}


def _interop(window: "GlWindow") -> Finding:
    """Read back a frame that was copied to a pixel buffer, then one that was made in one."""
    from OpenGL import GL

    from holodrive.display.upload import FrameUploader
    from holodrive.engine import Engine

    uploader = FrameUploader(window)
    GL.glPixelStorei(GL.GL_PACK_ALIGNMENT, 1)
    with Engine(size=(100, 54), backend="cuda") as engine:
        engine.set_target(np.eye(8))
        try:
            for index in range(2):
                uploader.upload(frame := engine.frame(index))
                shown = GL.glGetTexImage(GL.GL_TEXTURE_2D, 0, GL.GL_RGB, GL.GL_UNSIGNED_BYTE)
                if bytes(shown) != frame.rgb.tobytes():
                    return failed("the texture differs from the frame; please report this")
        finally:
            uploader.close()
    detour = uploader.detour
    return failed(f"{detour}, so frames pass through host memory") if detour else {}
