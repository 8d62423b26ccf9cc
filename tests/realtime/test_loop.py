"""The whole loop with no monitor, through the controls that other threads use."""

import json
import os
import sys
import threading
from contextlib import nullcontext
from unittest.mock import Mock

import numpy as np
import pytest

from holodrive import HolodriveError, Hologram, InputError, Spots
from holodrive.display.base import Display
from holodrive.display.monitors import Monitor
from holodrive.pipeline import Pipeline
from holodrive.realtime.loop import Loop
from holodrive.realtime.reload import FileWatch
from holodrive.targets.scene import Picture
from tests.realtime.support import (
    after,
    made_offline,
    presenting,
    running,
    small,
    write_video,
)
from tests.waiting import eventually

STRIPES = Picture(np.tile(np.array([0, 255], np.uint8), (6, 5)))


def ramp(path, count, rate):
    """A clip whose frame i has the grey level 2·i."""
    frames = [np.full((16, 24, 3), 2 * i, np.uint8) for i in range(count)]
    return str(write_video(path, frames, rate=rate))


def number(display_frame):
    return int(display_frame.scene.pixels.max()) // 2


def test_a_still_gets_the_engines_fresh_frame_on_each_refresh(slides):
    session = small(source="pattern:grid")
    with running(Loop(session)) as loop:
        after(loop, 4)
        assert 0 < json.loads(json.dumps(loop.status()))["laser_power"] < 1
    for index, display_frame in enumerate(slides[:4]):
        assert np.array_equal(display_frame.frame.rgb, made_offline(session, index=index))
    assert not np.array_equal(slides[0].frame.rgb, slides[1].frame.rgb)


