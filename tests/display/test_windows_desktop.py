"""Exact pixels, read back from the Windows desktop."""

import ctypes
import os
import sys

import numpy as np
import pytest
from PIL import Image, ImageGrab

from tests.realtime.support import Command, noise, write_video
from tests.waiting import eventually

pytestmark = pytest.mark.skipif(
    sys.platform != "win32" or not os.environ.get("HOLODRIVE_TEST_DESKTOP"),
    reason="takes over a Windows screen, so it needs HOLODRIVE_TEST_DESKTOP=1",
)


def desktop():
    return np.asarray(ImageGrab.grab().convert("RGB"))


def press_escape():
    key, scan_code = 0x1B, 1
    for down_then_up in (0, 2):
        ctypes.windll.user32.keybd_event(key, scan_code, down_then_up, 0)


def playing(folder, *arguments):
    return Command(folder, "play", *arguments, "--monitor", 0, display=os.environ.get("DISPLAY"))


def test_every_pixel_of_a_frame_is_exact(tmp_path):
    [rgb] = noise(ImageGrab.grab().size)
    Image.fromarray(rgb).save(tmp_path / "frame.png")
    with playing(tmp_path, "frame.png") as play:
        play.until(lambda: np.array_equal(desktop(), rgb))
        press_escape()
        assert play.finish() == 0
    eventually(lambda: not np.array_equal(desktop(), rgb))


def test_a_clip_is_played_bit_for_bit(tmp_path):
    frames, seen = noise(ImageGrab.grab().size, 3), set()
    write_video(tmp_path / "clip.mkv", frames, rate=5)

    def saw_all():
        pixels = desktop()
        seen.update(i for i, rgb in enumerate(frames) if np.array_equal(pixels, rgb))
        return len(seen) == 3

    with playing(tmp_path, "clip.mkv", "--loop") as play:
        play.until(saw_all)
