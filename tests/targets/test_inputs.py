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
        ("n,x,y\nA,about 1,2\nB,3,4\nC,5,6\n", "Line 2 holds 'about 1'"),
        ("n,x,y\nA,one,2\nB,3,4\nC,5,6\n", "Line 2 holds 'one'"),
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


@pytest.mark.parametrize(
    "text",
    [
        "x_um,y_um,z_um,power\n-1.5,2,-20,0.1\n3,4.25,0,0.25\n",
        "X [nm];Y [nm];Z [nm];Power (%)\n-1500;2000;-20000;10\n3000;4250;0;25\n",
        "POSITION_X,POSITION_Y,POSITION_Z,powers\n(micron),(micron),(micron),\n"
        "-1.5,2,-20,10%\n3,4.25,0,25%",
        "Position X,Position Y,Position Z,Unit,power\n-1.5,2,-20,um,0.1\n3,4.25,0,um,0.25\n",
        "# Units: µm\nx y z power\n-1.5 2 -20 0.1\n3 4.25 0 0.25\n",
        "Settings\nlaser,1\ngain,2\n\nx (mm),y (mm),z (µm),power\n"
        "-0.0015,0.002,-20,0.1\n0.003,0.00425,0,0.25",
    ],
)
def test_microns_and_powers(tmp_path, caplog, text):
    spots = table(tmp_path, text, "Results.xls")
    assert spots.unit == "um" and np.allclose(spots.xy, [[-1.5, 2], [3, 4.25]])
    assert np.allclose([spots.z_um, spots.powers], [[-20, 0], [0.1, 0.25]])
    assert not caplog.messages


@pytest.mark.parametrize(
    "text",
    [
        " ,Label,X,Y\n1,,2,5\n2,,9,6\n3,,4,1\n4,Mean,5,4\n5,SD,3.606,2.646\n6,Min,2,1\n",
        "n,x,y\n1,2,5\n2,9,6\n3,4,1\nTotal,15,12\n\nAverage,5,4\n",
        "name,x,y\nMax,2,5\nMoritz,9,6\nMin,4,1\nmean,5,4\n",
        "Name;x;y\n;2;5\n;9;6\n;4;1\nDurchschnitt;5;4\nStabw;3,6;2,6\n",
        ",x,y\n0,2,5\n1,9,6\n2,4,1\ncount,3,3\nmin,2,1\n25%,3,3\n50%,4,5\nmax,9,6\n",
        "x,y\n2,5\nx,y\n9,6\n4,1\n",
        "ID,X,Y,Z\nId,X,Y,Z\n,(pixel),(pixel),(pixel)\nA1,2,5,0.0\nA2,9,6,0.0\nA3,4,1,0.0\n",
    ],
)
def test_only_the_rows_that_are_spots_become_traps(tmp_path, text):
    spots = table(tmp_path, text)
    assert spots.xy.tolist() == [[2, 5], [9, 6], [4, 1]] and spots.z_mm is spots.z_um is None


def test_a_last_row_that_may_be_a_formula_is_kept_with_a_warning(tmp_path, caplog):
    assert len(table(tmp_path, "x,y\n2,5\n9,6\n4,1\n5,4\n")) == 4
    assert "Line 5 is the mean" in caplog.text


def test_every_column_is_used_or_named(tmp_path, caplog):
    spots = table(tmp_path, "id,frame,x [px],y [px],intensity [e-],POS_Z,XM\n1,2,3,4,5,6,7")
    assert spots.intensities.tolist() == [5]
    assert all(f"'{title}'" in caplog.text for title in ("id", "frame", "POS_Z", "XM"))


@pytest.mark.parametrize("row", ["oops", "l0,4", "3,four"])
def test_no_row_of_spots_is_lost(tmp_path, row):
    with pytest.raises(InputError, match=r"(?i)line [23]"):
        table(tmp_path, f"x,y\n1,2\n{row}\n5,6\n")
