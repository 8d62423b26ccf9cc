"""Instruments' exports are read or refused with the true cause, and the advice works."""

import io
import pickle
import re
import zipfile

import numpy as np
import pytest
import scipy
import tifffile
from PIL import Image

from holodrive import InputError
from holodrive.devices.phase_table import load_phase_table
from holodrive.files.maps import read_map
from holodrive.session.settings import SourceSettings
from holodrive.sources import first_scene
from holodrive.system.maps import WAVEFRONT_NAMES
from tests.files.samples import csv
from tests.files.test_maps import NAMED, save_npy
from tests.files.test_tables import MAP, PUPIL, X, Y, grid, numbered
from tests.sources.media import layout, opened, write_steps

ZERNIKES = "Index,Order,Frequency,Coefficient\n" + csv(np.c_[:66, :66, :66, np.cos(range(66))])
LABELS = "y / x [mm], " + csv(X[:1] * 0.15 - 1, ", ")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "export"


def listed(values, gap="NaN", separator=" "):
    return csv(np.c_[X.ravel() + 300, Y.ravel() + 200, values.ravel()], separator, gap)


def section(title, unit, values):
    return f"\n*** {title} ***\nUnit , {unit}\n{LABELS}{numbered(values, 1, -0.15)}"


EXPORTS = {
    "sensor": lambda v: (
        "Sensor\nModel,A-1\nWavelength [nm],500\n\n*** ZERNIKE FIT ***\nUnit,nm\n"
        + ZERNIKES
        + section("SPOT INTENSITIES", "counts", v * 0 + X)
        + section("WAVEFRONT", "µm", v)
        + "\n*** BEAM ***\nDiameter,3.1\n"
    ),
    "other sections": lambda v: (
        "[Pupil]\nUnit,mm\nDiameter,3\n\nTerm,Order,Value (waves)\n1,0,0.1\n2,1,0.4\n\nPhase\n"
        + csv(v, missing="NaN")
    ),
    "long list first": lambda v: (
        "Spots\nid,x,y,dx,dy\n"
        + csv(np.c_[:120, X.ravel(), Y.ravel(), MAP.ravel(), MAP.ravel()])
        + "\nWavefront\n"
        + csv(v, missing="NaN")
    ),
    "positions first": lambda v: csv(X[:1] * 0.1) + csv(Y[:, :1].T * 0.1) + csv(v, missing="NaN"),
    "meshes first": lambda v: f"X\n{csv(X)}\nY\n{csv(Y)}\nZ\n{csv(v, missing='NaN')}",
    "axes in a comment": lambda v: "# x in mm, y in mm, and more\n" + csv(v, missing="NaN"),
    "Octave": lambda v: "# Created by Octave 8\n# type: matrix\n" + csv(v, " ", "NaN"),
    "gaps in two words": lambda v: csv(v, " ", "Invalid Data"),
    "table after": lambda v: csv(v, missing="NaN") + "\nZernike terms\n" + ZERNIKES,
    "size first": lambda v: "12 10\n" + csv(v, " ", "NaN"),
    "size first, padded": lambda v: "10,12" + "," * 10 + "\n" + csv(v, missing="NaN"),
    "numbers first": lambda v: "632.8\n0.15\t0.15\t1\n" + csv(v, "\t", "NaN"),
    "size and points": lambda v: "12 10 0.15\n" + listed(v),
    "interferometer": lambda v: (
        'Zygo XYZ Data File - Format 1\n1 9 1 2 "Mon Jan 05 10:00:00 2026"\n'
        '0 0 0 0 0 0\n300 200 12 10\n"  "\n0 0.5 6.328e-007 0 1 0 5e-5 17\n1 1 20 2\n0 "  "\n'
        "1 5 0\n#\n" + listed(v, "No Data") + "#\n"
    ),
    "lens design": lambda v: (
        "Listing of Wavefront Map Data\n\n0.5000 µm at 0.00 (deg)\n"
        "Pupil grid size: 12 by 10\nCenter point is: Col 7, Row 6\n\n" + csv(v, "\t", "NaN")
    ),
    "scans": lambda v: re.sub(r"(?m)^(311 .*)$", r"\1\n", listed(v)),
    "double spaced": lambda v: csv(v, missing="NaN").replace("\n", "\n\n"),
    "summary": lambda v: (
        "Y/X,"
        + csv(X[:1], end=",Mean")
        + csv(np.c_[:10, v, Y[:, 0] ** 2], ",", "NaN")
        + "Mean,"
        + csv(np.nan_to_num(v[4:5]), end=",1")
    ),
} | {
    f"gaps as {word}": lambda v, word=word, mark=mark: csv(v, mark, word)
    for word, mark in zip(
        ("No Data", "BAD", "---", "***", "ungültig", "n.a.", "?"), " \t,; ,;", strict=True
    )
}


