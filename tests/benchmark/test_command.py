"""`holodrive bench` as a user runs it. Nothing here depends on how fast the machine is."""

import csv
import json

import numpy as np
import pytest
from PIL import Image
from typer.testing import CliRunner

from holodrive import Engine, Session
from holodrive.algorithms.registry import plan_for
from holodrive.backends.cuda.readiness import readiness
from holodrive.backends.gpu.readiness import Readiness
from holodrive.benchmark import plan as planning
from holodrive.cli.app import app
from holodrive.simulation.simulator import Simulator
from holodrive.sources.pictures import load_picture
from tests.cuda import standin

QUICK = ["--seconds", "0.001", "--backend", "numpy"]


def bench(*arguments):
    return CliRunner().invoke(app, ["bench", *map(str, arguments)])


def results(*arguments):
    result = bench("--json", *arguments)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)["results"]


@pytest.fixture
def picture(tmp_path):
    path = tmp_path / "[red]ramp.png"
    Image.fromarray(np.tile(np.arange(60, 220, 4, dtype=np.uint8), (20, 1))).save(path)
    return path


def test_figures_agree_with_each_other_and_with_the_simulator(picture):
    rows = results(picture, *QUICK, "--size", "96x64", "--subframes", 12, "--seed", 3)
    assert [row["method"] for row in rows] == ["ospr", "sttm", "hybrid:4"]
    for row in rows:
        assert row["times_ospr"] == pytest.approx(row["median_ms"] / rows[0]["median_ms"])
        assert row["times_fft"] == pytest.approx(row["median_ms"] / row["fft_ms"])
        assert row["subframes_per_s"] == pytest.approx(12_000 / row["median_ms"])
        assert row["holds_refresh"] == (row["p99_ms"] <= 1000 / 60)
        assert 0 < row["stages_ms"]["transform"] < row["median_ms"] <= row["p99_ms"]
    with Engine(size=(96, 64), subframes=12, seed=3, backend="numpy") as engine:
        engine.set_target(picture)
        view = Simulator(engine.session).look(engine.frame(0).rgb, load_picture(picture))
    assert rows[1]["psnr_db"] == view.figures["psnr_db"] < rows[0]["psnr_db"]


def test_every_chosen_size_back_end_and_method_is_run_once():
    sizes, methods = ["--size", "48x32", "--size", "40X50"], ["--algorithm", "Hybrid:3"] * 2
    rows = results(*QUICK, "--backend", "CPU", *sizes, *methods)
    assert [(*row["size"], row["backend"], row["method"], row["times_ospr"]) for row in rows] == [
        (*size, backend, "hybrid:3", None)
        for size in ((48, 32), (40, 50))
        for backend in ("numpy", "cpu")
    ]


def test_files_hold_what_was_printed(tmp_path, picture):
    paths = [tmp_path / f"out.{suffix}" for suffix in ("json", "CSV", "md", "png")]
    result = bench(picture, *QUICK, "--size", "48x32", *(f"-o{path}" for path in paths))
    report = json.loads(paths[0].read_text("utf-8"))
    lines = list(csv.DictReader(paths[1].read_text("utf-8").splitlines()))
    assert report["format_version"] == 1
    assert report["machine"]["versions"]["numpy"] == np.__version__
    assert [(line["width"], line["method"], float(line["p99_ms"])) for line in lines] == [
        ("48", row["method"], row["p99_ms"]) for row in report["results"]
    ]
    assert paths[2].read_text("utf-8") == result.stdout
    assert "Source: [red]ramp.png." in result.stdout
    with Image.open(paths[3]) as plot:
        assert np.ptp(np.asarray(plot.convert("HSV"))[..., 1]) > 100  # Colored points.


def test_a_black_picture_has_times_and_no_psnr(tmp_path):
    Image.new("L", (8, 8)).save(tmp_path / "black.png")
    rows = results(tmp_path / "black.png", *QUICK, "--size", "48x32", "-o", tmp_path / "plot.svg")
    assert [row["psnr_db"] for row in rows] == [None] * 3


