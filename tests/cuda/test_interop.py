"""The interop's real code, with a real OpenGL context, read back from the X server's screen."""

import json
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from holodrive import Session
from holodrive.display.base import DisplayFrame
from holodrive.display.choose import open_display
from holodrive.realtime.present.playback import StoredFrame
from tests.cuda.standin import bindings, machine, shim
from tests.display.conftest import screen  # noqa: F401
from tests.gpu.support import SIZE, assert_alike, engine, made, noise
from tests.realtime.support import Command

pytestmark = pytest.mark.display

AT_CORNER = Session().patched({"output": {"position": [0, 0]}})
WITH_STAND_IN = f"""
import os, sys
sys.path.insert(0, {str(Path(__file__).parents[2])!r})
os.environ[{shim.FOLDER_VARIABLE!r}] = sys.argv.pop(1)
from holodrive.cli import main
from tests.cuda.standin import installed
with installed():
    main()
"""


@pytest.fixture
def slm(fake, screen, monkeypatch):  # noqa: F811
    """Opens the window, and yields a function that shows a frame and returns what is seen."""
    monkeypatch.setenv("DISPLAY", screen.display)
    monkeypatch.delenv("WAYLAND_DISPLAY", raising=False)

    @contextmanager
    def opened():
        with open_display(0, None) as display:

            def show(frame, size=SIZE):
                display.load(DisplayFrame(frame, None, AT_CORNER))
                display.swap()
                display.poll()
                # A round trip to the X server, which has then drawn the frame.
                assert display._window.framebuffer_size
                return screen.pixels()[: size[1], : size[0]].copy()

            yield show
        assert not bindings.registered

    return opened


def test_frames_are_made_in_pixel_buffers_and_never_visit_the_host(slm, tally):
    with engine(algorithm={"name": "hybrid"}) as maker, slm() as show:
        maker.set_target(noise())
        seen = [show(maker.frame(0))]
        tally.clear()
        waiting = [maker.frame(1)]
        for index in range(2, 14):
            waiting.append(maker.frame(index))
            seen.append(show(waiting.pop(0)))
        assert tally["bytes down"] == tally["bytes copied"] == tally["stream waits"] == 0
        for index, pixels in enumerate(seen):
            assert np.array_equal(pixels, maker.frame(index).rgb)
    assert len({pixels.tobytes() for pixels in seen}) == 13


def test_a_shown_frame_can_be_previewed_and_outlives_the_window(slm):
    with engine() as maker:
        maker.set_target(noise())
        with slm() as show:
            frames = []
            for index in range(16):  # More than there are pixel buffers.
                frames.append(maker.frame(index))
                frames[-1].seen = show(frames[-1])
            assert np.array_equal(show(frames[2]), frames[2].rgb)
            assert np.array_equal(show(frames[1]), frames[1].seen)
        frames.append(maker.frame(16))
        assert_alike(frames.pop(), made("numpy", noise(), 16))
        assert all(np.array_equal(frame.rgb, frame.seen) for frame in frames)


def test_the_window_may_close_while_a_frame_is_half_made(slm, monkeypatch):
    color = {"optics": {"wavelengths_nm": [638, 520, 450]}}
    with engine(**color) as maker:
        maker.set_target(noise())
        backend, (red, *others) = maker._pipeline.backend, maker._pipeline.solver.fitted_pictures
        method = maker._pipeline.solver.methods[0]
        with slm() as show:
            show(maker.frame(0))
            canvas = backend.canvas()
            method.draw(red, 1, canvas)
        for target in others:
            method.draw(target, 1, canvas)
        assert np.array_equal(backend.finish(canvas), maker.frame(1).rgb)


def test_engines_sizes_and_stored_frames_may_follow_each_other(slm):
    stored = StoredFrame(noise(shape=(9, 13, 3)), 0)
    with slm() as show:
        for seed, size in enumerate([SIZE, SIZE, (51, 80)]):
            with engine(device={"size": size}, algorithm={"seed": seed}) as maker:
                maker.set_target(noise())
                for index in range(3):
                    frame = maker.frame(index)
                    assert np.array_equal(show(frame, size), frame.rgb)
                last = maker.frame(3)
            assert np.array_equal(show(last, size), last.rgb)
            assert np.array_equal(show(stored, (13, 9)), stored.rgb)


def refused_after(count):
    def register(buffer, flags):
        if len(bindings.registered) < count:
            return bindings.cuGraphicsGLRegisterBuffer(buffer, flags)
        return bindings.CUresult.CUDA_ERROR_UNKNOWN, None

    return register


@pytest.mark.parametrize("registered", [0, 3, None], ids=["other GPU", "midway", "no bindings"])
def test_without_interop_frames_go_through_the_host_and_it_is_said_once(
    slm, monkeypatch, caplog, registered
):
    with monkeypatch.context() as patch, engine() as maker, slm() as show:
        if registered is None:
            patch.setitem(sys.modules, "cuda.bindings", None)
        else:
            driver = sys.modules["cuda.bindings.driver"]
            patch.setattr(driver, "cuGraphicsGLRegisterBuffer", refused_after(registered))
        maker.set_target(noise())
        for index in range(3):
            assert np.array_equal(show(maker.frame(index)), maker.frame(index).rgb)
        machine.catch_up()
    [notice] = [text for text in caplog.messages if "host memory" in text]
    assert ("pip install" if registered is None else "CUDA_ERROR_UNKNOWN") in notice


def run(folder, display, *arguments):
    command = [sys.executable, "-c", WITH_STAND_IN, str(shim.folder())]
    return Command(folder, *arguments, display=display, command=command)


def test_project_shows_cuda_frames_bit_for_bit(fake, screen, tmp_path):  # noqa: F811
    patch = {"algorithm": {"reseed": False}, "output": {"position": [0, 0]}}
    with engine(source="pattern:grid", **patch) as maker:
        (tmp_path / "lab.yaml").write_text(maker.session.to_yaml())
        expected = maker.frame(0).rgb
    arguments = "project", "lab.yaml", "--monitor", 0, "--stats", "stats.json"
    with run(tmp_path, screen.display, *arguments) as project:
        project.until(lambda: np.array_equal(screen.pixels()[: SIZE[1], : SIZE[0]], expected))
        project.says("Swaps do not follow")
        screen.press_escape()
        assert project.finish() == 0, project.output
    assert "host memory" not in project.output
    assert 0 < json.loads((tmp_path / "stats.json").read_text())["laser_power"] < 1


def test_the_doctor_tries_the_interop(fake, screen, tmp_path):  # noqa: F811
    with run(tmp_path, screen.display, "doctor") as doctor:
        assert doctor.finish() == 0
    report = {line[:12].strip(): line[12:] for line in doctor.output.splitlines()}
    assert report["Self-check"].startswith("passed") and report["auto"].startswith("uses cuda")
    assert report["Interop"].startswith("ok") and "Mesa" in report["OpenGL"]
    assert "333x251" in report["Monitors"]
