"""Exact pixels, read from the X server's framebuffer."""

import json
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from PIL import Image

from holodrive import Engine, Hologram, Projector
from tests.display.xserver import BACKGROUND, ONLY_SIZE
from tests.realtime.support import Command, made_offline, noise, small, write_video
from tests.waiting import eventually

pytestmark = pytest.mark.display


def on_black(rgb, x, y):
    whole = np.zeros((ONLY_SIZE[1], ONLY_SIZE[0], 3), np.uint8)
    whole[y : y + rgb.shape[0], x : x + rgb.shape[1]] = rgb
    return whole


def test_every_pixel_is_exact_and_nothing_blank_comes_first(screen, tmp_path):
    [rgb] = noise(ONLY_SIZE)
    Image.fromarray(rgb).save(tmp_path / "frame.png")
    screen.tool("xdotool", "mousemove", 100, 100)
    screen.tool("xsetroot", "-cursor_name", "left_ptr")
    before = screen.pixels()
    assert (before != BACKGROUND).any(), "the cursor must be there for hiding it to count"

    def arrived():
        pixels = screen.pixels()
        strange = ~((pixels == rgb).all(2) | (pixels == BACKGROUND).all(2))
        assert strange.sum() <= 16 * 16, "more than the cursor is neither desktop nor hologram"
        return np.array_equal(pixels, rgb)

    with Command(tmp_path, "play", "frame.png", "--monitor", 0, display=screen.display) as play:
        play.until(arrived)
        screen.press_escape()
        assert play.finish() == 0
    assert np.array_equal(screen.pixels(), before)


def test_a_small_hologram_is_placed_and_follows_its_session_file(screen, tmp_path):
    def save(seed, position):
        algorithm, output = {"reseed": False, "seed": seed}, {"position": position}
        session = small(source="pattern:grid", algorithm=algorithm, output=output)
        (tmp_path / "lab.yaml").write_text(session.to_yaml())
        return made_offline(session)

    expected = on_black(save(1, None), (333 - 61) // 2, (251 - 43) // 2)
    arguments = "project", "lab.yaml", "--monitor", 0, "--stats", "stats.json"
    with Command(tmp_path, *arguments, display=screen.display) as project:
        project.until(lambda: np.array_equal(screen.pixels(), expected))
        expected = on_black(save(2, [7, 200]), 7, 200)
        project.until(lambda: np.array_equal(screen.pixels(), expected))
        save(3, [7, 209])
        project.says("run off monitor 0")
        assert np.array_equal(screen.pixels(), expected)
        project.process.terminate()
        assert project.finish() == 0
    # Nothing holds back Xvfb's swaps.
    assert "Swaps do not follow the refresh" in project.output
    assert json.loads((tmp_path / "stats.json").read_text())["pacing"] == "clock"


def test_a_clip_is_played_bit_for_bit(screen, tmp_path):
    frames, seen = noise(ONLY_SIZE, 3), set()
    write_video(tmp_path / "clip.mkv", frames, rate=10)

    def saw_all():
        pixels = screen.pixels()
        seen.update(i for i, rgb in enumerate(frames) if np.array_equal(pixels, rgb))
        return len(seen) == 3

    arguments = "play", "clip.mkv", "--loop", "--monitor", 0
    with Command(tmp_path, *arguments, display=screen.display) as play:
        play.until(saw_all)


def test_a_sequences_log_agrees_with_the_screen(screen, monkeypatch):
    monkeypatch.setenv("DISPLAY", screen.display)
    session, random = (
        small(device={"size": ONLY_SIZE}, output={"monitor": 0}),
        np.random.default_rng(0),
    )
    frames, looks = [], []
    with Engine(session) as engine:
        for _ in range(20):
            engine.set_target(Hologram(random.random(ONLY_SIZE[::-1]) < 0.5))
            frames.append(engine.frame(0))

    def look():
        before_s, pixels = time.perf_counter(), screen.pixels()
        for index, frame in enumerate(frames):
            if np.array_equal(pixels[0], frame.rgb[0]) and np.array_equal(pixels, frame.rgb):
                looks.append((index, before_s, time.perf_counter()))

    def seen_s(index):
        own = [one for one in looks if one[0] == index]
        return own[-1][1] - own[0][2] if own else 0

    def items():
        yield from frames[:12]
        eventually(lambda: seen_s(11) > 0.3)
        yield from frames[12:]

    with Projector(session) as projector, ThreadPoolExecutor() as pool:
        playing = pool.submit(projector.play, items(), 3)
        while not playing.done():
            look()
            time.sleep(0.002)
        eventually(lambda: look() or looks[-1][0] == 19)
    log, order = playing.result(), [index for index, _, _ in looks]
    assert order == sorted(order) and len(set(order)) > 10
    assert log[11].refreshes / 60 > 0.28 and np.median([one.refreshes for one in log]) == 3
    for index, before_s, after_s in looks:  # A swap reaches the X server a little apart in time.
        assert index == 0 or after_s > log[index - 1].time_s
        assert index > 17 or before_s < log[index + 2].time_s


def test_frames_larger_than_the_monitor_are_refused(screen, tmp_path):
    Image.fromarray(noise((334, 100))[0]).save(tmp_path / "frame.png")
    with Command(tmp_path, "play", "frame.png", "--monitor", 0, display=screen.display) as play:
        assert play.finish() == 2
    assert "334x100" in play.output and "333x251" in play.output


def test_a_scaled_framebuffer_is_refused(screen, tmp_path):
    # No X server without a GPU can scale, so GLFW is made to answer as on a HiDPI desktop.
    script = (
        "import glfw; size = glfw.get_framebuffer_size;"
        "glfw.get_framebuffer_size = lambda window: tuple(2 * side for side in size(window));"
        "from holodrive.cli import main; main()"
    )
    arguments = "demo", "--monitor", 0, "--size", "61x43", "--backend", "numpy"
    command = [sys.executable, "-c", script]
    with Command(tmp_path, *arguments, display=screen.display, command=command) as demo:
        assert demo.finish() == 1
    assert "666x502" in demo.output and "scale of 100%" in demo.output


def test_the_only_screen_gets_a_preview_and_never_a_hologram(screen, tmp_path):
    def shows_a_replay():
        pixels = screen.pixels()
        grey = (pixels.min(2) == pixels.max(2)) & (pixels[..., 0] > 30)
        return grey.mean() > 0.05

    arguments = "demo", "--size", "128x96", "--backend", "numpy"
    with Command(tmp_path, *arguments, display=screen.display) as demo:
        demo.says("preview window")
        demo.until(shows_a_replay)
        assert (screen.pixels() == BACKGROUND).all(2).mean() > 0.05
        screen.press_escape()
        assert demo.finish() == 0
