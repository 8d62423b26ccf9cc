"""`Projector.play` and `on_frame`: each item once, in order, and a log that says what happened."""

import csv
import json
import re
import threading
import time
import weakref
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from holodrive import Engine, HolodriveError, Hologram, InputError, Projector, Spots
from holodrive.realtime.sequences import SequenceLoop as Loop
from holodrive.rendered.reading import StoredFrame
from holodrive.targets.scene import Picture
from tests.cli.conftest import run  # noqa: F401
from tests.realtime.support import SIZE, after, made_offline, noise, running, small
from tests.waiting import eventually

FAST = {"refresh_hz": 500}
RENDER = "render", "pattern:clip", "--size", "61x43", "--backend", "numpy", "--duration", 0.1


def grey(value):
    return Picture(np.full((4, 6), value, np.float32))


def stored(count):
    return [StoredFrame(rgb, 7, (0.5,)) for rgb in noise(SIZE, count)]


def play(loop, items, refreshes=1):
    sequence = loop.begin_sequence(refreshes)
    log = [record for item in items for record in loop.offer(sequence, item)]
    return log + loop.finish_sequence(sequence)


def runs(slides):
    """The distinct frames that reached the display."""
    frames = [slide.frame for slide in slides]
    return [
        frame for frame, before in zip(frames, [None, *frames], strict=False) if frame is not before
    ]


def test_frames_reach_the_display_once_each_and_the_last_outlasts_an_edit(slides):
    frames = stored(40)
    with running(Loop(small(source="pattern:orbit", device=FAST))) as loop:
        log = play(loop, frames, 3)
        loop.apply(loop.session.patched({"algorithm": {"seed": 1}}))
        assert after(loop, 5).frame is frames[-1]
        assert all(a is b for a, b in zip(runs(slides)[-40:], frames, strict=True))
        loop.apply(loop.session.patched({"device": {"size": [40, 30]}}))
        loop.wait()
        assert loop.latest.frame.rgb.shape == (30, 40, 3) and not loop.latest.scene.pixels.any()
    assert [record.index for record in log] == list(range(40))
    assert all(a.refresh + a.refreshes == b.refresh for a, b in pairwise(log))
    assert min(record.refreshes for record in log) == 3


def test_each_target_gets_the_frame_of_the_method_that_the_session_names(slides):
    session = small(algorithm={"name": "optimize", "effort": 0.05, "subframes": 2}, device=FAST)
    pictures = [grey(0.2), grey(0.9), grey(0.9)]
    with running(Loop(session)) as loop:
        loop.wait()
        start = len(slides)
        assert len(play(loop, pictures)) == 3
    shown = [slide for slide in slides[start:] if slide.scene in pictures]
    assert list(dict.fromkeys(slide.scene for slide in shown)) == pictures
    for slide in shown:
        assert np.array_equal(slide.frame.rgb, made_offline(session, slide.scene))


def test_a_long_sequence_is_not_kept():
    alive = weakref.WeakValueDictionary()

    def frames():
        for index in range(300):
            alive[index] = rgb = noise(SIZE)[0].copy()
            assert len(alive) < 24
            yield StoredFrame(rgb, index)

    with running(Loop(small(), paced=False)) as loop:
        assert len(play(loop, frames())) == 300


def test_a_new_target_ends_a_sequence_even_within_a_long_hold():
    with running(Loop(small(device=FAST))) as loop, ThreadPoolExecutor() as pool:
        playing = pool.submit(play, loop, frames := stored(30), 10**6)
        eventually(lambda: loop.latest.frame is frames[0])
        loop.show(white := grey(1), wait=True, timeout_s=60)
        assert loop.latest.scene is white
        with pytest.raises(HolodriveError, match="Another target took over"):
            playing.result()


