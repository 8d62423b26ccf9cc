"""A ready-made hologram reaches the SLM bit for bit."""

import re
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

from holodrive import Hologram, InputError
from holodrive.display.border import border_warning
from holodrive.rendered.reading import open_rendered
from tests.targets.support import HEIGHT, WIDTH, aberrated, engine, shown

RANDOM = np.random.default_rng(0)
BITS = RANDOM.random((5, HEIGHT, WIDTH)) > 0.5
GREY = RANDOM.integers(0, 256, (HEIGHT, WIDTH), np.uint8)
RADIANS = RANDOM.uniform(-20, 20, (HEIGHT, WIDTH))
LCOS = {"profile": "hamamatsu-x15213"}


@pytest.mark.parametrize("profile", ["generic", "dlpc350", "plm-67"])
def test_sub_frames_repeat_in_turn(profile):
    values = BITS * (13 if profile == "plm-67" else 1)
    levels = shown(Hologram(values), device={"profile": profile})
    assert np.array_equal(levels, values[np.arange(24) % 5])


def test_levels_of_an_lcos_are_its_grey_levels():
    with engine(device=LCOS, optics={"zernike": {4: 1}}) as one:
        one.set_target(Hologram(GREY))
        assert np.array_equal(one.frame().rgb, np.dstack([GREY] * 3))


def test_phases_go_through_the_phase_table(tmp_path):
    phases = 2 * np.pi * (np.arange(256) / 256) ** 1.5
    np.save(tmp_path / "table.npy", phases)
    turns = RANDOM.integers(-3, 3, GREY.shape)
    hologram = Hologram(phases[GREY] + 2 * np.pi * turns)
    assert np.array_equal(
        shown(hologram, device=LCOS | {"phase_table": tmp_path / "table.npy"})[0], GREY
    )


@pytest.mark.parametrize("correct", [False, True])
def test_the_correction_is_added_only_when_asked_for(tmp_path, correct):
    optics, light = aberrated(tmp_path)
    wanted = np.cos(RADIANS - correct * np.angle(light))
    levels = shown(Hologram(RADIANS, correct=correct), optics=optics)[0]
    assert np.array_equal(levels[abs(wanted) > 1e-4], wanted[abs(wanted) > 1e-4] < 0)


def test_each_color_takes_a_third():
    levels = shown(Hologram(BITS[:3]), optics={"wavelengths_nm": [640, 520, 450]})
    assert np.array_equal(levels, BITS[:3].repeat(8, axis=0))


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Hologram(BITS[0].T), "transpose"),
        (lambda: Hologram(BITS[0, 1:]), "160×119, but the SLM is 160×120"),
        (lambda: Hologram(BITS), "5 sub-frames"),
        (lambda: Hologram(GREY), "levels 0 to 1"),
        (lambda: Hologram(BITS[0] - 1), "from -1 to 0"),
        (lambda: Hologram(BITS[0] * 256), "from 0 to 256"),
        (lambda: Hologram(BITS[0], correct=True), "phases only"),
        (lambda: Hologram(RADIANS * np.inf), "infinity"),
        (lambda: Hologram(RADIANS + 0j), "np.angle"),
        (lambda: Hologram(np.dstack([GREY] * 3)), "axes"),
        (lambda: Hologram([1, 0]), "height, width"),
    ],
)
def test_bad_holograms_are_refused_and_the_old_one_stays(make, words):
    with engine(algorithm={"subframes": 4}) as one:
        one.set_target(Hologram(BITS[1]))
        with pytest.raises(InputError, match=words):
            one.set_target(make())
        assert (one.frame().subframes == BITS[1]).all()


@pytest.mark.parametrize(
    ("profile", "low", "high"),
    [("generic", -1.0, 1.0), ("dlpc900", 0.0, 2 * np.pi), ("plm-67", 0, 1), ("plm-67", 0.0, 1.0)],
)
def test_the_advice_for_a_flat_mask_works(caplog, profile, low, high):
    values = np.where(np.random.default_rng(0).random((HEIGHT, WIDTH)) > 0.5, high, low)
    with engine(device={"profile": profile}) as made:
        made.set_target(Hologram(values))
        middle = re.search(r"nearly flat.*np.pi \* \(values > (.*)\)", caplog.text)[1]
        caplog.clear()
        made.set_target(Hologram(np.pi * (values > float(middle))))
        made.frame()
    assert not caplog.text


