"""The shared flags, and `holodrive devices`."""

import json
import shlex
from pathlib import Path
from typing import Any

import pytest
import yaml

from holodrive.cli.flags import is_session_file, resolve_session, shared_flags
from holodrive.system.optical_system import OpticalSystem


@shared_flags
def show(input: str, overrides: dict[str, Any]):
    print(OpticalSystem.of(resolve_session(input, overrides)).session.to_yaml())


@pytest.fixture
def probe(run):
    return lambda line: run("probe", *shlex.split(line), command=show)


def test_each_flag_reaches_its_key(probe):
    line = """pattern:grid --algorithm Hybrid --subframes 12 --sets 3 --seed 1e3 --size 64X48
        --window 1,2,30,10 --fit COVER --device dlpc900 --backend numpy"""
    session = yaml.safe_load(probe(line).out)
    algorithm = {"name": "hybrid", "subframes": 12, "sets": 3, "seed": 1000}
    assert algorithm.items() <= session["algorithm"].items()
    assert session["device"] == {"profile": "dlpc900", "size": [64, 48]}
    assert {"window": [1, 2, 30, 10], "fit": "cover"}.items() <= session["image"].items()
    assert (session["source"]["input"], session["backend"]) == ("pattern:grid", "numpy")


def test_flags_override_the_file_and_set_overrides_flags(probe):
    text = "source: gone.png\nalgorithm: {seed: 1, subframes: 6}\noptics: {zernike: {4: 1, 5: 2}}"
    Path("Lab.YML").write_text(text)
    line = """Lab.YML --seed 2 --algorithm ospr --set algorithm=hybrid --set optics.zernike.4=null
        --set 'optics={zernike: {6: 3}}' --set 'source=pattern:text:Lab #1: hi'"""
    session = yaml.safe_load(probe(line).out)
    assert {"name": "hybrid", "seed": 2, "subframes": 6}.items() <= session["algorithm"].items()
    assert session["optics"]["zernike"] == {5: 2, 6: 3}
    assert session["source"]["input"] == "pattern:text:Lab #1: hi"


def test_one_flag_names_a_map_and_another_its_unit(probe):
    Path("flat.csv").touch()
    line = "pattern:grid --set optics.wavefront=flat.csv --set optics.wavefront.unit=waves"
    wavefront = yaml.safe_load(probe(line).out)["optics"]["wavefront"]
    assert wavefront == {"file": str(Path("flat.csv").absolute()), "unit": "waves"}


def test_paths_in_flags_are_relative_to_the_working_folder(probe):
    Path("lab").mkdir()
    Path("lab/lab.yaml").touch()
    Path("a.png").touch()
    session = yaml.safe_load(probe("lab/lab.yaml --set source=a.png").out)
    assert session["source"]["input"] == str(Path("a.png").absolute())


@pytest.mark.parametrize(
    ("line", "start", "words"),
    [
        ("lab.yaml --algorithm stm", "--algorithm: Expected", "Did you mean 'sttm'?"),
        ("lab.yaml --size 9000x10", "--size: Expected", "up to 8192"),
        ("lab.yaml --size 512", "--size: Expected", "2 numbers"),
        ("lab.yaml --window 0,0,2000,5", "--window: The window", "outside"),
        ("lab.yaml --device dlpc35", "--device: There is no profile", "'dlpc350'?"),
        ("lab.yaml --size 32x32", "lab.yaml, line 2: image.window: ", "outside"),
        ("lab.yaml --set image.fitt=cover", "--set: image.fitt: Unknown", "'fit'?"),
        ("lab.yaml --set optics.wavefront=w.npy", "--set: optics.wavefront: ", "no file"),
        ("lab.yaml --set image.window=[1,", "--set image.window", "not valid YAML"),
        ("lab.yaml --fit cover --set image.fit.x=1", "--", "not keys with values"),
        ("lab.yaml --set image.fit", "--set: Expected KEY=VALUE", "image.fit"),
        ("lab.yaml --set image=null --set image.fit=cover", "--set: image.fit: ", "null"),
        (f"lab.yaml --set {'a.' * 5000}a=1", "--set: a: Unknown", "key"),
        ("cat.png", "There is no file", "cat.png"),
    ],
    ids=lambda value: value[:45],
)
def test_errors_name_the_flag_or_line(probe, line, start, words):
    Path("lab.yaml").write_text("image:\n  window: [8, 8, 100, 100]")
    outcome = probe(line)
    assert outcome.status == 2
    assert outcome.err.startswith(f"Error: {start}")
    assert words in outcome.err


def test_session_files_are_told_from_sources():
    inputs = ["a.yaml", "B.Yml", "a.png", "pattern:text:a.yaml", None]
    assert [is_session_file(input) for input in inputs] == [True, True, False, False, False]


def test_devices_are_listed(run):
    entries = {entry["name"]: entry for entry in json.loads(run("devices", "--json").out)}
    plm = entries["plm-67"]
    assert (plm["size"], plm["video_size"], plm["levels"]) == ([1358, 800], [2716, 1600], 16)
    table = run("devices").out
    assert all(f"\n{name} " in table for name in entries)


def test_one_device_is_shown_with_its_sources(run):
    assert "DLPU010G" in run("devices", "DLPC350").out
    assert run("devices", "forth")[::2] == (
        2,
        "Error: There is no profile 'forth'. Did you mean 'forth-sxga'? "
        "`holodrive devices` lists them, and a file of your own ends in .yaml.\n",
    )
