"""`smooth`, judged against the formula of its target, unblurred, at three samples to a pixel."""

import numpy as np
import pytest

from holodrive import Engine, InputError, Session
from holodrive.targets.scene import Layers, Picture
from tests.physics import true_field

WIDTH, HEIGHT = 144, 120
WINDOW = X, Y, W, H = 84, 14, 44, 36
LCOS = {"modulation": "multilevel-phase"}
_Y, _X = np.mgrid[:HEIGHT, :WIDTH] - np.array([HEIGHT - 1, WIDTH - 1])[:, None, None] / 2
BEAM = np.exp(-(_X**2 + _Y**2) / 50**2)

SHAPES = {
    "ring": lambda x, y: np.exp(-((np.hypot(x, y) - 10) ** 2) / 8),
    "sheet": lambda x, y: np.exp(-((x / 15) ** 8) - (y / 9) ** 6),
    "ramp": lambda x, y: (0.65 + x / 45) * np.exp(-((x / 15) ** 8) - (y / 9) ** 6),
}


def drawn(shape, sampling=1):
    x, y = (np.arange(sampling * n) / sampling - n // 2 for n in (W, H))
    return SHAPES[shape](x, y[:, None])


def made(picture, device=LCOS, optics=None, image=None, **algorithm):
    session = Session(
        backend="numpy",
        device={"size": (WIDTH, HEIGHT), **device},
        optics={"beam_diameter_mm": 1.0, **(optics or {})},
        image={"window": WINDOW, "fit": "stretch", "transfer": "linear", **(image or {})},
        algorithm={"name": "smooth", **algorithm},
    )
    with Engine(session) as engine:
        engine.set_target(picture)
        return engine.frame()


def light_of(frame, device=LCOS, pupil=BEAM):
    """In the window, as shares of the laser's power."""
    light = np.mean([abs(true_field(one, device, pupil, 3)) ** 2 for one in frame.subframes], 0)
    return light[3 * Y : 3 * (Y + H), 3 * X : 3 * (X + W)] / 9 / np.mean(BEAM**2)


def error_and_efficiency(frame, shape, device=LCOS, pupil=BEAM):
    light, wanted = light_of(frame, device, pupil), drawn(shape, 3)
    ratio = (light / np.maximum(wanted, 1e-9))[wanted > wanted.max() / 2]
    return ratio.std() / ratio.mean(), light[wanted > 0.01].sum()


@pytest.mark.parametrize("shape", SHAPES)
def test_an_lcos_makes_it_to_a_few_parts_in_a_thousand(shape):
    error, efficiency = error_and_efficiency(made(drawn(shape)), shape)
    assert error < 0.003 and efficiency > 0.88


def test_shaping_trades_light_for_error():
    (rough, bright), (fine, dim) = (
        error_and_efficiency(made(drawn("sheet"), shaping=one), "sheet") for one in (0, 1)
    )
    assert fine < rough / 2 and bright > dim + 0.04


@pytest.mark.parametrize(
    ("device", "subframes", "most"),
    [({}, 1, 0.06), ({}, 8, 0.01), ({"modulation": "binary-amplitude"}, 8, 0.01)],
)
def test_binary_sub_frames_mend_one_another(device, subframes, most):
    truth = {"levels": [[0, 0], [1, 0]]} if device else {}
    frame = made(drawn("ring"), device, subframes=subframes)
    error, efficiency = error_and_efficiency(frame, "ring", truth)
    assert error < most and efficiency > (0.06 if device else 0.24)


def test_it_works_through_a_wavefront(tmp_path):
    radians = _X * _Y / 500 + (_X / 40) ** 3
    np.save(tmp_path / "wavefront.npy", radians)
    frame = made(drawn("sheet"), optics={"wavefront": tmp_path / "wavefront.npy"})
    assert error_and_efficiency(frame, "sheet", pupil=BEAM * np.exp(-1j * radians))[0] < 0.003


def test_it_works_through_crosstalk_if_it_is_told():
    device = LCOS | {"crosstalk_px": [0.5, 0.3]}
    told, untold = (
        error_and_efficiency(made(drawn("ring"), known, effort=0.5), "ring", device)[0]
        for known in (device, LCOS | {"fill_factor": 1})
    )
    assert told < 0.01 and untold > 5 * told


@pytest.mark.parametrize("span", [1.6, -3])
def test_it_keeps_within_a_phase_curve_that_is_short_or_falls(span, tmp_path):
    radians = span * np.pi * np.linspace(0, 1, 256) ** 1.3
    np.save(tmp_path / "curve.npy", radians)
    frame = made(drawn("ring"), LCOS | {"phase_table": tmp_path / "curve.npy"})
    error, efficiency = error_and_efficiency(frame, "ring", LCOS | {"radians": radians})
    assert error < 0.004 and efficiency > 0.8


def test_a_hard_edge_leaves_the_top_flat():
    x, y = np.arange(W) - W // 2, np.arange(H)[:, None] - H // 2
    top = light_of(made(1.0 * ((abs(x) <= 12) & (abs(y) <= 8))))[30:79, 30:103]
    assert top.std() / top.mean() < 0.015


@pytest.mark.parametrize("device", [LCOS, {}], ids=["lcos", "binary"])
def test_under_a_budget_half_the_picture_gets_half_the_light(device):
    image, extra = {"exposure": 0.5}, {} if device else {"subframes": 2}
    full, half = (
        light_of(made(drawn("sheet") * level, device, image=image, **extra), device)[
            45:63, 45:87
        ].sum()
        for level in (1, 0.5)
    )
    assert half / full == pytest.approx(0.5, rel=0.05)


def test_black_stays_out_of_the_zero_order_and_layers_are_refused():
    levels = made(np.zeros((H, W))).subframes[0]
    assert abs(true_field(levels, LCOS)[HEIGHT // 2, WIDTH // 2]) ** 2 < 0.01
    picture = Picture(np.ones((4, 4), np.float32))
    with pytest.raises(InputError, match="one wall"):
        made(Layers((picture, picture), (300.0, 400.0)))
