"""Joint descent's pictures, judged by textbook optics or by the simulator."""

import numpy as np
import pytest
from PIL import Image, ImageDraw

from holodrive import Engine, InputError, Session
from holodrive.simulation.simulator import Simulator
from holodrive.targets.scene import Layers, Picture
from tests.physics import crop, far_field, fine_field, make, photo, signs, spot, viewed_psnr

SIZE, WINDOW = (160, 120), (50, 8, 60, 44)
PHOTO = photo(60, 44)
HALF = np.tile(np.arange(60) < 20, (44, 1)).astype(float)


def text():
    image = Image.new("L", (60, 44))
    ImageDraw.Draw(image).text((3, 8), "Holo", fill=255, font_size=24)
    return np.asarray(image) / 255


def joint(steps, **settings):
    return {"name": "joint", "steps": steps, **settings}


def frame_of(picture, algorithm, backend="cpu", **image):
    return make(picture, backend, size=SIZE, algorithm=algorithm, image={"window": WINDOW, **image})


def seen(picture, algorithm, **image):
    return crop(far_field(signs(frame_of(picture, algorithm, **image))), WINDOW)


def score(frame, picture, eye_px=0.5):
    return viewed_psnr(fine_field(signs(frame)), picture, WINDOW, eye_px)


def test_more_steps_give_a_better_picture_between_the_pixels_too():
    frames = [
        frame_of(PHOTO, one) for one in ("adaptive", *map(joint, (1, 2, 3, 6, 16, 40, "auto")))
    ]
    usual, sharp = (np.array([score(one, PHOTO, eye) for one in frames]) for eye in (0.5, 0.3))
    assert np.all(np.diff(usual) > 0), usual
    assert np.all(usual[[2, 5, 7]] - usual[0] > [7, 18, 22]), usual
    # No step is tuned on a sharper eye, whose figure diffraction limits in the end.
    assert np.all(sharp[[2, 5, 7]] - sharp[0] > [4.5, 12, 13]), sharp


def test_the_general_code_gives_as_good_a_picture():
    fused, general = (score(frame_of(PHOTO, joint(4), one), PHOTO) for one in ("cpu", "numpy"))
    assert fused == pytest.approx(general, abs=0.7)


PICTURES = {
    "photo": PHOTO,
    "dim": PHOTO / 50,
    "text": text(),
    "spot": spot(60, 44, 9, 30),
    "flat": np.full((44, 60), 0.9),
    "half": HALF,
    "white beside shadow": 0.1 + 0.85 * HALF,
}


@pytest.mark.parametrize("name", PICTURES)
def test_joint_is_never_worse_than_adaptive(name):
    """But for one step on an even grey, where `adaptive` replays 24 times and is at its best."""
    picture = PICTURES[name]
    adaptive, *ours = (
        score(frame_of(picture, one), picture) for one in ("adaptive", *map(joint, (1, 2, 16)))
    )
    assert min(ours[name == "flat" :]) > adaptive - 0.1, (adaptive, ours)


@pytest.mark.parametrize("steps", [1, 2, 16, 150])
def test_white_is_flatter_and_black_is_darker_than_by_ospr(steps):
    white, black = np.ones((44, 60)), np.zeros((44, 60))
    ours, ospr = (seen(white, method) for method in (joint(steps), "ospr"))
    assert ours.std() / ours.mean() < 0.7 * ospr.std() / ospr.mean()
    ours, ospr = (far_field(signs(frame_of(black, method))) for method in (joint(steps), "ospr"))
    assert crop(ours, WINDOW).sum() < crop(ospr, WINDOW).sum()
    assert ours.max() < 0.001  # Nothing gathers in the zero order.


def figures(scene, sections, algorithm, focus_mm=None):
    base = {"device": {"size": (96, 72)}, "image": {"fit": "stretch"}}
    session = Session().patched(base).patched(sections).patched({"algorithm": algorithm})
    with Engine(session, backend="cpu") as engine:
        engine.set_target(scene)
        return Simulator(session).look(engine.frame(0).rgb, scene, focus_mm).figures


STRONG_LENS = {"distance_mm": 32}
"""It moves the twin as far as 800 mm does on an SXGA panel, so the twin floods the window."""


@pytest.mark.parametrize(
    "sections",
    [
        {"optics": STRONG_LENS},
        {"optics": {"beam_diameter_mm": 0.5}},
        {"optics": {"wavelengths_nm": [638, 520, 450]}},
        {"device": {"size": (101, 67)}},
        {"device": {"profile": "dlpc900"}, "optics": {"distance_mm": 40}},
        {"device": {"profile": "dlpc350"}},
        {"device": {"profile": "plm-67"}},
        {"device": {"profile": "hamamatsu-x15213"}},
        {"image": {"exposure": "constant"}},
        {"image": {"window": "full"}},
        {"image": {"window": (10, 10, 30, 42)}},
        {"algorithm": {"subframes": 1}},
    ],
    ids=str,
)
def test_more_steps_are_never_worse_on_any_optics(sections):
    """`bench/sweep.py` tries many more."""
    picture = Picture(np.float32(photo(48, 24)))
    methods = "adaptive", *map(joint, (1, 2, 4, 16))
    scores = [figures(picture, sections, method)["psnr_db"] for method in methods]
    assert min(np.diff(scores)) > -0.2, scores
    assert scores[-1] > scores[0] + 5, scores


