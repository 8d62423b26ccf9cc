import numpy as np
import pytest
from PIL import Image

from holodrive import Engine, InputError, Layers, Session
from holodrive.session.settings import SourceSettings
from holodrive.sources import first_scene
from tests.sources.media import layout, play, write_steps

RANGE = {"near_mm": 200, "far_mm": 600, "layers": 3}  # Even in 1/distance: 200, 300 and 600 mm.


def distances(tmp_path, values, suffix=".npy", /, size=None, **depth):
    """Where each pixel of a white picture ends up."""
    path = tmp_path / f"map{suffix}"
    np.save(path, values) if suffix == ".npy" else Image.fromarray(values).save(path)
    settings = SourceSettings(input="pattern:white", depth={"map": path, **RANGE, **depth})
    scene = first_scene(settings, layout(size or values.shape[1::-1]))
    lit = np.array([picture.pixels for picture in scene.pictures]) / 255
    np.testing.assert_array_equal(lit.sum(axis=0), 1)
    return np.tensordot(scene.distances_mm, lit, 1).round(6).tolist()


@pytest.mark.parametrize(
    ("values", "suffix"),
    [
        (np.array([[255, 128, 0]], np.uint8), ".png"),
        (np.array([[65535, 32768, 0]], np.uint16), ".png"),
        (np.array([[[255] * 3, [128] * 3, [0] * 3]], np.uint8), ".bmp"),
        (np.array([[1, 0.5, 0]]), ".npy"),
        (np.array([[90, 50, 10]], np.float32), ".tif"),
    ],
)
def test_grey_scales(tmp_path, values, suffix):
    assert distances(tmp_path, values, suffix) == [[200, 300, 600]]
    assert distances(tmp_path, values, suffix, values="white-far") == [[600, 300, 200]]


def test_millimeters_go_to_the_layer_that_blurs_least(tmp_path):
    values = np.array([[50, 235, 245, 390, 410, 9000, 0]], np.uint16)
    expected = [[200, 200, 300, 300, 600, 600, 600]]
    assert distances(tmp_path, values, ".png", values="mm") == expected


def test_invalid_depths_go_far_and_leave_the_scale_alone(tmp_path):
    values = np.array([[90, 50, 10, np.nan, np.inf, -np.inf, 9999]])
    assert distances(tmp_path, values, invalid=9999) == [[200, 300] + [600] * 5]


def test_a_smaller_map_is_enlarged_without_new_depths(tmp_path, caplog):
    assert distances(tmp_path, np.array([[1.0, 0]]), size=(6, 3)) == [[200] * 3 + [600] * 3] * 3
    assert not caplog.records
    distances(tmp_path, np.array([[1.0, 0]]), size=(6, 6))
    assert "another shape" in caplog.text


@pytest.mark.parametrize(
    ("values", "depth", "message"),
    [
        (np.full((2, 3), 7.0), {"invalid": 7}, "no valid depth"),
        (np.full((2, 3, 3), (255, 90, 0), np.uint8), {}, "in color"),
    ],
)
def test_bad_maps_are_refused(tmp_path, values, depth, message):
    with pytest.raises(InputError, match=message):
        distances(tmp_path, values, **depth)


def test_one_map_serves_a_whole_video(tmp_path):
    np.save(tmp_path / "map.npy", np.eye(2, 3))
    items = play(write_steps(tmp_path / "a.mp4", 3), depth={"map": tmp_path / "map.npy", **RANGE})
    assert [item.scene.distances_mm for item in items] == [(200, 600)] * 3


def test_layers_keep_their_pictures_and_distances():
    layers = [
        {"input": "pattern:white", "distance_mm": 300},
        {"input": "pattern:black", "distance_mm": 200},
    ]
    scene = first_scene(SourceSettings(layers=layers), layout((6, 4)))
    assert scene.distances_mm == (300, 200)
    assert [picture.pixels.max() for picture in scene.pictures] == [255, 0]
    with pytest.raises(InputError, match="must be a still"):
        first_scene(
            SourceSettings(layers=[{"input": "pattern:orbit", "distance_mm": 9}]), layout((6, 4))
        )


@pytest.mark.parametrize("sky", [1e10, 65504, np.finfo(np.float32).max])
def test_a_renderers_sky_leaves_the_scale_alone(tmp_path, caplog, sky):
    values = np.float32([[1.5, 2.25, 3, sky]])
    assert distances(tmp_path, values, values="white-far") == [[200, 300, 600, 600]]
    assert not caplog.records


