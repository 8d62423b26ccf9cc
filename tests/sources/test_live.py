import os
import struct
import subprocess
import sys
import threading
import time
from types import SimpleNamespace

import av
import pytest

from holodrive.errors import InputError
from holodrive.sources import live
from holodrive.sources.capture import Capture, camera, cameras, screen
from holodrive.sources.live import Live
from tests.sources.media import opened, step_of, write_steps
from tests.waiting import eventually


@pytest.fixture
def unplugged(tmp_path, caplog, monkeypatch):
    """A camera that sent 20 frames, which nobody has read yet, and was lost."""
    monkeypatch.setattr(live, "RETRY_S", 0.01)
    paths = iter([write_steps(tmp_path / "first.mkv", 20, codec="ffv1")])

    class Camera(Capture):
        def open(self):
            return av.open(str(next(paths, tmp_path / "later.mkv")))

    with Live(Camera("camera:test", "v4l2", "")) as source:
        eventually(lambda: "Lost camera:test" in caplog.text)
        yield source


def test_only_the_newest_frame_is_kept(unplugged):
    item = next(unplugged)
    assert step_of(item) == 19
    assert 0 < time.perf_counter() - item.time_s < 60


def test_a_lost_camera_is_picked_up_again(unplugged, tmp_path):
    next(unplugged)
    write_steps(tmp_path / "new.mkv", 1, codec="ffv1").rename(tmp_path / "later.mkv")
    assert step_of(next(unplugged)) == 0


def test_closing_frees_a_waiting_reader(unplugged):
    next(unplugged)
    reader = threading.Thread(target=list, args=(unplugged,))
    reader.start()
    reader.join(0.1)
    assert reader.is_alive()
    unplugged.close()
    reader.join(3)
    assert not reader.is_alive()


def test_a_missing_camera_is_bad_input(tmp_path):
    with pytest.raises(InputError, match="camera"):
        opened(f"camera:{tmp_path / 'video9'}")


def test_each_system_gets_its_own_device(monkeypatch):
    devices = [
        SimpleNamespace(name="@mic", description="USB Microphone", media_types=["audio"]),
        SimpleNamespace(name="@cam", description="USB Camera", media_types=["video"]),
    ]
    monkeypatch.setattr(av, "enumerate_input_devices", lambda format: devices)
    for capture, expected in [
        (camera("2", None, "linux"), ("v4l2", "/dev/video2")),
        (camera("", None, "win32"), ("dshow", "video=@cam")),
        (camera("usb", None, "win32"), ("dshow", "video=@cam")),
        (camera("1", None, "darwin"), ("avfoundation", "1:none")),
        (screen("1", None, "darwin"), ("avfoundation", "Capture screen 1:none")),
        (screen("", None, "win32"), ("gdigrab", "desktop")),
    ]:
        assert (capture.format, capture.address) == expected
    region = {"framerate": "15", "offset_x": "-8", "offset_y": "2", "video_size": "30x40"}
    assert screen("-8, 2, 30, 40", 15, "win32").options == region
    with pytest.raises(InputError, match="screen:X,Y,W,H"):
        screen("left", None, "linux")


@pytest.mark.skipif(sys.platform == "win32", reason="Video4Linux")
def test_a_webcams_metadata_node_is_neither_listed_nor_opened(tmp_path, monkeypatch):
    # The node's own capabilities as uvcvideo states them, in the order that FFmpeg may find them.
    nodes = {tmp_path / "video11": 0x04A0_0000, tmp_path / "video10": 0x0420_0001}
    for node, capabilities in nodes.items():
        node.write_bytes(struct.pack("84xII12x", 0x84A0_0001, capabilities))

    def query(descriptor, request, answer):
        assert request == 2 << 30 | 104 << 16 | ord("V") << 8
        answer[:] = os.read(descriptor, 104)

    found = [SimpleNamespace(name=str(one), description="C920", media_types=[]) for one in nodes]
    monkeypatch.setattr(av, "enumerate_input_devices", lambda format: found)
    monkeypatch.setattr("fcntl.ioctl", query)
    assert cameras("linux") == [(str(tmp_path / "video10"), "C920")]
    assert camera("c920", None, "linux").address == str(tmp_path / "video10")


@pytest.mark.display
@pytest.mark.skipif(sys.platform != "linux", reason="X11 only")
def test_a_real_screen_is_captured_until_it_goes(monkeypatch, caplog):
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "96x64x24", "-wr", "-nocursor"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            monkeypatch.setenv("DISPLAY", f":{server.stdout.readline().strip()}")
            with opened("screen:0") as whole, opened("screen:2,2,20,10") as part:
                assert next(whole).scene.pixels.shape == (64, 96, 3)
                first, second = next(part), next(part)
                assert first.scene.pixels.shape == (10, 20, 3)
                assert first.scene.pixels.min() == 255
                assert second.time_s > first.time_s
                with pytest.raises(InputError, match="lies on the desktop"):
                    opened("screen:90,0,20,10")
                monkeypatch.setattr(live, "RETRY_S", 60)
                server.terminate()
                eventually(lambda: "Lost screen:0" in caplog.text)
        finally:
            server.terminate()
