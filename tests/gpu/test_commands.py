"""The commands for a GPU's owner. `doctor` reports what is broken, and is never broken by it."""

import json
import subprocess

import numpy as np
import pytest
from typer.testing import CliRunner

from holodrive import InputError
from holodrive.algorithms.registry import ALGORITHMS
from holodrive.cli.app import app
from holodrive.cli.doctor import doctor
from holodrive.display import monitors
from tests.gpu.needs import need_gpu
from tests.gpu.support import break_kernel
from tests.realtime.support import COMMAND, environment


def test_it_works_with_no_display_and_a_bad_setting():
    variables = environment() | {"CUDA_VISIBLE_DEVICES": "", "HOLODRIVE_THREADS": "many"}
    report = json.loads(subprocess.check_output([*COMMAND, "doctor", "--json"], env=variables))
    cpu, cuda = report["backends"]["cpu"], report["backends"]["cuda"]
    assert report["format_version"] == 1 and report["packages"]["numpy"] == np.__version__
    assert not cpu["ok"] and "HOLODRIVE_THREADS" in cpu["problem"]
    assert not cuda["ok"] and cuda["remedy"] and report["auto"] == "cpu"
    assert not report["interop"]["ok"]


@pytest.fixture
def no_display(monkeypatch):
    def windowing():
        raise monitors.NoDisplayError("unplugged")

    monkeypatch.setattr("holodrive.diagnosis.desktop.windowing", windowing)
    monkeypatch.setattr("holodrive.backends.opencl.devices.listed", lambda: ())


def test_a_report_checks_and_times_every_algorithm_and_names_a_broken_one(
    fake, no_display, monkeypatch, tmp_path
):
    path = tmp_path / "report.json"
    monkeypatch.setattr("holodrive.diagnosis.algorithms.TIMED_SIZE", (40, 30))
    monkeypatch.setattr("holodrive.diagnosis.algorithms._CHECKED_SIZE", (64, 48))
    break_kernel(monkeypatch, "] + push *", "] - push *")
    result = CliRunner().invoke(app, ["doctor", "--report", str(path)])
    assert result.exit_code == 0 and "adaptive: FAILED" in result.stdout, result.output
    report = json.loads(path.read_text())
    found = {each["name"]: each for each in report["algorithms"]}
    assert found.keys() > ALGORITHMS.keys() - {"smooth"} and "interop" in report
    assert not any(found[name]["ok"] for name in ("adaptive", "adaptive, 4 sets"))
    assert all(found[name]["ok"] for name in ("sttm", "ospr", "joint", "hybrid, shaped"))
    assert all(each["frame_ms"] and each["stages_ms"]["transform"] for each in found.values())


def test_a_report_that_cannot_be_written_is_refused_at_once(tmp_path, capsys):
    with pytest.raises(InputError, match="no folder"):
        doctor(file=tmp_path / "missing" / "report.json")
    assert not capsys.readouterr().out


def test_a_failed_self_check_is_reported_with_the_gpu(fake, no_display, monkeypatch, capsys):
    monkeypatch.setattr(fake.cuda.cufft, "CUFFT_INVERSE", fake.cuda.cufft.CUFFT_FORWARD)
    doctor()
    text = capsys.readouterr().out
    for words in ("Self-check  FAILED", "Stand-in, sm_86", "uses cpu", "not available: unplugged"):
        assert words in text


@pytest.mark.gpu
def test_on_a_gpu_the_interop_is_exact_or_falls_back():
    need_gpu()
    report = json.loads(subprocess.check_output([*COMMAND, "doctor", "--json"]))
    if not report["opengl"]["ok"]:
        pytest.skip("needs a desktop")
    assert report["interop"]["ok"] or "through host memory" in report["interop"]["problem"]


def test_the_gpu_owners_command_reports_the_gpus_stages(fake):
    arguments = "bench --backend cuda --size 96x64 --algorithm hybrid --seconds 0.05 --json"
    result = CliRunner().invoke(app, arguments.split())
    assert result.exit_code == 0, result.output
    report = json.loads(result.stdout)
    [row] = report["results"]
    assert (report["machine"]["gpu"], row["backend"]) == ("Stand-in", "cuda")
    # The stand-in's clock counts a millisecond for each kernel or FFT.
    assert row["stages_ms"].items() >= {"random phase": 2, "transform": 1}.items()
