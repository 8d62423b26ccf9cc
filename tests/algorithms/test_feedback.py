import numpy as np
import pytest
from PIL import Image, ImageDraw

from holodrive import Engine, InputError, Session
from holodrive.simulation.simulator import Simulator
from holodrive.targets.scene import Layers, Picture
from tests.physics import crop, far_field, make, photo, psnr, signs, srgb

SIZE, WINDOW = (160, 120), (50, 8, 60, 44)
HALF = np.tile(np.arange(60) < 20, (44, 1)).astype(float)


def seen(picture, algorithm, **image):
    frame = make(picture, size=SIZE, algorithm=algorithm, image={"window": WINDOW, **image})
    return crop(far_field(signs(frame)), WINDOW)


def text():
    image = Image.new("L", (60, 44))
    ImageDraw.Draw(image).text((3, 8), "Holo", fill=255, font_size=24)
    return np.asarray(image) / 255


def contrast(light):
    return light[:, :16].mean() / light[:, 24:].mean()


@pytest.mark.parametrize("name", ["sttm", "ospr", "adaptive"])
def test_shaping_trades_light_for_contrast(name):
    lights = [seen(HALF, {"name": name, "shaping": s}) for s in (False, 0.25, True, 1)]
    assert np.all(np.diff([light.sum() for light in lights]) < 0)
    assert np.all(np.diff([contrast(light) for light in lights[:3]]) > 0)
    assert contrast(lights[2]) > 1.8 * contrast(lights[0])
    assert lights[2].sum() > 0.2


@pytest.mark.parametrize(
    "sections",
    [
        {"optics": {"beam_diameter_mm": 1.6}},
        {"optics": {"zernike": {4: 0.3, 6: 0.4}, "distance_mm": 200}},
        {"optics": {"wavelengths_nm": [638, 520, 450]}},
        {"device": {"fill_factor": 0.9}},
        {"device": {"profile": "dlpc350"}},
        {"device": {"profile": "plm-67"}},
        {"device": {"profile": "hamamatsu-x15213"}},
        {"image": {"exposure": "constant"}},
        {"image": {"window": "full"}},
        {"algorithm": {"subframes": 7}},
    ],
    ids=str,
)
def test_feedback_knows_the_device_and_the_optics(sections):
    def score(**algorithm):
        base = {"device": {"size": SIZE}, "image": {"window": WINDOW, "fit": "stretch"}}
        session = Session().patched(base).patched(sections).patched({"algorithm": algorithm})
        picture = Picture(np.float32(photo(60, 44)))
        with Engine(session, backend="cpu") as engine:
            engine.set_target(picture)
            return Simulator(session).look(engine.frame(0).rgb, picture).figures["psnr_db"]

    assert score(name="adaptive") > score(name="ospr") + 0.3  # One sub-frame gains least.


def test_constant_exposure_holds_the_white_level():
    pictures = np.ones((44, 60)), HALF, np.full((44, 60), 0.8)  # sRGB 0.8 is 60.4% of white.
    levels = [seen(p, "adaptive", exposure="constant")[3:-3, 3:16].mean() for p in pictures]
    assert [levels[1], levels[2] / 0.604] == pytest.approx([levels[0]] * 2, rel=0.08)


def film(pictures, carry):
    algorithm = {"name": "adaptive", "sets": 2, "carry": carry}
    session = Session().patched({"algorithm": algorithm})
    with Engine(session, size=SIZE, window=WINDOW, fit="stretch", backend="cpu") as engine:
        for index, picture in enumerate(pictures):
            engine.set_target(picture)
            yield crop(far_field(signs(engine.frame(index))), WINDOW)


def test_carry_improves_what_the_eye_averages():
    picture = photo(60, 44)
    off, on = (psnr(sum(list(film([picture] * 7, carry))[4:]), picture) for carry in (False, True))
    assert on > off + 0.2


def test_carry_leaves_no_ghost_after_a_cut():
    before, after = text(), np.full((44, 60), 0.5)
    *_, light = film([before] * 6 + [after], carry=True)
    values = srgb(light * 0.214 / light.mean())
    assert values[before > 0.9].mean() == pytest.approx(values[before < 0.1].mean(), abs=0.01)


def test_feedback_refuses_layers_and_keeps_its_target():
    picture = Picture(np.float32(HALF))
    with Engine(size=SIZE, algorithm="adaptive", backend="cpu") as engine:
        engine.set_target(picture)
        before = engine.frame(0).rgb
        with pytest.raises(InputError, match="layers"):
            engine.set_target(Layers((picture, picture), (100.0, 200.0)))
        assert np.array_equal(engine.frame(0).rgb, before)


@pytest.mark.parametrize("size", [(2, 2), (5, 3), (61, 43), (17, 130)])
@pytest.mark.parametrize("algorithm", [{"shaping": 1}, {"name": "adaptive", "sets": 2}])
def test_odd_little_slms_work(size, algorithm):
    frame = make("pattern:grid", size=size, algorithm={**algorithm, "subframes": 4})
    assert 0.2 < frame.subframes.mean() < 0.8
