"""Stacks and folders of holograms or fields come whole and in order, one to a refresh."""

import numpy as np
import pytest
import tifffile
from PIL import Image

from holodrive import InputError
from holodrive.session.settings import SourceSettings
from holodrive.sources import open_source
from tests.files.samples import csv
from tests.files.test_maps import NAMED, save_npy
from tests.sources.media import layout

LEVELS = np.random.default_rng(0).integers(0, 256, (30, 6, 8), np.uint8)
FIELDS = np.exp(1j * LEVELS.astype(float))


def items(path, subframes=24, **settings):
    shown = layout((8, 6))._replace(subframes=subframes, refresh_hz=50)
    with open_source(SourceSettings(input=str(path), **settings), shown) as source:
        return list(source)


def folder(path, stack):
    path.mkdir()
    for index, plane in enumerate(stack):
        if plane.dtype == np.uint8:
            Image.fromarray(plane).save(path / f"{index}.png")
        else:
            np.save(path / f"{index}.npy", plane)


STACKS = {
    "npy": save_npy,
    "npy by column": lambda path, v: save_npy(path, np.asfortranarray(v)),
    "npz": lambda path, v: NAMED["npz"](path, {"v": v}),
    "hdf5": lambda path, v: NAMED["hdf5"](path, {"v": v}),
    "mat": lambda path, v: NAMED["mat"](path, {"v": np.dstack(v)}),
    "mat 7.3": lambda path, v: NAMED["mat 7.3"](path, {"v": np.dstack(v)}),
    "tiff": lambda path, v: tifffile.imwrite(path, v),
    "folder": folder,
}


@pytest.mark.parametrize("form", STACKS)
def test_one_to_a_refresh(tmp_path, form):
    STACKS[form](tmp_path / "holograms", LEVELS)
    STACKS[form](tmp_path / "fields", FIELDS)
    holograms, fields = items(tmp_path / "holograms", hologram=True), items(tmp_path / "fields")
    np.testing.assert_array_equal([item.scene.values[0] for item in holograms], LEVELS)
    phases = np.angle([item.scene.values for item in fields] / FIELDS)
    assert abs(phases).max() < 1e-6
    for shown in holograms, fields:
        assert [item.time_s for item in shown] == pytest.approx(np.arange(30) / 50)


@pytest.mark.parametrize(
    ("stack", "settings", "shape"),
    [
        (LEVELS[:6], {}, (1, 6)),
        (LEVELS[:6], {"subframes": 1}, (6, 1)),
        (LEVELS[:6], {"per_frame": 1}, (6, 1)),
        (LEVELS[:6], {"fps": 2}, (6, 1)),
        (LEVELS, {"per_frame": 3}, (10, 3)),
        (LEVELS.reshape(5, 6, 6, 8), {}, (5, 6)),
    ],
)
def test_how_a_stack_falls_into_frames(tmp_path, stack, settings, shape):
    save_npy(tmp_path / "a", stack)
    shown = [item.scene.values for item in items(tmp_path / "a", hologram=True, **settings)]
    np.testing.assert_array_equal(shown, stack.reshape(*shape, 6, 8))


@pytest.mark.parametrize("content", [b"", b"\x89PNG cut"])
def test_a_damaged_hologram_is_never_skipped(tmp_path, content):
    folder(tmp_path / "a", LEVELS[:3])
    (tmp_path / "a" / "1.png").write_bytes(content)
    with pytest.raises(InputError, match=r"1\.png is (empty|truncated)"):
        items(tmp_path / "a", hologram=True)


def test_one_hologram_or_field_from_any_format(tmp_path):
    path = tmp_path / "a"
    NAMED["mat"](
        path, {"field": FIELDS[0], "grey": LEVELS[1], "phase_deg": np.dstack(LEVELS * 1.0)}
    )
    assert abs(np.angle(items(path, array="field")[0].scene.values / FIELDS[0])).max() < 1e-6
    np.testing.assert_array_equal(items(path, array="grey")[0].scene.pixels, LEVELS[1])
    [item] = items(path, array="phase_deg.3", hologram=True)
    np.testing.assert_allclose(item.scene.values[0], np.radians(LEVELS[2] * 1.0))
    path.write_text(csv(LEVELS[0]))
    np.testing.assert_array_equal(items(path, hologram=True)[0].scene.values, LEVELS[:1])