@pytest.mark.parametrize(
    ("values", "given", "advice", "followed"),
    [
        ([1.5, 2.25, 3, 1000], {"values": "white-far"}, "depth.invalid: 1000", {"invalid": 1000}),
        ([0.2, 0.3, 0.6, 0.7], {"values": "mm"}, "their unit: mm, m", {"values": "m"}),
        (np.uint16([200, 300, 600, 700]), {}, "set `values` to mm", {"values": "mm"}),
    ],
)
def test_a_map_that_collapses_gets_advice_that_works(
    tmp_path, caplog, values, given, advice, followed
):
    distances(tmp_path, np.array([values]), **given)
    assert "one layer" in caplog.text and advice in caplog.text
    caplog.clear()
    assert distances(tmp_path, np.array([values]), **given | followed) == [[200, 300, 600, 600]]
    assert not caplog.records


def test_lengths_in_the_unit_that_the_file_states(tmp_path, caplog):
    (path := tmp_path / "map.csv").write_text("# Distance (m)\n0.2,0.3,0.6\n0.2,0.3,0.6\n")
    settings = {"input": "pattern:white", "depth": {"map": path, **RANGE}}
    first_scene(SourceSettings(**settings), layout((3, 2)))
    assert "`source.depth.values: mm`" in caplog.text
    settings["depth"]["values"] = "mm"
    scene = first_scene(SourceSettings(**settings), layout((3, 2)))
    assert [picture.pixels[0].argmax() for picture in scene.pictures] == [0, 1, 2]


def test_lengths_that_lie_on_both_sides_of_the_layers_get_a_warning(tmp_path, caplog):
    distances(tmp_path, np.array([[1.5, 3, 5000]]), values="mm")
    assert "lies outside near and far" in caplog.text


def test_signed_depths_from_a_map(tmp_path):
    np.save(tmp_path / "map.npy", [[-19.0, 0, 25]])
    depth = {"map": tmp_path / "map.npy", "near_um": -20, "far_um": 20, "layers": 5, "values": "um"}
    scene = first_scene(SourceSettings(input="pattern:white", depth=depth), layout((3, 1)))
    assert scene.z_um == (-20, 0, 20)
    assert [picture.pixels[0].argmax() for picture in scene.pictures] == [0, 1, 2]


def test_a_ground_that_runs_to_the_horizon_gets_a_warning(tmp_path, caplog):
    distances(tmp_path, 1 / np.linspace(1e-4, 1, 200)[None] + 5e3 * np.eye(1, 200, 1))
    assert "Nine tenths" in caplog.text


@pytest.mark.parametrize("how", ["z_um", "distances_mm", "session"])
def test_layers_focus_on_either_side(tmp_path, how):
    """A depth z adds the phase πzr²/(λf²), so taking that away leaves its dot sharp."""
    left, right = np.zeros((2, 24, 48))
    left[12, 10] = right[12, 38] = 1
    depths_um, settings = np.array([-30e3, 20e3]), {}
    if how == "session":
        layers = []
        for picture, z_um in zip((left, right), depths_um, strict=True):
            np.save(path := tmp_path / f"{z_um}.npy", picture)
            layers.append({"input": str(path), "z_um": float(z_um)})
        settings = {"source": {"layers": layers}}
    device = {"profile": "hamamatsu-x15213", "size": (128, 96), "pitch_um": 20}
    optics = {"focal_length_mm": 100, "wavelengths_nm": [500]}
    session = Session(backend="numpy", algorithm="ospr", device=device, optics=optics, **settings)
    with Engine(session) as engine:
        if how != "session":
            depths = depths_um if how == "z_um" else -1e7 / depths_um
            engine.set_target(Layers([left, right], **{how: depths}))
        light = np.exp(1j * engine.frame().phases[0])
    y, x = (20 * (np.mgrid[:96, :128].T - (47.5, 63.5))).T
    for z_um, side in zip(depths_um, (slice(64), slice(64, None)), strict=True):
        lens = np.exp(1j * np.pi * z_um * (x * x + y * y) / (0.5 * 1e5**2))
        sharp, blurred = (
            abs(np.fft.fftshift(np.fft.fft2(light * one)))[:, side].max()
            for one in (1 / lens, lens)
        )
        assert sharp > 3 * blurred


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({}, "either distances_mm or z_um"),
        ({"z_um": [1]}, "for each of the 2"),
        ({"z_um": [1, np.nan]}, "finite"),
        ({"distances_mm": [0, 5]}, "at least 1 mm"),
    ],
)
def test_bad_layers_are_refused(arguments, words):
    with pytest.raises(InputError, match=words):
        Layers([np.eye(2)] * 2, **arguments)
