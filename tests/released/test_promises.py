"""What earlier releases promised. Each folder here was written by its release: never edit one."""

import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from holodrive import Engine, Session, SimulatedBench
from holodrive.rendered.reading import open_rendered
from tests.cli.conftest import run  # noqa: F401
from tests.console.support import console_of
from tests.released import record

FOLDERS = sorted(Path(__file__).parent.glob("version-*"))
SMALL = Session().patched(
    {"source": "pattern:grid", "device": {"size": [32, 24]}, "backend": "numpy"}
)


@pytest.fixture(params=FOLDERS, ids=lambda path: path.name)
def folder(request):
    return request.param


@pytest.fixture
def promises(folder):
    return json.loads((folder / "promises.json").read_text())


def holds(old, new):
    """Every old key has its old value. There may be new keys."""
    if isinstance(old, dict):
        return all(key in new and holds(value, new[key]) for key, value in old.items())
    if isinstance(old, list):
        return len(old) == len(new) and all(map(holds, old, new))
    return old == new


def test_python_names_keep_their_parameters_and_new_ones_are_optional(promises):
    now = record.python_interface()
    for name, old in promises["python"].items():
        # A parameter that was required may gain a default.
        required = {one[0]: one[2] for one in old if "_empty" in one[2]}
        new = [[one[0], one[1], required.get(one[0], one[2])] for one in now[name]]
        assert [one for one in new if one in old] == old, name
        for _, kind, default in (one for one in new if one not in old):
            assert kind == "VAR_KEYWORD" or (kind == "KEYWORD_ONLY" and "_empty" not in default), (
                name
            )


def test_flags_stay_and_new_ones_are_optional(promises):
    now, old = record.flags(), promises["flags"]
    for flag, (required, bare) in old.items():
        assert now[flag][0] <= required and now[flag][1] == bare, flag
    commands = {flag.split()[0] for flag in old}
    assert not [flag for flag in now.keys() - old if flag.split()[0] in commands and now[flag][0]]


def test_sessions_load_with_every_value_and_default(folder, promises):
    for name, values in promises["sessions"].items():
        assert holds(values, record.settings_of(folder / name)), name


@pytest.mark.parametrize("backend", ["numpy", "cpu"])
def test_the_papers_methods_keep_their_bits_and_laser_powers(folder, promises, backend):
    stored, now = np.load(folder / "frames.npz"), dict(record.frames(folder, backend))
    assert sorted(stored) == sorted(now)
    for name, frame in now.items():
        # A value on a threshold rounds either way on another processor or back end.
        differing = np.unpackbits(stored[name] ^ frame.rgb).mean()
        assert differing < (2e-4 if backend == "numpy" else 2e-3), name
        assert frame.laser_powers == pytest.approx(promises["laser_powers"][name], rel=1e-4), name


@pytest.mark.parametrize("name", record.RENDERS[:4])
def test_rendered_files_open_whole(folder, name):
    expected = np.load(folder / "clip.npy")[: 2 if name.startswith("clip") else 1]
    with open_rendered(folder / name) as rendered:
        assert np.array_equal(list(rendered), expected)
        if name.endswith((".png", ".mkv")):
            assert rendered.refresh_hz == 60 and rendered.session.algorithm.seed == 5
            again = Engine(rendered.session).frame(0).rgb
            assert np.unpackbits(again ^ expected[0]).mean() < 2e-4


def test_a_folder_of_planes_keeps_its_layout_and_settings(folder, run, tmp_path):  # noqa: F811
    header = json.loads((folder / "planes/holodrive.json").read_text())
    Path("again.yaml").write_text(Session().patched(header["session"]).to_yaml())
    assert run("render", "again.yaml", "-o", "planes/").status == 0
    old, new = (sorted((where / "planes").glob("*.bmp")) for where in (folder, tmp_path))
    assert [path.name for path in old] == [path.name for path in new] == ["0000.bmp", "0001.bmp"]
    for one, other in zip(old, new, strict=True):
        assert np.mean(np.asarray(Image.open(one)) != np.asarray(Image.open(other))) < 2e-3


def test_simulate_keeps_its_keys(promises, run):  # noqa: F811
    outcome = run("simulate", "pattern:grid", "--size", "32x24", "--backend", "numpy", "--json")
    assert set(promises["simulate"]) <= set(record.keys_of(json.loads(outcome.out)))


def test_the_routes_answer_and_the_statistics_keep_their_keys(folder):
    with console_of(SMALL.patched({"output": {"monitor": "none"}})) as console:
        http = console.http
        paths = http.get("/openapi.json").json()["paths"]
        routes = {f"{method.upper()} {path}" for path in paths for method in paths[path]}
        assert routes >= set((folder / "routes.txt").read_text().splitlines())
        stored = json.loads((folder / "stats.json").read_text())
        status = http.get("/api/status").json()
        assert set(record.keys_of(stored)) <= set(record.keys_of(status))
        assert status["format_version"] == stored["format_version"]


def test_stored_exposures_fit_to_the_calibration_that_their_release_found(run):  # noqa: F811
    stored = FOLDERS[1]
    outcome = run("calibrate", "--refit", str(stored / "bench-exposures.npz"), "-o", "again.npz")
    assert outcome.status == 0, outcome.err
    old, new = np.load(stored / "bench.npz"), np.load("again.npz")
    turn = np.exp(2j * np.pi * (old["correction_waves"] - new["correction_waves"]))
    # The release took one corner for dark, which moved its picture by a tenth of a pixel.
    down, across = (
        np.exp(2j * np.pi * np.outer(np.linspace(-0.2, 0.2, 21), np.arange(n) / n))
        for n in turn.shape[1:]
    )
    assert abs(down @ (turn * old["beam"] ** 2)[0] @ across.T).max() > 0.99 * turn.size
    bench = SimulatedBench(Session.load(stored / "bench.yaml"))
    was, now = (bench.strehl(one["correction_waves"][0], 532) for one in (old, new))
    assert now >= was
