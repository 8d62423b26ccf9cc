"""Joint descent from one frame to the next, and what `auto` makes of it."""

import numpy as np
import pytest

from holodrive import Engine, Session
from holodrive.algorithms import auto
from holodrive.algorithms.registry import plan_for
from holodrive.pipeline import Pipeline
from holodrive.system.optical_system import OpticalSystem
from tests.algorithms.test_joint import HALF, PHOTO, SIZE, WINDOW, joint, seen, text
from tests.physics import crop, far_field, photo, psnr, signs


def session_of(algorithm, **sections):
    base = {"device": {"size": SIZE}, "image": {"window": WINDOW, "fit": "stretch"}}
    return Session().patched(base | {"algorithm": algorithm, "backend": "cpu"}).patched(sections)


def system_of(algorithm, **sections):
    return OpticalSystem.of(session_of(algorithm, **sections))


def film(pictures, algorithm, first=0):
    with Engine(session_of(algorithm)) as engine:
        for index, picture in enumerate(pictures, first):
            engine.set_target(picture)
            yield engine.frame(index)


def light_of(frame):
    return crop(far_field(signs(frame)), WINDOW)


def with_square(x):
    picture = PHOTO.copy()
    picture[16:22, x : x + 6] = 0.7
    return picture


def test_one_step_a_frame_gains_from_the_frames_before():
    pictures = [with_square(x) for x in range(10, 20)]
    *_, last = film(pictures, joint(1))
    warm = psnr(light_of(last), pictures[-1])
    assert warm > psnr(seen(pictures[-1], joint(1)), pictures[-1]) + 3
    assert warm > psnr(seen(pictures[-1], "ospr"), pictures[-1]) + 10


@pytest.mark.parametrize("before", [text(), photo(60, 44, seed=1), 0 * HALF], ids=[*"tpb"])
def test_a_cut_leaves_no_ghost(before):
    """The frame after the cut is the same, bit for bit, whatever came before it."""
    frames = [list(film([one] * 3 + [PHOTO], joint(1)))[-1] for one in (before, HALF)]
    assert np.array_equal(frames[0].rgb, frames[1].rgb)
    assert psnr(light_of(frames[0]), PHOTO) > psnr(seen(PHOTO, "ospr"), PHOTO) + 3


def test_a_video_can_be_taken_up_at_a_multiple_of_its_period():
    period, pictures = plan_for(system_of(joint(1))).period, [with_square(x) for x in range(4)]
    whole = list(film(pictures, joint(1), first=period - 2))
    resumed = list(film(pictures[2:], joint(1), first=period))
    assert all(np.array_equal(a.rgb, b.rgb) for a, b in zip(whole[2:], resumed, strict=True))
    [alone] = film(pictures[3:], joint(1), first=period + 1)
    assert not np.array_equal(alone.rgb, whole[3].rgb)


def test_a_live_video_never_restarts_or_decays():
    system = system_of(joint(1))
    with Pipeline(system, plan=auto.live_plan(system)) as pipeline:
        pipeline.set_target(PHOTO)
        frames = [pipeline.frame(index) for index in range(289)]
    early, *late = (psnr(light_of(frames[n]), PHOTO) for n in (10, 48, 288))
    assert min(late) > early - 0.5


def test_asking_again_gives_the_same_frame_even_after_one_was_abandoned():
    reports, colors = [], {"wavelengths_nm": [638, 520, 450]}
    hear = reports.append
    with Pipeline(system_of(joint(2), optics=colors), lambda done: hear(done)) as pipeline:
        pipeline.set_target(PHOTO)
        expected = pipeline.frame(1).rgb
        assert sorted(set(reports)) == pytest.approx(np.arange(7) / 6)
        hear = lambda done: 1 / (done < 0.4)  # noqa: E731
        with pytest.raises(ZeroDivisionError):
            pipeline.frame(2)
        hear = reports.append
        assert np.array_equal(pipeline.frame(1).rgb, expected)


@pytest.mark.parametrize("picture", [PHOTO, text()], ids=["photo", "text"])
def test_a_still_improves_at_one_brightness(picture):
    system = system_of("auto")
    plan, stages = auto.improving(system)
    with Pipeline(system, plan=plan) as pipeline:
        pipeline.set_target(picture)
        frames = [pipeline.frame(stage) for stage in range(len(stages))]
    lights, ospr = [light_of(frame) for frame in frames], seen(picture, "ospr")
    scores = [psnr(light, picture) for light in lights]
    assert min(np.diff(scores)) > -0.3, scores
    assert scores[-1] > scores[0] + (15 if picture is PHOTO else 3)
    if picture is PHOTO:
        assert [light.sum() for light in lights] == pytest.approx([ospr.sum()] * 7, rel=0.05)
    else:  # Text loses the haze around it, so the letters are what must hold their brightness.
        assert max(abs(np.diff(np.log([light[picture > 0.5].sum() for light in lights])))) < 0.08
    assert len({frame.laser_power for frame in frames}) == 1


def test_each_rung_of_the_ladder_is_better_at_one_brightness():
    pictures, lights = [with_square(x) for x in range(4)], []
    for session in auto.ladder(system_of("auto")):
        assert not plan_for(OpticalSystem.of(session)).chooses
        *_, last = film(pictures, session.algorithm.model_dump())
        lights.append(light_of(last))
    assert np.all(np.diff([psnr(light, pictures[-1]) for light in lights]) > 0)
    assert np.ptp([light.sum() for light in lights]) < 0.05 * lights[0].sum()


def ladder_of(system, layered=False):
    return [plan_for(OpticalSystem.of(one)).describe() for one in auto.ladder(system, layered)]


def test_the_ladder_has_only_what_the_session_allows():
    assert ladder_of(system_of("joint"))[0] == "joint, 1 step"
    assert ladder_of(system_of({"name": "auto", "steps": 3}))[-1] == "joint, 3 steps"
    assert ladder_of(system_of({"name": "auto", "subframes": 1}))[:2] == ["sttm", "joint, 1 step"]
    assert "adaptive" not in str(ladder_of(system_of("auto"), layered=True))


def test_auto_chooses_without_a_clock():
    assert plan_for(system_of("auto")).describe() == "joint, 128 steps"
    clip = OpticalSystem.of(auto.for_video(session_of("auto")))
    assert plan_for(clip).describe() == "joint, 8 steps"
    assert auto.for_video(session_of("joint")).algorithm.steps == "auto"
    assert plan_for(system_of("auto", device={"size": (8192, 8192)})).describe() == "ospr"