def test_a_session_gives_the_size_and_the_rate(tmp_path):
    (tmp_path / "lab.yaml").write_text("device: {size: [50, 36], refresh_hz: 75}")
    result = bench(tmp_path / "lab.yaml", *QUICK)
    assert result.stdout.count("###") == 1
    assert "### 50×36" in result.stdout
    assert "| 75 Hz |" in result.stdout


def test_layers_get_only_the_methods_that_can_draw_them():
    layers = [{"input": "pattern:grid", "distance_mm": mm} for mm in (500, 900)]
    [systems] = planning.plan(
        Session().patched({"source": {"layers": layers}}), [(48, 32)], ["cpu"]
    )
    assert [planning.label(system) for system in systems] == ["ospr", "sttm", "hybrid:4", "joint:2"]


def test_the_default_picture_tells_the_methods_apart():
    methods = ["sttm", "adaptive:4", "joint:2", "joint:12"]
    rows = results(*QUICK, "--size", "128x64", *(f"--algorithm={one}" for one in methods))
    assert [row["method"] for row in rows] == methods
    assert min(np.diff([row["psnr_db"] for row in rows])) > 2


def test_cuda_is_timed_by_stages_and_names_its_gpu(monkeypatch):
    with standin.installed() as cupy:
        monkeypatch.setattr(cupy, "__version__", "14.0", raising=False)
        result = bench(*QUICK, "--backend", "cuda", "--size", "48x32", "--algorithm=sttm", "--json")
    report = json.loads(result.stdout)
    reference, cuda = report["results"]
    assert cuda["backend"] == "cuda"
    assert len(cuda["stages_ms"]) > 3
    assert cuda["psnr_db"] == pytest.approx(reference["psnr_db"], abs=0.05)
    assert report["machine"]["gpu"] == "Stand-in"


def test_cuda_never_falls_back():
    if not readiness().problem:
        pytest.skip("CUDA works here")
    result = bench("--backend", "cuda", "--size", "48x32", "--seconds", 0.001)
    assert (result.exit_code, result.stdout) == (1, "")
    assert readiness().problem in result.stderr


@pytest.mark.parametrize(("problem", "backends"), [(None, ["cuda", "cpu"]), ("no GPU", ["cpu"])])
def test_the_default_has_every_method_but_no_slow_pairing(monkeypatch, problem, backends):
    states = {"cuda": Readiness(problem), "opencl": Readiness("no device")}
    monkeypatch.setattr(planning, "gpu_readiness", states.get)
    large, small = planning.plan(Session())
    quick = ["ospr", "sttm", "hybrid:4", "adaptive:4", "adaptive", "adaptive+shaping"]
    quick += ["joint:2", "joint:16"]
    assert [(system.session.backend, planning.label(system)) for system in large] == [
        (name, method) for name in backends for method in quick
    ]
    assert [(system.session.backend, planning.label(system)) for system in small] == [
        *((backends[0], method) for method in [*quick, "optimize"]),
        *(("numpy", method) for method in quick[:3]),
    ]


def test_the_default_methods_fit_a_frame_of_few_subframes():
    session = Session().patched({"algorithm": {"subframes": 2}})
    [systems] = planning.plan(session, [(512, 300)], ["cpu"])
    assert [plan_for(system).sets for system in systems] == [2, 1, 2, 2, 2, 2, 2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--algorithm", "stmm"], "sttm"),
        (["--algorithm", "hybrid:x"], "NAME:SETS"),
        (["--algorithm", "ospr:2"], "Only hybrid and adaptive"),
        (["--algorithm", "hybrid:25"], "--algorithm"),
        (["--size", "9000x10"], "--size"),
        (["--size", "64x64", "--window", "0,0,80,8"], "outside"),
        (["--backend", "gpu"], "--backend"),
        (["--seconds", "nan"], "--seconds"),
        (["-o", "out.xls"], ".csv"),
        (["-o", "missing/out.csv"], "no folder"),
        (["missing.png"], "missing.png"),
        (["pattern:planes"], "nothing to compare"),
    ],
)
def test_bad_input_is_named(arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = bench(*QUICK, *arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_the_plot_never_replaces_the_picture(picture):
    before = picture.read_bytes()
    assert bench(picture, *QUICK, "--size", "48x32", "-o", picture).exit_code == 2
    assert picture.read_bytes() == before