def test_a_projector_plays_frames_targets_and_files_while_on_frame_hangs(run, caplog):  # noqa: F811
    run(*RENDER, "-o", "show.mkv")
    session, heard, gate = small(device=FAST), [], threading.Event()
    with Engine(session) as engine:
        engine.set_target(grey(0.5))
        frame = engine.frame(3)
        engine.set_target(Hologram(np.zeros(SIZE[::-1], bool)))
        flat = engine.frame(0)
    caplog.clear()

    def hear(record):
        gate.wait()
        heard.append(record)
        assert record.index != 2, "a failure does not end the calls"

    with Projector(session, on_frame=hear) as projector:
        before_s = time.perf_counter()
        log = projector.play(iter([frame, np.ones((4, 6)), Spots([[9, 9]]), "pattern:grid"]), 2)
        assert before_s < log[0].time_s < log[-1]["time_s"] < time.perf_counter()
        assert log[0].laser_powers == frame.laser_powers and log[2].laser_powers == (1,)
        filed = projector.play(Path("show.mkv"))
        assert len(filed) == 6 and 0 < filed[0].laser_powers[0] < 1
        assert projector.play([]) == [] and not heard and "nearly flat" not in caplog.text
        gate.set()
        for count, way in enumerate(
            [lambda: projector.play([frame, flat]), lambda: projector.show(flat)], 1
        ):
            way()
            assert caplog.text.count("nearly flat") == count
        assert re.fullmatch(r"<Projector: 61×43 at 500 Hz on no monitor, .*>", repr(projector))
    assert repr(projector) == "<Projector: closed>" and caplog.text.count("on_frame failed") == 1
    assert all(a.refresh < b.refresh for a, b in pairwise(heard))
    played = [(record.index, record.time_s) for record in heard if record.played]
    assert played[:10] == [(record.index, record.time_s) for record in log + filed]


def test_a_bad_item_is_named_once_those_before_it_have_been_shown():
    def failing():
        yield grey(1)
        raise ZeroDivisionError

    heard = []
    with Engine(small(device={"size": [30, 20]})) as engine:
        engine.set_target(grey(1))
        misfit = engine.frame(0)
    with Projector(small(device=FAST), on_frame=heard.append) as projector:
        bad = [misfit, Spots([[999, 1]]), np.full((2, 2), np.nan), "lost.png", "pattern:clip"]
        for item in bad:
            with pytest.raises(InputError, match="Item 2 of the sequence"):
                projector.play([grey(0.1), grey(0.2), item, grey(0.3)])
        with pytest.raises(ZeroDivisionError):
            projector.play(failing())
        for items, refreshes in (
            [[], 0],
            [[], 1.5],
            [[], True],
            [misfit, 1],
            [np.ones((4, 4, 3)), 1],
            ["lost.mkv", 1],
        ):
            with pytest.raises(InputError):
                projector.play(items, refreshes)
    assert [record.index for record in heard if record.played] == [0, 1] * len(bad) + [0]


def test_the_play_command_reports_and_logs_the_laser_powers(run):  # noqa: F811
    run(*RENDER, "-o", "show.mkv")
    for name in "log.json", "log.csv":
        outcome = run("play", "show.mkv", "--monitor", "none", "--log", name)
        assert re.search(r"Laser power for the right brightness: [\d.]+%", outcome.err)
    log = json.loads(Path("log.json").read_text())
    rows = list(csv.DictReader(Path("log.csv").read_text().splitlines()))
    assert [record["index"] for record in log] == [int(row["index"]) for row in rows] == [*range(6)]
    with Engine(small(source="pattern:clip")) as engine:
        [power] = engine.frame(0).laser_powers
    assert log[0]["laser_powers"] == [float(rows[0]["laser_power_1"])] == [pytest.approx(power)]


def test_the_manuals_examples_set_the_lasers_and_follow_the_refresh():
    page = (Path(__file__).parents[2] / "docs/projecting.md").read_text("utf-8")
    lasers, paced = (
        one for one in re.findall(r"```python\n(.*?)```", page, re.S) if "on_frame" in one
    )
    counts = []

    class Counting(Projector):
        def show(self, image):
            counts.append(self.status()["frames"])
            super().show(image)

    names = {"session": small(device={"size": [256, 192]}, backend="cpu"), "Spots": Spots}
    exec(lasers, names := names | {"Projector": Projector})
    white, photo = (record.laser_powers for record in names["log"])
    powers = [laser.power for laser in names["lasers"]]
    assert powers == pytest.approx(photo) != white and len(set(powers)) == 3
    exec(paced, names | {"Projector": Counting})
    assert counts[-1] - counts[0] >= 25
