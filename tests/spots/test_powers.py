"""Each spot gets its own share of the light, and the rest goes elsewhere."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from holodrive import InputError, Spots, simulate
from holodrive.devices.profiles import load_device
from tests.targets.support import SIZE, engine, powers_at, scattered, shown, signs

DEVICES = {
    "binary": {},
    "one sub-frame": {"algorithm": {"subframes": 1}},
    "DMD": {"device": {"profile": "dlpc900"}},
    "LCoS": {"device": {"profile": "hamamatsu-x15213"}},
}


def light_of(one):
    levels, device = one.frame().subframes, load_device(one.session.device)
    mirrors = device.modulation == "binary-amplitude"
    return levels if mirrors else np.exp(1j * device.phases[levels])


def got(one, xy):
    side = (load_device(one.session.device).fill_factor or 0) ** 0.5
    return powers_at(light_of(one), xy) * np.prod(np.sinc(side * (xy / SIZE - 0.5)) ** 2, axis=1)


@pytest.mark.parametrize("kind", DEVICES)
def test_a_spot_keeps_its_power_while_the_others_move_and_go_off(kind):
    xy, shares = scattered(10)
    with engine(**DEVICES[kind]) as one:
        for on, step in (10, 0), (10, 0.4), (4, 0.8), (1, 0.8), (0, 0.8), (10, 0.8):
            powers = 0.005 * shares * (np.arange(10) < on)
            one.set_target(Spots(xy + step, powers=powers))
            found = got(one, xy + step)
            assert found[:on] == pytest.approx(powers[:on], rel=0.02)
            assert (found[on:] < 1e-4).all()


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.lists(st.floats(1e-3, 0.1), min_size=1, max_size=3), st.integers(0, 99))
def test_any_powers_are_met(powers, seed):
    xy = scattered(len(powers), seed)[0]
    found = powers_at(signs(shown(Spots(xy, powers=powers))), xy)
    assert found == pytest.approx(powers, rel=0.005)


@pytest.mark.parametrize("xy", [[(60, 30), (100, 40)], [(3, 2), (100, 40)]], ids=["edge", "gap"])
def test_the_spare_light_is_spread_away_from_the_spots_and_the_zero_order(xy):
    light = signs(shown(Spots(xy, powers=0.005)))
    field = np.fft.fftshift((abs(np.fft.fft2(light)) ** 2).mean(axis=0)) / light[0].size ** 2
    rows, columns = np.indices(field.shape)
    near = [np.hypot(columns - x, rows - y) < 6 for x, y in [*xy, (80, 60)]]
    assert field[np.any(near, axis=0)].sum() - 0.01 < 0.004  # Spread evenly, it would be 0.017.
    assert np.sort(field, axis=None)[-5] < 0.001


def test_crosstalk_does_not_turn_the_spare_light_into_a_zero_order():
    with engine(device={"profile": "hamamatsu-x15213", "crosstalk_px": 0.5}) as one:
        assert simulate(one.session, Spots([(60, 30)], powers=0)).figures["zero_order"] < 0.06


@pytest.mark.parametrize(
    ("device", "count", "about"),
    [
        ({}, 1, 0.4),
        ({}, 10, 0.32),
        ({"profile": "hamamatsu-x15213", "crosstalk_px": 0.5}, 6, 0.206),
    ],
)
def test_too_much_is_refused_and_the_stated_limit_can_be_had(device, count, about):
    xy = scattered(count)[0]
    with engine(device=device) as one:
        one.set_target(Spots(xy, powers=0.001))
        with pytest.raises(InputError, match=r"add up to 0\.99") as refusal:
            one.set_target(Spots(xy, powers=0.99 / count))
        most = float(re.search(r"at most ([\d.]+)", str(refusal.value))[1])
        assert most == pytest.approx(about, rel=0.03)
        one.set_target(spots := Spots(xy, powers=most / count))
        assert simulate(one.session, spots, frame=one.frame()).figures["power_error"] < 0.02


def test_powers_count_the_whole_frame_when_sets_take_turns():
    xy, powers = scattered(3)[0], [0.05, 0.01, 0.02]
    light = signs(shown(Spots(xy, powers=powers, subframe=[0, 0, 2])))
    assert powers_at(light, xy) == pytest.approx(powers, rel=0.02)
    assert powers_at(light[1::3], xy).max() < 1e-4


def test_spots_on_each_others_twins_get_no_more_than_either_asked_for(caplog):
    xy = [(60, 30), (100, 90), (110, 20)]
    found = powers_at(signs(shown(Spots(xy, powers=[0.01, 0.04, 0.02]))), xy)
    assert found == pytest.approx([0.01, 0.01, 0.02], rel=0.02) and "twin" in caplog.text


def test_a_power_that_is_missed_is_reported(caplog):
    shown(Spots([(60, 30), (100.5, 20)], powers=[0.2, 1e-9]))
    assert "too faint" in caplog.text


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"powers": 1.5}, "from 0 to 1"),
        ({"powers": np.nan}, "power nan"),
        ({"powers": 0.1, "intensities": 1}, "not both"),
    ],
)
def test_bad_powers_are_refused(given, words):
    with pytest.raises(InputError, match=words):
        Spots([(1, 2)], **given)
