"""Which method makes the frames: timed, stepped down, refined, or standing in for another."""

import threading

import numpy as np
import pytest

from holodrive import HolodriveError
from holodrive.pipeline import Pipeline
from holodrive.realtime.choose import lateness, tuning
from holodrive.realtime.loop import Loop
from holodrive.realtime.present.stats import Stats
from holodrive.simulation.simulator import Simulator
from tests.realtime.support import after, made_offline, presenting, running, small
from tests.waiting import eventually

OPTIMIZE = {"name": "optimize", "effort": 0.05, "subframes": 4}


def before_frames_of(monkeypatch, name, action):
    frame = Pipeline.frame

    def preceded(pipeline, index):
        if pipeline.plan.algorithm.name == name:
            action()
        return frame(pipeline, index)

    monkeypatch.setattr(Pipeline, "frame", preceded)


@pytest.fixture
def late_share(monkeypatch):
    """Each look finds a review's worth of refreshes, and this share late."""
    share, counts = [0.0], np.zeros(2, int)

    def count(_stats):
        counts[:] += 1000, int(1000 * share[0])
        return tuple(counts)

    monkeypatch.setattr(Stats, "counts", count)
    return share


def test_optimize_shows_quick_frames_and_then_holds_the_optimized_one(monkeypatch):
    gate = threading.Event()
    before_frames_of(monkeypatch, "optimize", gate.wait)
    session = small(source="pattern:grid", algorithm=OPTIMIZE)
    with running(Loop(session)) as loop:
        after(loop, 3)
        assert loop.status()["method"] == "sttm" and loop.status()["optimizing"]
        with pytest.raises(HolodriveError, match="not shown"):
            loop.wait(timeout_s=0.05)
        gate.set()
        loop.wait()
        held = loop.latest.frame
        assert after(loop, 3).frame is held and not loop.status()["optimizing"]
    assert np.array_equal(held.rgb, made_offline(session))


def test_whoever_waits_for_an_optimized_frame_learns_that_it_failed(monkeypatch):
    def fail():
        raise MemoryError

    before_frames_of(monkeypatch, "optimize", fail)
    with running(Loop(small(algorithm=OPTIMIZE))) as loop:
        with pytest.raises(HolodriveError, match=r"optimize failed.*memory"):
            loop.show(small(source="pattern:grid").source, wait=True)
        with pytest.raises(HolodriveError, match="optimize failed"):
            loop.wait()
        after(loop, 3)
        assert loop.status()["method"] == "sttm"


def test_auto_sets_fill_the_frame_time_and_follow_the_lateness(monkeypatch, late_share):
    # 2 ms a set at 60 Hz, of which a still may use three quarters: 6 sets.
    monkeypatch.setattr(tuning, "time_frames", lambda e, *_: 0.002 * e.plan.sets)
    monkeypatch.setattr(lateness, "_CALM_REVIEWS", 1)
    session = small(source="pattern:grid", algorithm={"name": "hybrid", "sets": "auto"})
    with running(Loop(session)) as loop:
        assert loop.reproducing().algorithm.sets == loop.status()["sets"] == 6
        late_share[0] = 0.5
        eventually(lambda: loop.status()["method"] == "hybrid, 1 set")
        late_share[0] = 0
        eventually(lambda: loop.reproducing().algorithm.sets > 1)
        assert loop.session is session


def test_auto_takes_the_best_method_that_fits_and_steps_down(monkeypatch, late_share):
    monkeypatch.setattr(tuning, "time_frames", lambda e, *_: 0.004 * (e.plan.steps or 0.25))
    with running(Loop(small(source="pattern:orbit", algorithm="auto"))) as loop:
        status = loop.status()
        assert (status["algorithm"], status["method"]) == ("joint", "joint, 2 steps")
        late_share[0] = 0.5
        eventually(lambda: loop.status()["algorithm"] == "sttm")


@pytest.mark.parametrize("source", ["pattern:photo", "pattern:clip"])
def test_a_still_or_a_paused_clip_improves_at_one_brightness(monkeypatch, slides, source):
    monkeypatch.setattr(tuning, "time_frames", lambda *_: 1.0)
    x, y, width, height = window = [6, 3, 48, 16]
    algorithm = {"name": "auto", "subframes": 8}
    session = small(source=source, algorithm=algorithm, image={"window": window})
    with Loop(session) as loop:
        loop.pause()
        with presenting(loop):
            eventually(lambda: loop.status()["algorithm"] == "joint")
            eventually(lambda: not loop.status()["optimizing"])
            last = after(loop, 3)
    first = made_offline(session.patched({"algorithm": "sttm"}), slides[0].scene)
    assert np.array_equal(slides[0].frame.rgb, first)

    def light(shown):
        replays = np.fft.fftshift(np.fft.fft2(1.0 - 2 * shown.frame.subframes), (1, 2))
        return (np.abs(replays) ** 2).mean(0)[y : y + height, x : x + width].sum()

    def psnr(shown):
        return Simulator(session).look(shown.frame.rgb, shown.scene).figures["psnr_db"]

    distinct = {id(shown.frame): shown for shown in slides}.values()
    assert [light(shown) / light(slides[0]) for shown in distinct] == pytest.approx(
        [1] * len(distinct), abs=0.08
    )
    assert psnr(last) > psnr(slides[0]) + 6


def test_an_algorithm_that_cannot_keep_up_is_reported_once(monkeypatch, caplog):
    monkeypatch.setattr(tuning, "time_frames", lambda *_: 0.05)
    with Loop(small(source="pattern:grid", algorithm="ospr")) as loop:
        loop.apply(loop.session.patched({"optics": {"zernike": {4: 1}}}))
    [warning] = [one.message for one in caplog.records if one.levelname == "WARNING"]
    assert "ospr cannot keep up: a frame takes 50.0 ms and a refresh 16.7 ms" in warning