@pytest.mark.parametrize("form", EXPORTS)
def test_the_map_is_found(path, form):
    for values in (MAP, np.where(X + Y < 2, np.nan, MAP), np.where(Y == 0, np.nan, PUPIL)):
        path.write_text(EXPORTS[form](values), "utf-8")
        measured = read_map(path, likely=WAVEFRONT_NAMES)
        np.testing.assert_array_equal(measured.values, values)
        unit = {"sensor": "um", "interferometer": "um", "lens design": "waves"}.get(form)
        assert (measured.stated and measured.stated.unit) == unit


def test_a_row_with_unknown_words_for_gaps_is_not_passed_over(path):
    path.write_text(csv(np.where(X + Y == 0, np.nan, MAP), " ", "kein Wert"))
    with pytest.raises(InputError, match="Line 1 holds 'Wert'"):
        read_map(path)


@pytest.mark.parametrize("length", [9, 15])
def test_a_head_that_could_be_a_damaged_row_gets_advice_that_works(length):
    text = csv(np.cos(np.arange(length))[None]) + csv(MAP)
    with pytest.raises(InputError, match="start them with #"):
        grid(text)
    np.testing.assert_array_equal(grid(f"#{text}"), MAP)


def test_labels_of_layers_may_count_up_by_chance():
    layers = np.array([[0, 1, 2, 3], [3, 3, 0, 0], [1, 0, 0, 2], [2, 2, 1, 0], [0, 3, 1, 1]])
    np.testing.assert_array_equal(grid(csv(layers)), layers)


def test_a_comment_that_is_no_row_of_titles_still_gives_the_unit(path):
    path.write_text("# x(mm) y(mm) z(um)\n" + listed(MAP, separator=","))
    assert read_map(path).stated.unit == "um"


def test_a_last_line_that_sums_up_a_grid_is_told_of(caplog):
    grid(csv(MAP))
    assert not caplog.text
    grid(csv(np.c_[MAP, MAP.sum(axis=1)])), grid(csv(np.r_[MAP, [MAP.mean(axis=0)]]))
    assert "last column is the sum" in caplog.text
    assert "last row is the mean" in caplog.text


SPOTS = np.array([[3.5, 9], [40, 2], [17, 30], [8, 21], [25, 14]])
MEAN, SD = (f"{x:.3f},{y:.3f}" for x, y in (SPOTS.mean(axis=0), SPOTS.std(axis=0, ddof=1)))


@pytest.mark.parametrize(
    ("rows", "count", "words"),
    [
        (f"Mean value,{MEAN}\nStandard deviation,{SD}", 5, "Left out"),
        (f"Moyenne,{MEAN}\nDispersion,{SD}", 5, "Left out"),
        (f"Average,{MEAN}\nS.E.M.,6.5,4.8", 5, "Left out"),
        ("Grand Total,93.5,76", 5, "Left out"),
        ("Mean,1,2", 6, "labelled 'Mean', but is kept"),
        (f",{MEAN}\n,{SD}", 7, "Line 7 is the mean"),
    ],
)
def test_summaries_below_spots_with_names(path, caplog, rows, count, words):
    caplog.set_level("INFO")
    named = "".join(f"bead {n},{x},{y}\n" for n, (x, y) in enumerate(SPOTS))
    path.write_text(f"name,Location_Center_X,Location_Center_Y\n{named}{rows}\n")
    assert len(first_scene(SourceSettings(input=str(path)), layout((8, 8)))) == count
    assert words in caplog.text


@pytest.mark.parametrize("wave", [1, 2 * np.pi, 256])
def test_a_wrapped_map_keeps_every_row(wave):
    y, x = np.mgrid[:24, :32]
    for across, down, twist in ((1 / 256, -0.05, 0), (3e-4, -0.05, 8e-5), (-0.04, 1 / 256, 1e-4)):
        values = np.round((across * x + down * y + twist * x * y) % 1 * wave, 4)
        np.testing.assert_allclose(grid(csv(values)), values, rtol=1e-5)


STACK = np.stack([MAP, 1.001 * MAP, 1.002 * MAP])
SEVERAL = {
    "planes first": lambda p: save_npy(p, STACK),
    "planes last": lambda p: save_npy(p, np.dstack(STACK)),
    "MATLAB planes": lambda p: NAMED["mat"](p, {"w": np.dstack(STACK)}),
    "MATLAB 7.3 planes": lambda p: NAMED["mat 7.3"](p, {"w": np.dstack(STACK)}),
    "planes beside another": lambda p: NAMED["hdf5"](p, {"a": STACK, "b": STACK}),
    "titled tables": lambda p: p.write_text("".join(f"Run\n{csv(one)}" for one in STACK)),
    "parted tables": lambda p: p.write_text("\n".join(map(csv, STACK))),
    "untitled columns": lambda p: p.write_text(
        csv(np.c_[X.ravel(), Y.ravel(), STACK.reshape(3, -1).T])
    ),
    "tables of columns": lambda p: p.write_text(
        "".join(
            f"[{name}]\nx,y,a,b\n" + csv(np.c_[X.ravel(), Y.ravel(), STACK[1:].reshape(2, -1).T])
            for name in ("one", "two")
        )
    ),
}


