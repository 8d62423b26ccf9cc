"""White under a budget, and hues under fixed lasers, on a wall that plain NumPy works out."""

import numpy as np
import pytest

from bench.recipes_light import PATCH, SHAPE, wall, white_and_contrast
from holodrive import Engine, InputError, Session, simulate
from holodrive.algorithms import hues
from holodrive.optics.transfer import to_intensity
from tests.physics import crop, far_field, make, signs, spot

BASE = Session(device={"size": (384, 288)}, image={"fit": "stretch", "transfer": "linear"})
COLOR = BASE.patched({"optics": {"wavelengths_nm": [638, 520, 450]}})
FIXED = COLOR.patched({"optics": {"lasers": "fixed"}})
JOINT = {"name": "joint", "steps": 16}


def grey_among(color):
    picture = np.full((*SHAPE, 3), color, float)
    picture[PATCH] = 0.2
    return picture


def tint(light):
    return light.max() / light.min() - 1


@pytest.mark.parametrize(
    ("algorithm", "contrast"), [("ospr", 28), ({"name": "adaptive", "sets": 4}, 28), (JOINT, 80)]
)
def test_white_holds_within_the_budget(algorithm, contrast):
    session = BASE.patched({"algorithm": algorithm, "image": {"exposure": 0.1}})
    spread, least_contrast = white_and_contrast(session)
    assert spread < 0.05 and least_contrast > contrast


def test_one_dim_pixel_gets_no_more_than_its_due():
    window = 32, 12, 192, 72
    pixel = spot(192, 72, 50, 30) / 255
    shares = [
        crop(far_field(signs(make(pixel, size=(256, 192), image={"exposure": one}))), window).max()
        for one in ("maximum", 0.1)
    ]
    assert shares[0] > 0.05 and shares[1] < 1e-4


def test_a_budget_of_one_is_constant_and_past_a_budget_the_laser_makes_up():
    def frame(light, exposure):
        return make(np.full((8, 8), light), size=(96, 64), image=BASE.image.model_dump() | exposure)

    assert (frame(0.3, {"exposure": 1}).rgb == frame(0.3, {"exposure": "constant"}).rgb).all()
    assert (frame(0.3, {"exposure": 0.1}).rgb == frame(0.3, {}).rgb).all()
    powers = [frame(light, {"exposure": 0.1}).laser_power for light in (0, 0.05, 0.1, 0.3)]
    assert powers == pytest.approx([0.1, 0.1, 0.1, 0.3], rel=1e-3)


def test_the_budget_has_room_for_a_picture_where_the_envelope_is_dimmest():
    session = BASE.patched({"device": {"fill_factor": 1}, "image": {"exposure": 0.1}})
    powers = []
    for place in np.s_[:12, :38], np.s_[-12:, 29:67]:
        picture = np.zeros(SHAPE)
        picture[place] = 1
        with Engine(session) as engine:
            engine.set_target(picture)
            powers.append(engine.frame().laser_power)
    assert powers[0] == powers[1]


@pytest.mark.parametrize(
    "patch",
    [
        {"algorithm": "ospr", "device": {"fill_factor": 0.9}},
        {"algorithm": {"name": "adaptive", "shaping": True}},
        {"algorithm": JOINT},
    ],
)
def test_a_grey_stays_grey_at_fixed_powers(patch):
    for color in (1, 0, 0), (0, 0.2, 1):
        assert tint(wall(FIXED.patched(patch), grey_among(color), (0.5, 0.5))[0]) < 0.05


def test_without_the_haze_it_would_not(monkeypatch):
    monkeypatch.setattr(hues, "stray_light", lambda aim, *_: 0 * aim)
    assert tint(wall(FIXED, grey_among((1, 0, 0)), (0.5, 0.5))[0]) > 0.15


def test_fixed_lasers_need_room_outside_the_window():
    with pytest.raises(InputError, match=r"optics\.lasers.*smaller window"):
        Engine(FIXED.patched({"image": {"window": "full"}}))


def drawn_tint(view):
    height, width = view.picture.shape[:2]
    middle = view.picture[height // 2 - 12 : height // 2 + 12, width // 2 - 12 : width // 2 + 12]
    return tint(to_intensity(middle / 255, "srgb").mean(axis=(0, 1)))


def test_the_simulation_shows_the_hue_that_the_wall_has():
    picture = grey_among((0.9, 0.4, 0.15))
    with Engine(COLOR) as engine:
        engine.set_target(picture)
        frame = engine.frame()
    followed, ignored = (simulate(one, picture, frame=frame) for one in (COLOR, FIXED))
    assert followed.figures["laser_powers"] == list(frame.laser_powers)
    assert ignored.figures["laser_powers"] == [1, 1, 1]
    assert drawn_tint(ignored) == pytest.approx(tint(wall(COLOR, picture, (0.5, 0.5))[0]), rel=0.2)
    assert ignored.figures["psnr_db"] < followed.figures["psnr_db"] - 5
    assert drawn_tint(simulate(FIXED, picture)) < 0.08


@pytest.mark.parametrize("patch", [{}, {"device": {"fill_factor": 1}}, {"image": {"exposure": 1}}])
def test_white_is_simulated_as_white(patch):
    view = simulate(COLOR.patched(patch), np.full((*SHAPE, 3), 0.6))
    assert tint(to_intensity(view.picture[4:-4, 4:-4] / 255, "srgb").mean(axis=(0, 1))) < 0.08


def test_the_simulation_draws_srgb_colors_as_they_were_given():
    picture = np.full((*SHAPE, 3), (200, 90, 60), np.uint8)
    view = simulate(COLOR.patched({"image": {"gamut": "srgb", "transfer": "srgb"}}), picture)
    assert view.target[40, 80] == pytest.approx((200, 90, 60), abs=1)
    assert view.picture[4:-4, 4:-4].mean(axis=(0, 1)) == pytest.approx((200, 90, 60), abs=5)


def test_the_zero_order_of_a_dmd_has_half_the_light():
    amplitude = {"device": {"modulation": "binary-amplitude"}}
    dmd, phase = (simulate(BASE.patched(one), np.ones(SHAPE)).figures for one in (amplitude, {}))
    assert dmd["zero_order"] == pytest.approx(0.45, abs=0.05) and phase["zero_order"] < 1e-3
    assert dmd["zero_order_brightness"] > 1000 and phase["zero_order_brightness"] < 1