@pytest.mark.parametrize("steps", [1, 2, 16, 64])
@pytest.mark.parametrize("brightness", [0.5, 0.3, 0.05])
def test_a_dim_picture_under_constant_exposure_is_better_than_by_ospr(brightness, steps):
    """It lies beneath the noise, where a descent that only darkens would erase it."""
    picture = Picture(np.float32(brightness * photo(48, 24)))
    sections = {"device": {"size": (160, 120)}, "image": {"exposure": "constant"}}
    ours, ospr = (figures(picture, sections, one) for one in (joint(steps), "ospr"))
    assert ours["psnr_db"] > ospr["psnr_db"]
    assert ours["efficiency"] < ospr["efficiency"]  # Its black is darker too.


def test_each_layer_is_best_on_its_own_wall():
    """The other layer is blurred there, and it counts as right when it is blurred rightly."""
    values = np.float32(photo(72, 27))
    left = np.arange(72) < 36
    pictures = Picture(values * left), Picture(values * ~left)
    scene, swapped = Layers(pictures, (100.0, 200.0)), Layers(pictures[::-1], (100.0, 200.0))
    session = Session().patched({"device": {"size": (96, 72)}, "image": {"fit": "stretch"}})
    with Engine(session, algorithm="joint", steps=8, backend="cpu") as engine:
        engine.set_target(scene)
        rgb = engine.frame(0).rgb
    for focus_mm in 100, 200:
        right, wrong = (Simulator(session).look(rgb, one, focus_mm) for one in (scene, swapped))
        assert right.figures["psnr_db"] > figures(scene, {}, "ospr", focus_mm)["psnr_db"] + 13
        assert right.figures["psnr_db"] > wrong.figures["psnr_db"] + 8


def test_shaping_trades_light_for_contrast():
    window = {"window": (10, 4, 140, 52)}  # With little room around it, light must make way.
    frames = (frame_of(HALF, joint(96, shaping=one), **window) for one in (False, True, 1))
    lights = [crop(far_field(signs(frame)), window["window"]) for frame in frames]
    assert np.all(np.diff([light.sum() for light in lights]) < 0)
    contrasts = [light[:, :40].mean() / light[:, 54:].mean() for light in lights]
    assert contrasts[2] > max(contrasts[0], 1.03 * contrasts[1]), contrasts


def test_effort_scales_the_steps():
    optimize = frame_of(PHOTO, {"name": "optimize", "effort": 0.25})
    assert np.array_equal(optimize.rgb, frame_of(PHOTO, joint(12 + 29)).rgb)


@pytest.mark.parametrize("exposure", ["maximum", "constant"])
@pytest.mark.parametrize("algorithm", [joint(1), joint(2), joint(16), "optimize"], ids=str)
def test_at_the_stated_laser_power_the_wall_is_as_bright_as_under_ospr(algorithm, exposure):
    """Under constant exposure the laser is at full power, so only a bright picture can agree."""
    picture = PHOTO if exposure == "maximum" else 0.9 + PHOTO / 10
    if exposure == "constant":
        algorithm = {"name": algorithm} if isinstance(algorithm, str) else algorithm
        algorithm = algorithm | {"shaping": False}
    frames = [frame_of(picture, one, exposure=exposure) for one in (algorithm, "ospr")]
    ours, ospr = (one.laser_power * crop(far_field(signs(one)), WINDOW).sum() for one in frames)
    assert ours == pytest.approx(ospr, rel=0.05)


def test_the_laser_power_follows_the_light_that_the_frame_really_has():
    """Text gains light from the first steps and loses its haze to the later ones."""
    frames = [frame_of(text(), joint(steps)) for steps in (0, 2, 64)]
    lights = np.array([crop(far_field(signs(one), 1), WINDOW).sum() for one in frames])
    assert np.ptp(lights) > 0.1 * lights.mean()
    walls = lights * [one.laser_power for one in frames]
    assert np.ptp(walls) < 0.02 * walls.mean()


@pytest.mark.parametrize("steps", [16, 64])
def test_constant_exposure_holds_the_white_level(steps):
    pictures = np.ones((44, 60)), HALF, np.full((44, 60), 0.8)  # sRGB 0.8 is 60.4% of white.
    levels = [seen(p, joint(steps), exposure="constant")[3:-3, 3:16].mean() for p in pictures]
    assert [levels[1], levels[2] / 0.604] == pytest.approx([levels[0]] * 2, rel=0.06)


@pytest.mark.parametrize("backend", ["cpu", "numpy"])
@pytest.mark.parametrize("size", [(4, 3), (5, 3), (17, 130)])
@pytest.mark.parametrize("steps", [0, 3])
def test_odd_little_slms_work(size, steps, backend):
    """Random bits would light the whole field evenly."""
    window = size[0] // 2 - 1, size[1] // 2 - 1, 1, 1
    algorithm = joint(steps, subframes=5)
    frame = make(np.ones((1, 1)), backend, size=size, algorithm=algorithm, image={"window": window})
    assert crop(far_field(signs(frame), 1), window).sum() > 0.3


def test_an_slm_too_large_for_memory_is_refused_at_once():
    with pytest.raises(InputError, match="in memory"):
        Engine(size=(8192, 8192), algorithm="joint", backend="numpy")
