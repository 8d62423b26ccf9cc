"""Slow solves, missing memory and missing files do not stop a projection."""

import threading
import time

import numpy as np
import pytest
from PIL import Image

from holodrive import HolodriveError, InputError, Projector, Spots
from holodrive.algorithms.spots.solver import SpotSolver
from holodrive.pipeline import Abandoned, Pipeline
from holodrive.realtime import overtaking
from holodrive.realtime.choose import tuning
from holodrive.realtime.sequences import SequenceLoop as Loop
from holodrive.targets.scene import Picture
from tests.realtime.support import after, children_running, running, small
from tests.waiting import eventually

WHITE = Picture(np.ones((2, 2), np.float32))


@pytest.fixture
def endless_solve(monkeypatch):
    """Is set once spots are being solved, which ends only by being given up."""
    started = threading.Event()

    def draw(solver, *_):
        started.set()
        while not time.sleep(0.001):
            solver._workspace.progress(0.5)

    monkeypatch.setattr(SpotSolver, "draw", draw)
    return started


def test_a_new_target_or_a_sequence_cancels_a_slow_solve(endless_solve):
    with running(Loop(small())) as loop:
        with pytest.raises(HolodriveError, match="not shown in"):
            loop.show(Spots([[9, 9]]), wait=True, timeout_s=0.05)
        assert endless_solve.wait(60)
        loop.show(WHITE, wait=True, timeout_s=60)
        assert loop.latest.scene is WHITE
        endless_solve.clear()
        loop.show(Spots([[9, 9]]))
        assert endless_solve.wait(60)
        loop.offer(sequence := loop.begin_sequence(1), WHITE)
        assert len(loop.finish_sequence(sequence)) == 1


def test_targets_that_come_faster_than_they_are_solved_still_get_frames(monkeypatch):
    now_s, targets, solved = [0.0], overtaking.Overtaking(), []
    monkeypatch.setattr(overtaking, "perf_counter", lambda: now_s[0])
    for attempt in range(5):
        with targets.solving(), targets.arriving():
            now_s[0] += 2
            if targets.is_overtaken():
                raise Abandoned
            solved.append(attempt)
            targets.finished()
    assert solved == [3]


def test_the_time_out_holds_whatever_the_projectors_process_does():
    with Projector(small()) as projector:
        [process] = children_running("holodrive.realtime.remote.child")
        process.suspend()
        with pytest.raises(HolodriveError, match=r"not shown in 0\.1 s"):
            projector.show("pattern:grid", wait=True, timeout_s=0.1)
        process.resume()
        projector.show(np.zeros((2, 2)), wait=True)
        assert projector.status()["laser_power"] == 0
        with pytest.raises(InputError, match="timeout_s"):
            projector.show("pattern:grid", wait=True, timeout_s=float("nan"))


@pytest.mark.parametrize("in_trial", [True, False])
def test_auto_takes_the_next_method_down_when_memory_runs_out(monkeypatch, in_trial):
    frame, short = Pipeline.frame, [in_trial]

    def frame_if_it_fits(pipeline, index):
        if short[0] and pipeline.plan.steps:
            raise MemoryError
        return frame(pipeline, index)

    monkeypatch.setattr(Pipeline, "frame", frame_if_it_fits)
    monkeypatch.setattr(tuning, "perf_counter", lambda: 0.0)
    algorithm = {"name": "auto", "subframes": 6}
    with running(Loop(small(source="pattern:orbit", algorithm=algorithm))) as loop:
        assert in_trial or loop.status()["algorithm"] == "joint"
        short[0] = True
        eventually(lambda: loop.status()["method"] == "adaptive, 4 sets")


def test_a_source_that_has_gone_blocks_no_edit(tmp_path, caplog):
    Image.new("L", (6, 4), 99).save(path := tmp_path / "picture.png")
    with running(Loop(small(source=str(path)))) as loop:
        path.unlink()
        loop.apply(loop.session.patched({"image": {"window": [2, 2, 20, 10]}}))
        for name in "white", "grid", "spot":
            loop.show(small(source=f"pattern:{name}").source)
        loop.apply(loop.session.patched({"algorithm": "ospr"}), restart_source=True)
        loop.wait()
        assert after(loop, 1).scene.pixels.max() == 99 and "cannot be read again" in caplog.text
        with pytest.raises(InputError, match=r"picture\.png"):
            loop.show(loop.session.source)


def test_spots_in_the_zero_order_are_reported_as_flat(caplog):
    with running(Loop(small(device={"profile": "hamamatsu-x15213"}))) as loop:
        loop.show(Spots([[10, 10]]), wait=True)
        assert "nearly flat" not in caplog.text
        loop.show(Spots([[30, 21]]), wait=True)
        assert "nearly flat" in loop.status()["warnings"][-1]
