"""Spot tables, complex arrays and patterns as inputs."""

import numpy as np
import pytest

from holodrive import InputError
from holodrive.optics.geometry import Layout, Window
from holodrive.sources.offered import as_scene

LAYOUT = Layout((80, 60), Window(10, 5, 80, 30), 0.5, True)


def table(tmp_path, text, name="spots.csv", encoding="utf-8"):
    (tmp_path / name).write_bytes(text.encode(encoding))
    return as_scene(tmp_path / name, LAYOUT)


@pytest.mark.parametrize(
    ("text", "name", "encoding"),
    [
        ("x,y,intensity,z_mm\n1.5,2,1,300\n3,4.25,0.5,inf\n", "a.csv", "utf-8"),
        ("X;Y;Intensity;Z_mm\r\n1,5;2;1;300\r\n3;4,25;0,5;Inf\r\n;;;\r\n", "A.CSV", "utf-8-sig"),
        ("x (px)\ty (px)\tintensity\tz (mm)\n1.5\t2\t1\t300\n3\t4.25\t.5\tinf", "a.txt", "utf-16"),
        ("Traps\n\nname,z_mm,y,x,intensity\nä,300,2,1.5,1\nb,inf,4.25,3,0.5", "a.csv", "cp1252"),
        (",x,y,intensity,z_mm\n0,1.5,2,1,300\n1,3,4.25,0.5,inf\n", "pandas.csv", "utf-8"),
        ("# x y intensity z_mm\n1.5e0 2 1 3e2\n3 4.25 0.5 inf\n", "savetxt", "utf-8"),
    ],
)
def test_tables_as_they_are_saved(tmp_path, caplog, text, name, encoding):
    spots = table(tmp_path, text, name, encoding)
    assert spots.xy.tolist() == [[1.5, 2], [3, 4.25]]
    assert (spots.intensities.tolist(), spots.z_mm.tolist()) == ([1, 0.5], [300, np.inf])
    assert not caplog.messages


def test_a_table_gives_sub_frames_and_warns_of_numbers_that_it_does_not_use(tmp_path, caplog):
    spots = table(tmp_path, "x,y,Sub-frame,brightness,z_mm\n1,2,1,5,\n3,4,0,6,\n")
    assert spots.subframe.tolist() == [1, 0] and spots.z_mm is None
    assert "'brightness' is not used" in caplog.text


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1,2\n3,4\n", "no column is titled x"),
        ("x,y,x\n1,2,3\n", "Two columns"),
        ("x (mrad),y (mrad)\n1,2\n", "replay pixels"),
        ("x,y,z\n1,2,3\n", "z_mm"),
        ("x,y,amplitude\n1,2,3\n", "linear intensities"),
        ("x,y\n1,2\n3,\n5,6\n", "Line 3"),
        ("x,y,z_mm\n1,2,300\n3,4,\n", "Line 3 has no z_mm"),
        ("x,y\n1,5,2,5\n", "decimal commas"),
        ("x,y,intensity\n1,2,-3\n", "intensity -3"),
    ],
)
def test_unclear_tables_are_refused(tmp_path, text, words):
    with pytest.raises(InputError, match=rf"spots\.csv: .*{words}"):
        table(tmp_path, text)


def test_a_complex_array_file_is_a_field(tmp_path):
    np.save(tmp_path / "a.npy", np.array([[2, 1j]], ">c16"))
    assert as_scene(tmp_path / "a.npy", LAYOUT).values.tolist() == [[1, 0.5j]]


def test_grids_and_rings_keep_their_shape_on_the_wall():
    grid = as_scene("pattern:spots:3x2,4", LAYOUT).xy
    assert grid.tolist() == [[x, y] for y in (17.5, 21.5) for x in (41.5, 49.5, 57.5)]
    ring = as_scene("pattern:Ring:4,10", LAYOUT).xy
    assert np.allclose(ring, [(49.5, 9.5), (69.5, 19.5), (49.5, 29.5), (29.5, 19.5)])


@pytest.mark.parametrize(
    ("name", "form"),
    [
        ("laguerre:-3,0,4", lambda x, y: (x - 1j * y) ** 3),
        ("laguerre:0,1,4", lambda x, y: 1 - 2 * (x * x + y * y)),
        ("hermite:2,1,4", lambda x, y: (4 * x * x - 1) * y),
    ],
)
def test_modes_have_their_closed_forms(name, form):
    x, y = (np.arange(80) - 40) / 8, (np.arange(30)[:, None] - 15) / 4
    wanted, got = form(x, y) * np.exp(-x * x - y * y), as_scene(f"pattern:{name}", LAYOUT).values
    assert np.allclose(got / abs(got).max(), wanted / abs(wanted).max(), atol=1e-6)


@pytest.mark.parametrize(
    "name", ["spots:0", "spots:200x200", "ring:2.5", "ring:3,-1", "hermite:-1", "laguerre:one"]
)
def test_bad_patterns_say_what_they_take(name):
    with pytest.raises(InputError, match=r"whole numbers|limit"):
        as_scene(f"pattern:{name}", LAYOUT)