def test_a_clip_takes_as_many_refreshes_as_its_running_time(slides, tmp_path):
    with Loop(small(source=ramp(tmp_path / "clip.mkv", 12, 24)), paced=False) as loop:
        loop.run(stop_at_end=True)
    assert [number(display_frame) for display_frame in slides] == [i * 24 // 60 for i in range(30)]


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux has a niceness for each thread.")
def test_decoding_yields_to_generation(tmp_path):
    with Loop(small(source=ramp(tmp_path / "clip.mkv", 30, 24))) as loop:
        threads = loop._generator.feed._reader, loop._generator._thread, threading.current_thread()
        source, generator, caller = (os.getpriority(os.PRIO_PROCESS, t.native_id) for t in threads)
    assert source == min(caller + 10, 19) and generator == caller


def test_a_truncated_clip_is_reported_and_its_last_good_frame_held(tmp_path):
    path = tmp_path / "clip.mkv"
    ramp(path, 120, 240)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with running(Loop(small(source=str(path)))) as loop:
        eventually(lambda: loop.status()["source_ended"])
        held = loop.latest
        assert after(loop, 3).scene is held.scene and 20 < number(held) < 70
        assert "clip.mkv" in loop.status()["warnings"][0]


def test_settings_change_between_frames_and_the_clip_goes_on(slides, tmp_path):
    with running(Loop(small(source=ramp(tmp_path / "clip.mkv", 120, 20)))) as loop:
        eventually(lambda: number(loop.latest) > 2)
        loop.apply(loop.session.patched({"algorithm": "ospr", "device": {"size": [50, 31]}}))
        loop.wait()
    assert [number(display_frame) for display_frame in slides] == sorted(
        number(display_frame) for display_frame in slides
    )
    last = slides[-1]
    assert last.session.algorithm.name == "ospr" and last.frame.rgb.shape == (31, 50, 3)
    assert np.array_equal(last.frame.rgb, made_offline(last.session, last.scene, last.frame.index))


@pytest.mark.parametrize(
    "patch",
    [{"image": {"window": [50, 0, 40, 10]}}, {"source": "lost.png"}, {"output": {"monitor": 1}}],
)
def test_a_refused_change_changes_nothing(patch):
    session = small(source="pattern:grid", algorithm={"reseed": False})
    with running(Loop(session)) as loop:
        with pytest.raises(InputError):
            loop.apply(session.patched(patch).patched({"algorithm": {"seed": 5}}))
        assert loop.session == session
        assert np.array_equal(after(loop, 4).frame.rgb, made_offline(session))


def test_a_shown_picture_outlives_new_settings_until_the_source_is_asked_for():
    with running(Loop(small(source="pattern:white"))) as loop:
        loop.show(STRIPES, wait=True)
        assert loop.latest.scene is STRIPES
        loop.apply(loop.session.patched({"image": {"window": [2, 2, 20, 10]}}))
        loop.wait()
        assert loop.latest.scene is STRIPES
        loop.apply(loop.session, restart_source=True)
        loop.wait()
        assert loop.latest.scene.pixels.min() == 255
    with pytest.raises(HolodriveError, match="has ended"):
        loop.show(STRIPES)


@pytest.mark.parametrize("step", ["set_target", "frame"])
@pytest.mark.parametrize("error", [InputError("too many layers"), MemoryError(), IndexError()])
def test_a_target_that_cannot_be_prepared_leaves_the_last_one(monkeypatch, step, error):
    aim, draw, aimed = Pipeline.set_target, Pipeline.frame, {}

    def set_target(pipeline, scene):
        if step == "set_target" and scene is STRIPES:
            raise error
        aimed[pipeline] = scene
        aim(pipeline, scene)

    def frame(pipeline, index):
        if aimed[pipeline] is STRIPES:
            raise error
        return draw(pipeline, index)

    monkeypatch.setattr(Pipeline, "set_target", set_target)
    monkeypatch.setattr(Pipeline, "frame", frame)
    with running(Loop(small(source="pattern:white"))) as loop:
        with pytest.raises((HolodriveError, IndexError)) as raised:
            loop.show(STRIPES, wait=step == "frame")
        assert isinstance(error, IndexError) or raised.type is InputError
        assert after(loop, 3).scene.pixels.min() == 255
        loop.apply(loop.session.patched({"algorithm": {"seed": 5}}))
        loop.wait()
        shown = loop.latest
    assert np.array_equal(
        shown.frame.rgb, made_offline(shown.session, "pattern:white", shown.frame.index)
    )


def test_every_kind_of_target_is_shown_whatever_the_algorithm():
    levels = np.random.default_rng(0).integers(0, 2, (43, 61))
    with running(Loop(small(algorithm={"name": "optimize", "subframes": 2}))) as loop:
        loop.show(Hologram(levels), wait=True)
        assert np.array_equal(loop.latest.frame.subframes, [levels, levels])
        for x in (10, 11):
            loop.show(Spots([[x, 8]]), wait=True)
            replay = np.fft.fftshift(np.fft.fft2(1.0 - 2 * loop.latest.frame.subframes[0]))
            assert np.abs(replay[:21]).argmax() == 8 * 61 + x
        with pytest.raises(InputError):
            loop.show(Spots([[100, 8]]))


def test_settings_and_target_can_change_in_one_step(slides):
    with Loop(small(source="pattern:white")) as loop:
        loop.apply(loop.session.patched({"algorithm": "ospr"}), scene=STRIPES)
        assert loop.pending
        with presenting(loop):
            eventually(lambda: not loop.pending)
    shown = {(one.session.algorithm.name, one.scene is STRIPES) for one in slides}
    assert shown - {("sttm", False)} == {("ospr", True)}


@pytest.mark.parametrize("monitor", ["auto", 1])
def test_a_window_is_checked_against_the_monitors_size(monkeypatch, monitor):
    display = Display()
    display.monitor = Mock(Monitor, size=(1280, 64), refresh_hz=60)
    monkeypatch.setattr("holodrive.realtime.run.open_display", lambda *_: nullcontext(display))
    session = small(device={"size": None}, output={"monitor": monitor})
    with Loop(session.patched({"image": {"window": [1100, 10, 100, 15]}})) as loop:
        assert loop.status()["size"] == [1280, 64]
        with pytest.raises(InputError, match="1280×64"):
            loop.apply(session.patched({"image": {"window": [1200, 10, 100, 15]}}))


@pytest.mark.parametrize("name", ["hybrid", "optimize", "auto"])
def test_a_standing_warning_is_given_once(caplog, name):
    algorithm = {"name": name, "sets": "auto", "effort": 0.05, "subframes": 2}
    image, optics = {"window": [9, 9, 40, 30]}, {"distance_mm": 1}
    session = small(source="pattern:grid", algorithm=algorithm, image=image, optics=optics)
    with running(Loop(session)) as loop:
        with pytest.raises(InputError):
            loop.apply(small(), scene=Spots([[100, 8]]))
        loop.apply(session.patched({"optics": {"zernike": {4: 0.1}}}))
        loop.wait()
    assert caplog.text.count("overlaps its twin") == caplog.text.count("The lens for") == 1


def test_pause_holds_the_picture_while_the_phases_go_on():
    with running(Loop(small(source="pattern:orbit"))) as loop:
        loop.pause()
        first, later = after(loop, 4), after(loop, 4)
        assert later.scene is first.scene and later.frame.index > first.frame.index
        loop.resume()
        eventually(lambda: loop.latest.scene is not first.scene)


def test_with_no_source_the_light_is_still_steered_away():
    with running(Loop(small())) as loop:
        assert 0.4 < loop.latest.frame.subframes.mean() < 0.6


def test_a_failure_to_make_frames_ends_the_run_with_its_cause(monkeypatch):
    def fail(*_):
        raise HolodriveError("out of device memory")

    with Loop(small()) as loop, pytest.raises(HolodriveError, match="out of device memory"):
        monkeypatch.setattr(Pipeline, "frame", fail)
        loop.run(duration_s=120)


def test_a_save_counts_once_and_only_when_it_is_complete(tmp_path):
    path = tmp_path / "lab.yaml"
    path.write_text("a: 1")
    watch = FileWatch(path)
    assert not watch.saved()
    path.unlink()
    assert not watch.saved() and not watch.saved()
    path.write_text("")
    assert not watch.saved()
    path.write_text("a: 22")
    assert [watch.saved() for _ in range(3)] == [False, True, False]
