"""Spots come out where, and as bright as, they were asked for."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from holodrive import InputError, Spots
from holodrive.devices.profiles import load_device
from tests.targets.support import (
    HEIGHT,
    SIZE,
    WIDTH,
    aberrated,
    engine,
    fields_at,
    powers_at,
    scattered,
    shown,
    signs,
    uniformity,
)

GRID = np.mgrid[:4, :3].reshape(2, -1).T * 10.0 + (60, 20)


@pytest.mark.parametrize("subframes", [1, 2, 24])
@pytest.mark.parametrize("spots", [Spots(*scattered(12)), Spots(GRID)], ids=["uneven", "grid"])
def test_spots_are_even_and_bright(spots, subframes):
    powers = powers_at(signs(shown(spots, algorithm={"subframes": subframes})), spots.xy)
    assert uniformity(powers, spots.intensities) > 0.99
    assert powers.sum() > 0.3


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.floats(0, WIDTH - 1), st.floats(2, HEIGHT / 2 - 3))
def test_a_lone_spot_gets_the_first_order_of_a_square_wave(x, y):
    [power] = powers_at(signs(shown(Spots([x, y]))), [(x, y)])
    assert power == pytest.approx(4 / np.pi**2, rel=0.15)


def test_each_spot_has_its_own_focus():
    (xy, asked), z_mm = scattered(6), [40, 60, 100, 1000, np.inf, 50]
    light = signs(shown(Spots(xy, asked, z_mm), optics={"distance_mm": 77}))
    powers = powers_at(light, xy, z_mm=z_mm)
    assert uniformity(powers, asked) > 0.995 and powers.sum() > 0.3
    assert powers_at(light, xy)[0] < powers[0] / 20


def test_spots_without_a_focus_take_the_sessions():
    xy, _ = scattered(6)
    light = signs(shown(Spots(xy), optics={"distance_mm": 50}))
    assert powers_at(light, xy, z_mm=[50] * 6).sum() > 0.3


@pytest.mark.parametrize("subframes", [1, 5])
def test_the_wavefront_and_beam_are_allowed_for(tmp_path, subframes):
    (optics, light), (xy, asked) = aberrated(tmp_path), scattered(8)
    levels = shown(Spots(xy, asked), optics=optics, algorithm={"subframes": subframes})
    powers = powers_at(signs(levels)[np.arange(24) % subframes] * light, xy)
    assert uniformity(powers, asked) > 0.99 and powers.sum() > 0.3


@pytest.mark.parametrize(
    ("profile", "least"),
    [("dlpc900", 0.07), ("dlpc350", 0.07), ("plm-67", 0.7), ("hamamatsu-x15213", 0.75)],
)
def test_every_kind_of_device_makes_spots(profile, least):
    xy, asked = scattered(8)
    with engine(device={"profile": profile}, optics={"sinc_compensation": False}) as one:
        one.set_target(Spots(xy, asked))
        levels, device = one.frame().subframes, load_device(one.session.device)
    light = levels if profile.startswith("dlpc") else np.exp(1j * device.phases[levels])
    powers = powers_at(light, xy, diamond=profile == "dlpc350")
    assert uniformity(powers, asked) > 0.995 and powers.sum() > least


def test_far_spots_make_up_for_the_pixels_envelope():
    xy = np.array([(84.3, 55.2), (150.6, 8.4)])
    envelope = np.prod(np.sinc(0.9 * (xy / SIZE - 0.5)) ** 2, axis=1)
    powers = powers_at(signs(shown(Spots(xy), device={"fill_factor": 0.81})), xy)
    assert uniformity(powers * envelope) > 0.995


def test_colors_meet_on_the_wall():
    xy, asked = scattered(5)
    light = signs(shown(Spots(xy, asked), optics={"wavelengths_nm": [640, 520, 450]}))
    for third, wavelength_nm in zip(np.split(light, 3), (640, 520, 450), strict=True):
        powers = powers_at(third, (xy - (80, 60)) * 450 / wavelength_nm + (80, 60))
        assert uniformity(powers, asked) > 0.995 and powers.sum() > 0.3


def test_a_spot_of_intensity_0_is_off():
    powers = powers_at(signs(shown(Spots(scattered(3)[0], [1, 0, 1]))), scattered(3)[0])
    assert powers[1] < powers[0] / 1000


def test_spots_that_cannot_be_met_leave_the_others_alone():
    xy, asked = scattered(10)
    trouble = [(40, 55), (40, 55), (100.2, 54), (59.8, 66), (10, 5)]
    spots = Spots([*xy, *trouble], [*asked, 1, 0.1, 1, 0.1, 1e-12])
    powers = powers_at(signs(shown(spots)), xy)
    assert uniformity(powers, asked) > 0.98 and powers.sum() > 0.15


@pytest.mark.parametrize("subframes", [1, 24])
def test_moving_spots_keep_their_phases_in_any_order(subframes):
    (start, asked), random = scattered(10), np.random.default_rng(1)
    steps, history = random.uniform(-0.3, 0.3, (10, 2)), []
    with engine(algorithm={"subframes": subframes}) as one:
        for index in range(5):
            xy, order = start + index * steps, random.permutation(10)
            one.set_target(Spots(xy[order], asked[order]))
            history.append(fields_at(signs(one.frame(index).subframes), xy))
            assert uniformity((abs(history[-1]) ** 2).mean(axis=0), asked) > 0.96
        at_rest = powers_at(signs(one.frame(5).subframes), xy)
    assert abs(np.angle(np.divide(history[1:], history[:-1]))).max() < 0.25
    assert uniformity(at_rest, asked) > 0.99


def test_adding_a_spot_keeps_the_others_phases():
    xy, _ = scattered(9)
    with engine() as one:
        one.set_target(Spots(xy[1:]))
        before = fields_at(signs(one.frame().subframes), xy[1:])
        one.set_target(Spots(xy))
        after = fields_at(signs(one.frame().subframes), xy[1:])
    assert abs(np.angle(after / before)).max() < 0.25


def test_spots_that_cross_do_not_dim_the_rest():
    others = scattered(6)[0]
    for seed in range(3):
        with engine(algorithm={"seed": seed}) as one:
            totals = []
            for gap in np.arange(2, -2, -0.3):
                one.set_target(Spots([*others, (50 + gap, 54), (50, 54.05)]))
                totals.append(powers_at(signs(one.frame().subframes), others).sum())
        assert min(totals) > 0.75 * totals[0]


def test_still_spots_give_the_same_frame_every_time():
    with engine() as one:
        one.set_target(Spots(*scattered(5)))
        assert np.array_equal(one.frame(7).rgb, one.frame(0).rgb)


def test_sets_of_spots_take_turns_and_keep_their_phases():
    start, asked = scattered(3)
    path = [np.add(start, (2 * turn, 0)) for turn in range(4)]
    spots = Spots(np.vstack(path), np.tile(asked, 4), subframe=np.repeat(range(4), 3))
    light = signs(shown(spots, algorithm={"subframes": 8}))
    for turn, xy in enumerate(path):
        own = powers_at(light[turn::4], xy)
        assert uniformity(own, asked) > 0.995 and own.sum() > 0.3
        assert powers_at(light[turn::4], path[turn - 1]).sum() < 0.003
    fields = np.array([fields_at(light[turn], xy) for turn, xy in enumerate(path)])
    assert abs(np.angle(fields[1:] / fields[:-1])).max() < 0.25


@pytest.mark.parametrize(
    ("arguments", "settings", "words"),
    [
        (([(20, 20), (80.3, 60)],), {}, "Spot 2 is on the zero order"),
        (([(20, 20), (140.2, 100)],), {}, "Spot 1 is on the twin of spot 2"),
        (([(9, 9), (20, 20), (20.5, 20.5)],), {}, "Spots 2 and 3 are too close"),
        (([(20, 20)], 1, 5), {}, "aliases"),
        (([(20, 20), (21, 20)],), {}, None),
        (([(20, 20), (20, 20)], 1, [50, 500]), {}, None),
        (([(20, 20), (80, 60)], [1, 0]), {}, None),
        (([(20, 20), (140, 100)],), {"device": {"profile": "hamamatsu-x15213"}}, None),
    ],
)
def test_warnings(caplog, arguments, settings, words):
    with engine(**settings) as one:
        one.set_target(Spots(*arguments))
        one.set_target(Spots(np.add(arguments[0], 0.01), *arguments[1:]))
    assert [words in message for message in caplog.messages] == ([True] if words else [])


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Spots([]), "no spots"),
        (lambda: Spots(np.ones((2, 5))), "Transpose"),
        (lambda: Spots([(1, 2), (3,)]), "rectangular"),
        (lambda: Spots([("a", "b")]), "real numbers"),
        (lambda: Spots(np.ones((10_001, 2))), "limit of 10,000"),
        (lambda: Spots([(1, 2), (3, np.nan)]), "Spot 2 of 2 has y nan"),
        (lambda: Spots([(1, 2)], [1, 2]), "one value for each"),
        (lambda: Spots([(1, 2)], -1), "intensity -1"),
        (lambda: Spots([(1, 2)], 0), "Every spot"),
        (lambda: Spots([(1, 2)], 1, 0), "z_mm 0"),
        (lambda: Spots([(1, 2)], subframe=0.5), "whole number"),
        (lambda: Spots([(1, 2)], subframe=1), "Sub-frame 0 has no spot"),
        (lambda: Spots([(1, 2), (160, 2)]), r"\(160, 2\), is outside"),
        (lambda: Spots([(5, -1)]), "outside"),
        (lambda: Spots(GRID[:3], subframe=range(3)), "shows 2 a frame"),
    ],
)
def test_bad_spots_are_refused_and_the_old_ones_stay(make, words):
    with engine(algorithm={"subframes": 2}) as one:
        one.set_target(Spots([(30, 20)]))
        with pytest.raises(InputError, match=words):
            one.set_target(make())
        assert powers_at(signs(one.frame().subframes), [(30, 20)]) > 0.35


def test_spots_are_a_copy_that_can_be_sent_to_another_process():
    xy = np.array([(1.5, 2.0)])
    spots = Spots(xy, z_mm=300)
    xy[:] = 0
    sent = pickle.loads(pickle.dumps(spots))
    assert (sent.xy.tolist(), sent.z_mm.tolist()) == ([[1.5, 2.0]], [300])
