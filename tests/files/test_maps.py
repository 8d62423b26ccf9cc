"""A map means the same in every format, and on the SLM what it meant on the bench."""

import logging
import sys

import numpy as np
import pytest
import scipy
import tifffile
from PIL import Image

from holodrive import InputError
from holodrive.files.maps import read_map
from holodrive.optics.geometry import Lattice
from holodrive.optics.unwrapping import unwrapped, without_spikes
from holodrive.session.settings import MapSettings
from holodrive.system.maps import beam_amplitude, wavefront_waves
from tests.files.samples import csv, exr, pfm

SLM = Lattice((64, 48), 10)


def positions(width=64, height=48):
    return np.meshgrid(*((np.arange(n) + 0.5) / n * 2 - 1 for n in (width, height)))


def aberration(*size):
    x, y = positions(*size)
    return (5 * x * x + 4 * y * y - 2 * x * y + y) / (2 * np.pi)


WAVES = aberration()
LEVELS = (WAVES % 1 * 1024).astype(np.uint16)


def strehl(waves, where=...):
    return abs(np.exp(2j * np.pi * (waves - WAVES))[where].mean()) ** 2


def save_hdf5(path, arrays, matlab=False):
    h5py = pytest.importorskip("h5py")
    with h5py.File(path, "w", userblock_size=512 * matlab) as file:
        for name, values in arrays.items():
            file[name] = values.T if matlab else values
            if matlab:
                file[name].attrs["MATLAB_class"] = b"double"


def save_npz(path, arrays):
    with path.open("wb") as file:
        np.savez_compressed(file, **arrays)


def save_npy(path, values):
    with path.open("wb") as file:
        np.save(file, values)


NAMED = {
    "npz": save_npz,
    "mat": lambda path, arrays: scipy.io.savemat(path, arrays, appendmat=False),
    "struct": lambda path, arrays: scipy.io.savemat(path, {"s": arrays}, appendmat=False),
    "mat 7.3": lambda path, arrays: save_hdf5(path, arrays, matlab=True),
    "hdf5": lambda path, arrays: save_hdf5(path, {f"run/{k}": v for k, v in arrays.items()}),
    "exr": lambda path, arrays: path.write_bytes(exr(arrays)),
}
SINGLE = {
    "npy": save_npy,
    "npy with a batch axis": lambda path, v: save_npy(path, v[None]),
    "npy as opaque RGBA": lambda path, v: save_npy(path, np.dstack([v, v, v, 0 * v + 1.0])),
    "csv": lambda path, v: path.write_text(csv(v)),
    "png": lambda path, v: Image.fromarray(v).save(path, "PNG"),
    "tiff": lambda path, v: tifffile.imwrite(path, v.astype(np.int16)),
    "float tiff": lambda path, v: tifffile.imwrite(path, v.astype(np.float32)),
    "pfm": lambda path, v: path.write_bytes(pfm(v)),
    "big-endian color pfm": lambda path, v: path.write_bytes(pfm(np.dstack([v] * 3), ">")),
    "half exr": lambda path, v: path.write_bytes(exr(dict.fromkeys("RGB", v), "<f2")),
    "depth exr": lambda path, v: path.write_bytes(exr({"Z": v})),
} | {name: lambda path, v, save=save: save(path, {"w": v}) for name, save in NAMED.items()}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "map"


def wavefront(path, **keys):
    return wavefront_waves(MapSettings(file=path, **keys), SLM, 500)


@pytest.mark.parametrize("form", SINGLE)
def test_levels_need_their_unit_in_every_format(path, form):
    SINGLE[form](path, LEVELS)
    np.testing.assert_array_equal(read_map(path).values, LEVELS)
    assert strehl(wavefront(path, unit="levels", levels_per_wave=1024)) > 0.9999
    with pytest.raises(InputError, match="Set `unit`") as caught:
        wavefront(path)
    assert caught.value.key == "optics.wavefront"


@pytest.mark.parametrize("form", NAMED)
def test_one_of_several_arrays(path, form):
    NAMED[form](path, {"phase": LEVELS, "power": LEVELS + 1})
    np.testing.assert_array_equal(read_map(path, "power").values, LEVELS + 1)
    for name, problem in ((None, "several arrays"), ("other", "no array 'other'")):
        with pytest.raises(InputError, match=f"{problem}.*phase.*power"):
            read_map(path, name)


def test_one_of_several_columns(path):
    path.write_text("x,y,phase,power,note\n0,0,1,5,a\n1,0,2,6,\n0,1,3,7,\n1,1,4,8,b\n")
    assert read_map(path, "power").values.tolist() == [[5, 6], [7, 8]]
    with pytest.raises(InputError, match=r"Set `array` to one of: 'phase', 'power'\."):
        read_map(path)


