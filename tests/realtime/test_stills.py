"""A still under `auto` only ever improves, and the status tells the truth about its frames."""

import numpy as np
import pytest

from holodrive.algorithms import auto
from holodrive.algorithms.registry import plan_for
from holodrive.pipeline import Pipeline
from holodrive.realtime.choose import tuning
from holodrive.realtime.generator import Generator
from holodrive.realtime.loop import Loop
from holodrive.realtime.refine import refiner
from holodrive.realtime.refine.likeness import is_small_change
from holodrive.system.optical_system import OpticalSystem
from holodrive.targets.scene import Picture
from tests.physics import crop, far_field, fine_field, photo, signs, viewed_psnr
from tests.realtime.support import after, made_offline, running, small
from tests.waiting import eventually

WINDOW = 8, 4, 80, 24
PHOTO = photo(80, 24).astype(np.float32)
SESSION = small(
    backend="cpu",
    algorithm="auto",
    device={"size": [96, 64]},
    image={"window": WINDOW, "fit": "stretch"},
)


@pytest.fixture(scope="module", autouse=True)
def _compiled():
    for algorithm in "sttm", {"name": "adaptive", "sets": 4}, {"name": "joint", "steps": 9}:
        made_offline(SESSION.patched({"algorithm": algorithm}), PHOTO)


def quick_frames_by(monkeypatch, steps):
    monkeypatch.setattr(tuning, "time_frames", lambda one, *_: (one.plan.steps or 0) > steps)


def finished(loop):
    after(loop, 4)
    eventually(lambda: not loop.status()["optimizing"])
    return after(loop, 4)


def scores(slides, picture):
    frames = {id(one.frame): one.frame for one in slides if one.scene is picture}.values()
    return np.array([viewed_psnr(fine_field(signs(one)), picture.pixels, WINDOW) for one in frames])


def marked(value):
    pixels = PHOTO.copy()
    pixels[1:4, 1:3] = value
    return Picture(pixels)


def test_the_descent_takes_over_only_once_it_beats_quick_frames_that_have_built_up(
    monkeypatch, slides
):
    quick_frames_by(monkeypatch, 2)
    monkeypatch.setattr(Generator, "_can_hold", lambda _: False)  # However busy the machine is.
    descend, picture = Pipeline.descend, Picture(PHOTO)

    def in_step(pipeline, continued):
        after(loop, 30)
        for steps in descend(pipeline, continued):
            yield steps
            after(loop, 4)

    monkeypatch.setattr(Pipeline, "descend", in_step)
    with running(Loop(SESSION)) as loop:
        loop.show(picture)
        finished(loop)
    seen = scores(slides, picture)
    assert seen[25] > seen[0] + 3, "the quick frames must have built up"
    assert (np.maximum.accumulate(seen) - seen).max() < 1.5 and seen[-1] == seen.max()


def test_the_last_frame_is_the_sessions_that_is_said_to_make_it_and_no_step_is_wasted(monkeypatch):
    quick_frames_by(monkeypatch, 0)
    descend, pauses, picture = Pipeline.descend, [], Picture(PHOTO)

    def counting(pipeline, continued):
        for steps in descend(pipeline, continued):
            pauses.append(steps)
            yield steps

    monkeypatch.setattr(Pipeline, "descend", counting)
    with running(Loop(SESSION)) as loop:
        finished(loop), pauses.clear()
        loop.show(picture)
        last = finished(loop)
        assert loop.status()["method"] == "joint, 128 steps"
        session = loop.reproducing()
    assert pauses == sorted(set(pauses)) and pauses[-1] == session.algorithm.steps == 128
    assert np.array_equal(last.frame.rgb, made_offline(session, picture, last.frame.index))


@pytest.mark.parametrize("by_apply", [False, True])
def test_a_small_change_goes_on_from_the_refined_still(monkeypatch, slides, by_apply):
    quick_frames_by(monkeypatch, 0)
    monkeypatch.setattr(refiner, "_SETTLING_S", 0.2)
    before, changed, cut = marked(0.2), marked(0.9), Picture(PHOTO[::-1].copy())
    with running(Loop(SESSION)) as loop:
        loop.show(before)
        refined = finished(loop).frame
        loop.apply(SESSION.patched({"output": {"position": [0, 0]}}))
        loop.show(Picture(before.pixels.copy()), wait=True)
        assert after(loop, 2).frame is refined and not loop.status()["optimizing"]
        loop.apply(SESSION, scene=changed) if by_apply else loop.show(changed)
        finished(loop)
        assert "continued" in loop.status()["method"] and loop.reproducing() is None
        loop.show(cut)
        finished(loop)
        assert loop.status()["method"] == "joint, 128 steps"
    old, new = scores(slides, before), scores(slides, changed)
    assert new[0] > old[0] + 10 and new[-1] > old[-1] - 1 and np.diff(new).min() > -0.3


def test_each_rung_of_the_ladder_is_better_at_one_brightness():
    system, qualities, lights = OpticalSystem.of(SESSION), [], []
    for plan in auto.ladder(system, plan_for(system), layered=False):
        with Pipeline(system, plan=plan) as pipeline:
            pipeline.set_target(PHOTO)
            fields = signs(pipeline.frame(0))
        qualities.append(viewed_psnr(fine_field(fields), PHOTO, WINDOW))
        lights.append(crop(far_field(fields), WINDOW).sum())
    assert np.diff(qualities).min() > 0 and np.ptp(lights) < 0.08 * lights[0], (qualities, lights)


def test_only_a_small_part_of_a_pictures_light_may_change():
    def spot(x):
        return Picture(np.eye(1, 24 * 80, x, np.float32).reshape(24, 80))

    assert is_small_change(marked(0), Picture((255 * marked(1).pixels).astype(np.uint8)))
    assert not is_small_change(spot(5), spot(50))
    assert not is_small_change(Picture(PHOTO), Picture(np.roll(PHOTO, 20, 1)))
    assert not is_small_change(Picture(PHOTO), Picture(PHOTO[1:]))
