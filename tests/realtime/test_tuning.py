"""`sets: auto` and the advice, against a made-up machine."""

import numpy as np
import pytest

from holodrive.realtime.choose.methods import by_sets
from holodrive.realtime.choose.supervisor import RungChooser
from holodrive.realtime.choose.tuning import advice, count_fitting
from holodrive.realtime.choose.workload import workload
from holodrive.system.optical_system import OpticalSystem
from holodrive.targets.scene import Picture
from tests.realtime.support import small


def cost(session):
    """One unit a transform; a set with feedback takes three."""
    return (session.algorithm.sets or 1) * (3 if session.algorithm.name == "adaptive" else 1)


@pytest.mark.parametrize("budget", [0, 1, 2, 5, 11, 23, 24])
def test_the_most_sets_that_fit_are_found(budget):
    assert count_fitting(by_sets(small(algorithm="hybrid")), budget + 0.5, cost) == budget


def test_there_are_never_more_sets_than_sub_frames_of_one_color():
    session = small(algorithm="hybrid", optics={"wavelengths_nm": [638, 520, 450]})
    assert count_fitting(by_sets(session), 100, cost) == 8


@pytest.mark.parametrize(
    ("algorithm", "backend", "budget", "words"),
    [
        ("ospr", "cpu", 5, "hybrid with 5 sets would"),
        ("ospr", "cpu", 1, "sttm would"),
        ("ospr", "cpu", 0.8, "sttm would"),
        ("ospr", "cpu", 0.5, "No algorithm"),
        ("adaptive", "cpu", 13, "`sets: 4` would"),
        ("adaptive", "cpu", 2, "hybrid with 2 sets would"),
        ("sttm", "cpu", 0.5, "smaller `device.size`"),
        ("sttm", "numpy", 0.5, "`backend: cpu`"),
    ],
)
def test_the_advice_names_what_would_keep_up(algorithm, backend, budget, words):
    text = advice(small(algorithm=algorithm), backend, budget, 1.5 * budget, cost)
    assert words in text and "--" not in text


def load(**patch):
    picture = Picture(np.zeros((2, 2), np.uint8))
    return workload(OpticalSystem.of(small(**patch)), picture, False, 60)


@pytest.mark.parametrize(
    "patch",
    [
        {"optics": {"zernike": {4: 0.5}}},
        {"optics": {"distance_mm": 500}},
        {"optics": {"beam_diameter_mm": 1}},
        {"optics": {"wavelengths_nm": [638, 520, 450]}},
        {"image": {"exposure": "constant"}},
        {"image": {"window": "full"}},
        {"algorithm": {"shaping": 0.3}},
        {"device": {"dc_balance": True}},
    ],
)
def test_a_timing_is_not_reused_for_other_work(patch):
    assert load(**patch) != load()


def test_turning_a_knob_needs_no_new_timing():
    def knobs(zernike, amount, x):
        optics = {"zernike": zernike, "distance_mm": 1000 * amount}
        algorithm = {"shaping": amount, "seed": x}
        return load(optics=optics, algorithm=algorithm, image={"window": [x, 1, 20, 10]})

    assert knobs({4: 0.5}, 0.3, 1) == knobs({4: -1, 7: 2}, 0.6, 5)
    assert load(optics={"zernike": {4: 0}}) == load()


def test_a_rung_that_runs_late_is_left_at_once_and_tried_ever_more_seldom():
    chooser, rung, history = RungChooser(), 3, []
    for _ in range(300):
        history.append(rung := chooser.review(rung, 3, late_share=0.1 if rung == 3 else 0))
    tries = np.flatnonzero(np.array(history) == 3)
    assert set(history) == {2, 3} and len(tries) == 4 and np.all(np.diff(tries, 2) > 0)
    assert RungChooser().review(7, 7, 0.5) == 3 and RungChooser().review(0, 7, 1) == 0