def test_axes_and_notes_beside_a_map_need_no_choice(path):
    save_npz(path, {"x": np.arange(64), "nm": 633, "notes": {}, "phase": WAVES})
    np.testing.assert_array_equal(read_map(path).values, WAVES)


def test_hdf5_names_its_extra(path, monkeypatch):
    path.write_bytes(b"\x89HDF\r\n\x1a\n")
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(InputError, match=r"pip install .*\[hdf5\]"):
        read_map(path)


@pytest.mark.parametrize(
    ("unit", "wave"), [("radians", 2 * np.pi), ("waves", 1), ("degrees", 360), ("nm", 500)]
)
def test_units(path, unit, wave):
    for waves in (WAVES, WAVES % 1):
        save_npy(path, waves * wave)
        assert np.ptp(wavefront(path, unit=unit) - WAVES) < 1e-6


@pytest.mark.parametrize("values", [WAVES % 1, WAVES % 1 * 360, (LEVELS // 256).astype(np.uint8)])
def test_numbers_that_are_no_radians_are_refused(path, values):
    save_npy(path, values)
    with pytest.raises(InputError, match="unit is unclear"):
        wavefront(path)


def test_what_was_understood_is_told(path, caplog):
    caplog.set_level(logging.INFO)
    save_npy(path, np.where(np.arange(48) < 12, np.nan, np.linspace(1, 2, 64)[:, None]))
    wavefront(path, unit="waves")
    assert "48×64, from 1 to 2 (waves), 25% missing" in caplog.text
    assert "rows and columns swapped" in caplog.text


def test_color(path):
    grey = (LEVELS // 4).astype(np.uint8)
    Image.fromarray(np.dstack([grey, 0 * grey, 0 * grey])).save(path, "BMP")
    assert strehl(wavefront(path)) > 0.999
    for other in (grey % 4, 255 - grey):
        Image.fromarray(np.dstack([grey, 0 * grey, other])).save(path, "BMP")
        with pytest.raises(InputError, match="in color"):
            wavefront(path)
        assert strehl(wavefront(path, array="red")) > 0.999


def test_transparent_pixels_are_missing(path):
    Image.fromarray(np.array([[[7, 255], [9, 0]]], np.uint8)).save(path, "PNG")
    np.testing.assert_array_equal(read_map(path).values, [[7, np.nan]])


@pytest.mark.parametrize("seed", range(3))
def test_bad_cells_in_a_wrapped_map_stay_where_they_are(path, seed):
    random, waves = np.random.default_rng(seed), aberration(32, 24) % 1
    bad = random.random(waves.shape) < 0.05
    save_npy(path, np.where(bad, random.random(waves.shape), waves))
    assert strehl(wavefront(path, unit="waves")) > 0.96
    save_npy(path, np.where(bad, np.nan, waves))
    assert strehl(wavefront(path, unit="waves")) > 0.98


def test_unwrapping_adds_only_whole_waves():
    radians = np.random.default_rng(0).uniform(0, 2 * np.pi, (9, 14))
    added = (unwrapped(radians, radians > 6) - radians) / (2 * np.pi)
    np.testing.assert_allclose(added, np.rint(added), atol=1e-12)


def test_a_map_too_large_for_one_tree_is_unwrapped_all_the_same(monkeypatch):
    monkeypatch.setattr("holodrive.optics.unwrapping.LARGEST_TREE", 1000)
    true = 2 * np.pi * WAVES[:-1, :-1]
    radians, bad = true % (2 * np.pi), np.zeros(true.shape, bool)
    bad[5::6, 5::6] = True
    radians[bad] += 3
    assert np.ptp((unwrapped(radians, bad & False) - true)[~bad]) < 1e-9


def test_steps_and_rough_maps_have_no_bad_cells():
    x, y = positions()
    for radians in (np.pi * (x + 0.3 * y > 0), np.random.default_rng(0).uniform(0, 6, x.shape)):
        np.testing.assert_array_equal(without_spikes(radians), radians)


def test_an_iris_is_dark_and_dead_pixels_are_not(path):
    inside = np.hypot(*positions()) < 0.9
    values = np.where(inside, 4.0, np.nan)
    values[20, 30] = values[25, 20:40] = np.nan
    save_npy(path, values)
    np.testing.assert_array_equal(beam_amplitude(MapSettings(file=path), SLM, 500), 2 * inside)


def test_a_color_photograph_of_a_beam(path):
    light = np.exp(-(np.hypot(*positions()) ** 2))
    Image.fromarray(np.uint8(light[..., None] * [60, 250, 20] + 0.5)).save(path, "PNG")
    intensity = beam_amplitude(MapSettings(file=path), SLM, 500) ** 2
    np.testing.assert_allclose(intensity / intensity.max(), light, atol=0.01)
