"""What this computer offers holodrive. A part that fails is a finding, and never an error."""

import os
import platform
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from holodrive import __version__
from holodrive.backends.cuda import installation
from holodrive.backends.cuda.readiness import first_line, readiness
from holodrive.display.monitors import NoDisplayError, connected_monitors, windowing
from holodrive.pipeline import Pipeline
from holodrive.session import Session
from holodrive.sources.offered import as_scene
from holodrive.system.optical_system import OpticalSystem

if TYPE_CHECKING:
    from holodrive.display.window import GlWindow

FORMAT_VERSION = 1
_PACKAGES = (
    *("numpy", "scipy", "numba", "pillow", "av", "glfw", "PyOpenGL", "pydantic"),
    *("fastapi", "distributed", "cuda-bindings"),
    *installation.CUPY_PACKAGES,
    *(name + cuda for name in installation.CUDA_13_LIBRARIES for cuda in ("", "-cu12")),
)

TIMED_SIZE, _CHECKED_SIZE = (1024, 1024), (160, 120)
_BRIEF: dict[str, Any] = {"steps": 2, "effort": 0.05}
_VARIANTS: dict[str, dict[str, Any]] = {
    "adaptive, 4 sets": {"name": "adaptive", "sets": 4},
    "hybrid, shaped": {"name": "hybrid", "shaping": True},
}
"""Settings under which an algorithm takes other kernels."""

_MARGIN_DB = 1.0
"""Feedback and descent amplify rounding, so their pictures are compared and not their bits."""


def diagnose() -> dict[str, Any]:
    """Plain data, with no names of users or computers. Call it on the main thread."""
    cuda = readiness()
    return {
        "format_version": FORMAT_VERSION,
        "holodrive": __version__,
        "python": f"{platform.python_implementation()} {platform.python_version()}",
        "system": platform.platform(),
        "cores": os.cpu_count(),
        "packages": installation.installed(_PACKAGES),
        "backends": {"numpy": {"ok": True}, "cpu": _tried(_cpu), "cuda": _cuda()},
        "auto": "cpu" if cuda.problem else "cuda",
        **_desktop(),
    }


def try_algorithms(backend: str) -> Iterator[dict[str, Any]]:
    """Each algorithm on that back end: its picture against the reference's, and its time."""
    from holodrive.algorithms.registry import ALGORITHMS

    for name, settings in ({name: {"name": name} for name in ALGORITHMS} | _VARIANTS).items():
        patch = {"backend": backend, "algorithm": _BRIEF | settings}
        yield {"name": name, **patch, **_tried(_algorithm, Session().patched(patch))}


def _algorithm(session: Session) -> dict[str, Any]:
    from holodrive.realtime.choose.tuning import time_frames
    from holodrive.simulation.simulator import Simulator

    small = session.patched({"device": {"size": _CHECKED_SIZE}})
    frames, scores = [], []
    for each in small, small.patched({"backend": "numpy"}):
        with Pipeline(OpticalSystem.of(each)) as pipeline:
            pipeline.set_target(scene := as_scene("pattern:photo", pipeline.system.layout))
            frames.append(pipeline.frame(0).rgb)
        scores.append(Simulator(each).look(frames[-1], scene).figures["psnr_db"])
    with Pipeline(OpticalSystem.of(session.patched({"device": {"size": TIMED_SIZE}}))) as pipeline:
        scene = as_scene("pattern:photo", pipeline.system.layout)
        frame_s = time_frames(pipeline, scene, moving=True)
        pipeline.backend.stopwatch.start()
        pipeline.frame(0)
        stages_s = pipeline.backend.stopwatch.stop()
    ours, reference = (score or 0.0 for score in scores)
    found = {
        "psnr_db": ours,
        "reference_psnr_db": reference,
        "differing_bits": float(np.unpackbits(frames[0] ^ frames[1]).mean()),
        "timed_size": TIMED_SIZE,
        "frame_ms": 1000 * frame_s,
        "stages_ms": {stage: 1000 * seconds for stage, seconds in stages_s.items()},
    }
    worse = not ours > reference - _MARGIN_DB
    return found | (_failed("its picture is worse than the reference's") if worse else {})


def _tried(check: Callable[..., dict[str, Any]], *arguments: Any) -> dict[str, Any]:
    try:
        return {"ok": True, **check(*arguments)}
    except NoDisplayError as error:
        return _failed(error.reason)
    except Exception as error:
        return _failed(first_line(error))


def _failed(problem: str) -> dict[str, Any]:
    return {"ok": False, "problem": problem}


def _cpu() -> dict[str, Any]:
    from holodrive.engine import Engine
    from holodrive.kernels.pool import thread_count

    Engine(size=(64, 48), backend="cpu").close()
    return {"threads": thread_count()}


def _cuda() -> dict[str, Any]:
    cuda, driver = readiness(), installation.driver_version()
    found: dict[str, Any] = {"ok": True}
    if cuda.problem:
        found = {**_failed(cuda.problem), "remedy": cuda.remedy}
    found |= {
        "driver": driver and _dotted(driver),
        "differing_bits": cuda.differing and max(cuda.differing.values()),
        "self_check": cuda.differing,
    }
    if not cuda.absent:
        for facts in (_gpu, _libraries):
            found |= {k: v for k, v in _tried(facts).items() if k not in ("ok", "problem")}
    return found


def _gpu() -> dict[str, Any]:
    import cupy

    device = cupy.cuda.Device()
    properties = cupy.cuda.runtime.getDeviceProperties(device.id)
    name, size_gib = properties["name"].decode(), properties["totalGlobalMem"] / 2**30
    return {"gpu": f"{name}, sm_{device.compute_capability}, {size_gib:.1f} GiB"}


def _libraries() -> dict[str, Any]:
    import cupy

    return {
        "runtime": _dotted(cupy.cuda.runtime.runtimeGetVersion()),
        "nvrtc": "{}.{}".format(*cupy.cuda.nvrtc.getVersion()),
        "cufft": cupy.cuda.cufft.getVersion(),
    }


def _dotted(version: int) -> str:
    return f"{version // 1000}.{version % 1000 // 10}"


def _desktop() -> dict[str, Any]:
    lacking = "the cuda back end" if readiness().problem else "OpenGL"
    found: dict[str, Any] = {"interop": _failed(f"it needs {lacking}"), "monitors": []}

    def look() -> dict[str, Any]:
        with windowing():
            keys = ("index", "name", "size", "position", "refresh_hz", "bits")
            found["monitors"] = [{k: getattr(m, k) for k in keys} for m in connected_monitors()]
            from OpenGL import GL

            from holodrive.display.window import GlWindow

            window = GlWindow("holodrive doctor", (64, 64), "exact.frag", {})
            if not readiness().problem:
                found["interop"] = _tried(_interop, window)
            names = {"vendor": GL.GL_VENDOR, "renderer": GL.GL_RENDERER, "version": GL.GL_VERSION}
            return {k: GL.glGetString(name).decode(errors="replace") for k, name in names.items()}

    return {"opengl": _tried(look), **found}


def _interop(window: "GlWindow") -> dict[str, Any]:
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
                    return _failed("the texture differs from the frame; please report this")
        finally:
            uploader.close()
    detour = uploader.detour
    return _failed(f"{detour}, so frames pass through host memory") if detour else {}
