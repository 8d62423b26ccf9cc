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