def saved(folder, name, values, **options):
    path = folder / name
    if name.endswith(".npy"):
        np.save(path, values)
    elif name.startswith("pillow"):
        Image.fromarray(values).save(path, **options)
    else:
        tifffile.imwrite(path, values, **options)
    return path


@pytest.mark.parametrize(
    ("name", "values", "expected"),
    [
        ("a.npy", BITS, BITS),
        ("a.npy", RADIANS, [np.cos(RADIANS) < 0]),
        ("pillow.png", BITS[0], BITS[:1]),
        ("pillow.bmp", BITS[0] * np.uint8(255), BITS[:1]),
        ("pillow.png", BITS[0].astype(np.uint8), BITS[:1]),
        ("a.tif", BITS[0], BITS[:1]),
        ("a.tif", BITS, BITS),
        ("a.tif", BITS * np.float32(np.pi), BITS),
    ],
)
def test_a_session_names_a_hologram_file(tmp_path, name, values, expected):
    with engine(source={"input": str(saved(tmp_path, name, values)), "hologram": True}) as one:
        assert np.array_equal(one.frame().subframes[: len(expected)], expected)


@pytest.mark.parametrize(
    ("name", "values", "options"),
    [
        ("a.npy", GREY, {}),
        ("a.npy", np.asfortranarray(GREY, ">i4"), {}),
        ("a.npy", BITS[0], {}),
        ("a.tif", GREY, {"compression": "zlib"}),
        ("a.tif", BITS[0], {}),
        ("pillow.tif", GREY, {"compression": "tiff_lzw"}),
        ("pillow.tif", BITS[0], {"compression": "group4"}),
    ],
)
def test_one_array_plays_as_its_bmp_would(tmp_path, name, values, options):
    grey = values * 255 if values.dtype == bool else values
    with open_rendered(saved(tmp_path, name, values, **options)) as rendered:
        [rgb] = rendered
    assert rgb.dtype == np.uint8 and np.array_equal(rgb, np.dstack([grey] * 3))


@pytest.mark.parametrize(
    ("name", "values", "options", "words"),
    [
        ("pillow.tif", GREY, {"compression": "jpeg"}, "lossy"),
        ("a.npy", RADIANS, {}, "source.hologram"),
        ("a.npy", GREY + np.int16(1), {}, "0 to 255"),
        ("a.tif", BITS, {}, "5 pages"),
    ],
)
def test_play_refuses_what_is_no_video_frame(tmp_path, name, values, options, words):
    with pytest.raises(InputError, match=words):
        open_rendered(saved(tmp_path, name, values, **options)).__enter__()


def test_play_warns_of_a_binary_hologram_in_the_lowest_bit(tmp_path, caplog):
    with open_rendered(saved(tmp_path, "a.npy", BITS[0].astype(int))):
        assert "booleans" in caplog.text


def test_a_border_is_warned_of():
    assert "75% of the 200x100 monitor" in border_warning((100, 50), (200, 100))
    assert border_warning((1272, 1024), (1280, 1024)) is None


@pytest.mark.parametrize("package", ["numpy", "slmsuite"])
@pytest.mark.filterwarnings("ignore:::slmsuite")
def test_the_manuals_examples_light_their_two_spots(package, monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)  # slmsuite takes a GPU whenever CuPy imports.
    pytest.importorskip(package)
    page = (Path(__file__).parents[2] / "docs" / "holograms.md").read_text("utf-8")
    [code] = [one for one in re.findall(r"```python\n(.*?)```", page, re.S) if package in one]
    exec(code, names := {})
    far = abs(np.fft.fftshift(np.fft.fft2(1.0 - 2 * names["frame"].subframes[0]))) ** 2
    assert min(far[40, 100], far[65, 171]) > 0.1 * far.sum()
