"""Joint descent from one frame to the next, and what `auto` makes of it."""

from itertools import pairwise

import numpy as np
import pytest

from holodrive import Engine, Session
from holodrive.algorithms import auto
from holodrive.algorithms.registry import plan_for
from holodrive.pipeline import Pipeline
from holodrive.system.optical_system import OpticalSystem
from tests.algorithms.test_joint import HALF, PHOTO, SIZE, WINDOW, frame_of, joint, score, text
from tests.physics import crop, far_field, photo, signs


def session_of(algorithm, **sections):
    base = {"device": {"size": SIZE}, "image": {"window": WINDOW, "fit": "stretch"}}
    return Session().patched(base | {"algorithm": algorithm, "backend": "cpu"}).patched(sections)


def system_of(algorithm, **sections):
    return OpticalSystem.of(session_of(algorithm, **sections))


def film(pictures, algorithm, first=0, **sections):
    with Engine(session_of(algorithm, **sections)) as engine:
        for index, picture in enumerate(pictures, first):
            engine.set_target(picture)
            yield engine.frame(index)


def with_square(x):
    picture = PHOTO.copy()
    picture[16:22, x : x + 6] = 0.7
    return picture


@pytest.mark.parametrize(("steps", "gain_db"), [(1, 4), (2, 2), (8, -0.5)])
def test_a_moving_picture_does_not_sink_below_a_still(steps, gain_db):
    pictures = [with_square(abs(x % 80 - 40)) for x in range(120 // steps)]
    *_, last = film(pictures, joint(steps))
    afresh = frame_of(pictures[-1], joint(steps))
    assert score(last, pictures[-1]) > score(afresh, pictures[-1]) + gain_db


@pytest.mark.parametrize("before", [text(), photo(60, 44, seed=1), 0 * HALF], ids=[*"tpb"])
@pytest.mark.parametrize("steps", [1, 4])
def test_the_frame_after_a_cut_is_the_frame_of_a_still(before, steps):
    *_, after_cut = film([before] * 3 + [PHOTO], joint(steps))
    [still] = film([PHOTO], joint(steps), first=3)
    assert np.array_equal(after_cut.rgb, still.rgb)


def test_the_refreshes_of_one_picture_are_alike_until_it_has_become_a_still():
    pictures = [with_square(x) for x in (10, 11, 11, 12, 12, 12, 12)]
    frames = [frame.rgb for frame in film(pictures, joint(1))]
    alike = [np.array_equal(a, b) for a, b in pairwise(frames)]
    assert alike == [False, True, False, True, True, False]


def test_a_still_never_restarts_or_decays():
    frames = list(film([PHOTO] * 200, joint(1)))
    first, early, *late = (score(frames[n], PHOTO) for n in (0, 20, 48, 96, 199))
    assert early > first + 7
    assert min(late) > early - 0.5


@pytest.mark.parametrize("exposure", ["maximum", 0.1])
@pytest.mark.parametrize("steps", [1, 2])
def test_a_symbol_on_black_does_not_flicker(exposure, steps):
    picture = np.zeros((44, 60))
    picture[15:25, 20:32] = 1
    frames = list(film([picture] * 12, joint(steps), image={"exposure": exposure}))[5:]
    whites = [crop(far_field(signs(one)), WINDOW)[17:23, 22:30].mean() for one in frames]
    assert max(abs(np.diff(np.log(whites)))) < 0.035, whites


def test_a_descent_with_pauses_ends_in_the_frame_that_its_steps_make_afresh():
    with Pipeline(system_of(joint(40))) as pipeline:
        pipeline.set_target(PHOTO)
        pauses = {n: (pipeline.rounded(), pipeline.error()) for n in pipeline.descend(False)}
    assert max(pauses) == 40
    assert np.array_equal(pauses[40][0].rgb, frame_of(PHOTO, joint(40)).rgb)
    for frame, error in pauses.values():
        assert -10 * np.log10(error) == pytest.approx(score(frame, PHOTO), abs=0.7)


def test_a_finished_still_goes_on_after_a_small_change():
    changed = with_square(30)
    with Pipeline(system_of(joint(40))) as pipeline:
        pipeline.set_target(with_square(31))
        list(pipeline.descend(False))
        pipeline.set_target(changed)
        first, *_, last = (score(pipeline.rounded(), changed) for _ in pipeline.descend(True))
    assert first > score(frame_of(changed, "adaptive"), changed) + 12
    assert last > score(frame_of(changed, joint(40)), changed) - 2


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


def test_auto_chooses_without_a_clock():
    assert plan_for(system_of("auto")).describe() == "joint, 128 steps"
    clip = OpticalSystem.of(auto.for_video(session_of("auto")))
    assert plan_for(clip).describe() == "joint, 8 steps"
    assert auto.for_video(session_of("joint")).algorithm.steps == "auto"
    assert plan_for(system_of("auto", device={"size": (8192, 8192)})).describe() == "ospr"