@pytest.mark.parametrize("form", SEVERAL)
def test_following_the_advice_leads_to_one_of_several_maps(path, form):
    SEVERAL[form](path)
    names, values = [None], None
    while values is None and len(names) < 4:
        try:
            values = read_map(path, names[-1]).values
        except InputError as error:
            names.append(re.findall(r"'(.+?)'", str(error))[-1])
    np.testing.assert_allclose(values, STACK[2], rtol=1e-5)


def test_a_page_by_its_number(path, caplog):
    tifffile.imwrite(path, STACK, photometric="minisblack")
    read_map(path)
    assert "set `array` to a number up to 3" in caplog.text
    np.testing.assert_array_equal(read_map(path, "3").values, STACK[2])


def zipped(name):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr(name, "1")
    return file.getvalue()


def jpeg():
    Image.new("L", (64, 48)).save(file := io.BytesIO(), "JPEG")
    return file.getvalue()


FOREIGN = {
    "workbook": zipped("[Content_Types].xml"),
    "ZIP archive": zipped("map.csv"),
    "pickle": pickle.dumps(MAP),
    "MetroPro": b"\x88\x1b\x03\x6f" + bytes(900),
    "FITS": b"SIMPLE  =                    T".ljust(2880),
    "web page": b"<!DOCTYPE html>\n<p>404</p>",
    "raw file": b"FUJIFILMCCD-RAW " + jpeg(),
    "binary file": bytes(range(7, 99)) + jpeg() * 9,
    "does not read|not a picture or a video": b"Size=8\n" * 999 + bytes(range(99)),
    "in brackets": b"[[1, 2], [3, 4]]",
    "Octave's own": b"# Created by Octave 8\n# type: matrix\n# ndims: 3\n 1 1 2\n 1\n 2\n",
    "Git LFS": b"version https://git-lfs.github.com/spec/v1\nsize 12\n",
}


@pytest.mark.parametrize("cause", FOREIGN)
@pytest.mark.parametrize("name", ["a.csv", "a.png", "a.mp4"])
def test_what_is_not_read_is_named_by_its_content(tmp_path, cause, name):
    (path := tmp_path / name).write_bytes(FOREIGN[cause])
    settings = SourceSettings(input=str(path), hologram=True)
    for read in (
        read_map,
        opened,
        lambda path: load_phase_table(path, 256, True),
        lambda _: first_scene(settings, layout((8, 8))),
    ):
        with pytest.raises(InputError, match=cause):
            read(path)


@pytest.mark.parametrize("suffix", ["mp4", "mkv", "avi", "ts", "h264"])
def test_a_video_is_no_map(tmp_path, suffix):
    with pytest.raises(InputError, match="is a video, where one still"):
        read_map(write_steps(tmp_path / f"a.{suffix}", 3).rename(tmp_path / "a.csv"))


def test_a_deleted_video_is_said_to_be_gone(tmp_path, caplog):
    with opened(path := write_steps(tmp_path / "a.mp4", 2), loop=True) as source:
        next(source), next(source)
        try:
            path.unlink()
        except PermissionError:
            pytest.skip("Windows keeps an open file.")
        assert len(list(source)) == 0
    assert "There is no file" in caplog.text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("GRD 12 10 WFR\n" + csv(MAP.reshape(-1, 8), " "), "run on from line to line, 8 to a line"),
        ("12 10\n" + csv(MAP.reshape(-1, 1)), "run on from line to line, 1 to a line"),
        (csv(np.random.default_rng(0).random((99, 3))), "do not fill an even grid"),
        (csv(MAP)[:-40], "Give every row the same length"),
    ],
)
def test_what_is_no_grid_is_refused_with_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        grid(text)


def test_phase_tables_from_comments_and_other_formats(path):
    degrees = np.linspace(0, 400, 256)
    for save in (
        lambda: path.write_text("# Unit: degrees\nlevel,phase\n" + csv(np.c_[:256, degrees])),
        lambda: scipy.io.savemat(path, {"phase_deg": degrees}, appendmat=False),
    ):
        save()
        assert load_phase_table(path, 256, True) == pytest.approx(np.radians(degrees), abs=1e-4)
