"""The choice of method and the advice, against a made-up machine."""

import math
from dataclasses import replace

import numpy as np
import pytest

from holodrive import Spots
from holodrive.algorithms.registry import plan_for
from holodrive.realtime.choose.choice import Known, LiveRequest, choose
from holodrive.realtime.choose.lateness import Lateness
from holodrive.realtime.choose.tuning import advice, system_workload
from holodrive.system.optical_system import OpticalSystem
from holodrive.targets.scene import Layers, Picture
from tests.realtime.support import small

PICTURE = Picture(np.zeros((2, 2), np.uint8))


def request(budget=1.0, scene=PICTURE, **patch):
    system = OpticalSystem.of(small(**patch))
    return LiveRequest.of(system, plan_for(system), scene, True, 0.6 / max(budget, 1e-9))


def cost(plan):
    """One unit a transform. A set with feedback takes three, and a step of descent twenty."""
    if plan.steps:
        return 20 * plan.steps
    return plan.sets * (3 if plan.algorithm.name == "adaptive" else 1)


def settled(request, **facts):
    known = Known(**facts)
    while untimed := (choice := choose(request, known)).untimed:
        known.timings[untimed.describe()] = cost(untimed)
    return choice


@pytest.mark.parametrize("budget", [0, 1, 2, 5, 11, 23, 24])
def test_the_most_sets_that_fit_are_found(budget):
    hybrid = request(budget + 0.5, algorithm={"name": "hybrid", "sets": "auto"})
    assert settled(hybrid).quick.sets == max(budget, 1)


def test_there_are_never_more_sets_than_sub_frames_of_one_color():
    algorithm, optics = {"name": "hybrid", "sets": "auto"}, {"wavelengths_nm": [638, 520, 450]}
    assert settled(request(100, algorithm=algorithm, optics=optics)).quick.sets == 8


@pytest.mark.parametrize(
    ("budget", "more", "words"),
    [
        (0, {}, "sttm"),
        (7, {}, "adaptive, 2 sets"),
        (50, {}, "joint, 2 steps"),
        (999, {}, "joint, 8 steps"),
        (999, {"ceiling": 2}, "adaptive, 4 sets"),
        (999, {"timings": {"joint, 1 step": math.inf}}, "adaptive, 4 sets"),
    ],
)
def test_auto_takes_the_best_that_fits_and_leaves_stills_to_descent(budget, more, words):
    choice = settled(request(budget, algorithm="auto"), **more)
    assert choice.quick.describe() == words and not choice.quick.shaping
    assert choice.still.describe() == "joint, 128 steps" and not choice.promised


def test_the_ladder_has_only_what_the_session_allows():
    def ladder(algorithm):
        return [plan.describe() for plan in request(algorithm=algorithm).ladder]

    assert ladder("joint")[0] == "joint, 1 step"
    assert ladder({"name": "auto", "steps": 3})[-1] == "joint, 3 steps"
    assert ladder({"name": "auto", "subframes": 1})[:2] == ["sttm", "joint, 1 step"]
    assert ladder({"name": "joint", "steps": 9}) == ["sttm"]


def test_layers_and_spots_get_only_what_can_draw_them():
    layers = Layers((PICTURE, PICTURE), (500, 900))
    assert settled(request(5, layers, algorithm="auto")).quick.describe() == "hybrid, 4 sets"
    spots = choose(request(5, Spots([[3, 4]]), algorithm="auto"), Known())
    assert spots.untimed is None and spots.still is None


def test_each_missing_kernel_leads_to_the_next_stand_in():
    asked, missing, seen = request(algorithm="adaptive"), [], []
    while (choice := choose(asked, Known(uncompiled=set(missing)))).quick:
        missing.append(choice.quick)
        seen.append((choice.quick.algorithm.name, choice.quick.reference, choice.still))
    on_reference = replace(missing[0], reference=True)
    assert seen == [
        ("adaptive", False, None),
        ("sttm", False, on_reference),
        ("sttm", True, on_reference),
    ]
    assert choice.still == missing[0] and choice.promised


@pytest.mark.parametrize(
    ("algorithm", "budget", "words"),
    [
        ("ospr", 5, "hybrid with 5 sets would"),
        ("ospr", 1, "sttm would"),
        ("ospr", 0.8, "sttm would"),
        ("ospr", 0.5, "No algorithm"),
        ("adaptive", 13, "`sets: 4` would"),
        ("adaptive", 2, "hybrid with 2 sets would"),
        ("sttm", 0.5, "smaller `device.size`"),
    ],
)
def test_the_advice_names_what_would_keep_up(algorithm, budget, words):
    text = advice(request(budget + 0.01, algorithm=algorithm), 24, cost)
    assert words in text and "--" not in text


def load(**patch):
    return system_workload(OpticalSystem.of(small(**patch)))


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
    chooser, rung, history = Lateness(), 3, []
    for _ in range(300):
        history.append(rung := chooser.review(rung, 3, late_share=0.1 if rung == 3 else 0))
    tries = np.flatnonzero(np.array(history) == 3)
    assert set(history) == {2, 3} and len(tries) == 4 and np.all(np.diff(tries, 2) > 0)
    assert Lateness().review(7, 7, 0.5) == 3 and Lateness().review(0, 7, 1) == 0
