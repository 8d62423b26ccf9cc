"""Which OpenCL device is used, and when `auto` takes one."""

import json
import logging
from unittest.mock import Mock

import pytest
from typer.testing import CliRunner

from holodrive import HolodriveError
from holodrive.backends import choose
from holodrive.backends.gpu.readiness import Readiness
from holodrive.backends.opencl import devices, readiness, trial
from holodrive.cli.app import app
from holodrive.kernels.compiling import NotCompiled
from tests.gpu.support import SIZE, break_kernel, engine, noise


@pytest.fixture
def computer(device, monkeypatch, tmp_path):
    """Its three devices are all the real one. It has no CUDA, and has timed nothing yet."""
    kinds = [("Processor", False, True), ("Built-in", True, True), ("Radeon", True, False)]
    listed = tuple(
        device._replace(number=n, name=name, is_gpu=is_gpu, integrated=integrated)
        for n, (name, is_gpu, integrated) in enumerate(kinds)
    )
    monkeypatch.setattr(devices, "listed", lambda: listed)
    monkeypatch.setattr(readiness, "may_have_gpu", lambda: True)
    monkeypatch.setattr(choose.cuda, "readiness", lambda: Readiness("no card", absent=True))
    monkeypatch.setattr(choose.installation, "driver_version", lambda: None)
    monkeypatch.setattr(trial, "cache_folder", lambda: tmp_path)
    monkeypatch.setattr(trial, "SIZE", SIZE)
    monkeypatch.delenv(devices.VARIABLE, raising=False)
    # So that all three share the real one's compiled kernels.
    opened = readiness.open_on
    for module in readiness, trial:
        monkeypatch.setattr(module, "open_on", lambda _, system: opened(device, system))
    for cached in trial.trial, choose._explain, readiness.device_readiness:
        cached.cache_clear()
    yield listed
    readiness.device_readiness.cache_clear()


def timed(monkeypatch, opencl_ms, cpu_ms, before=(), seed=0):
    results = [*before, (cpu_ms, noise(0)), (opencl_ms, noise(seed))]
    monkeypatch.setattr(trial, "timed_frame", Mock(side_effect=results))


@pytest.mark.parametrize(("asked", "number"), [("", 2), ("0", 0), (" 1 ", 1), ("built-IN", 1)])
def test_a_gpu_of_its_own_is_preferred_unless_another_is_named(
    computer, monkeypatch, asked, number
):
    monkeypatch.setenv(devices.VARIABLE, asked)
    assert devices.chosen() == computer[number]


@pytest.mark.parametrize("asked", ["3", "-1", "GeForce", "²", "9" * 5000])
def test_a_device_that_is_not_there_is_never_replaced_in_silence(
    computer, monkeypatch, caplog, asked
):
    monkeypatch.setenv(devices.VARIABLE, asked)
    with pytest.raises(HolodriveError, match=f"(?s){devices.VARIABLE}.*0: Processor.*2: Radeon"):
        engine("opencl")
    assert choose.backend_name("auto") == "cpu" and devices.VARIABLE in caplog.text


@pytest.mark.parametrize(("opencl_ms", "expected"), [(4, "opencl"), (6, "cpu")])
def test_auto_takes_a_gpu_only_if_it_is_faster_and_times_it_once(
    computer, monkeypatch, opencl_ms, expected
):
    timed(monkeypatch, opencl_ms, cpu_ms=5)
    with engine("auto") as made:
        assert made.backend == expected
    trial.trial.cache_clear()  # As in another process.
    assert choose.backend_name("auto") == expected


@pytest.mark.parametrize("stored", ["", "[1]", '["a", null]', "7"])
def test_a_damaged_timing_is_taken_again(computer, monkeypatch, stored):
    trial._file(computer[2]).write_text(stored)
    timed(monkeypatch, 4, 5)
    assert trial.trial(computer[2]) == (4, 5)


def test_the_choice_waits_for_cpu_to_be_compiled(computer, monkeypatch):
    timed(monkeypatch, 4, 5, before=[NotCompiled(Mock(py_func=len), ())])
    with pytest.raises(NotCompiled):
        choose.backend_name("auto")
    assert choose.backend_name("auto") == "opencl"


def test_a_gpu_whose_large_frame_is_wrong_is_not_taken(computer, monkeypatch, caplog):
    timed(monkeypatch, 1, 5, seed=1)
    assert choose.backend_name("auto") == "cpu" and "is wrong" in caplog.text


def test_auto_prefers_cuda_and_never_takes_a_processor(computer, monkeypatch):
    timed(monkeypatch, 1, 5)
    monkeypatch.setenv(devices.VARIABLE, "Processor")
    assert choose.backend_name("auto") == "cpu"
    monkeypatch.setenv(devices.VARIABLE, "Radeon")
    monkeypatch.setattr(choose.cuda, "readiness", Readiness)
    assert choose.backend_name("auto") == "cuda"


@pytest.mark.parametrize(
    ("right", "wrong", "cause"),
    [("INLINE float2 times(", "INLINE float2 times(,", "failed.*error"), (None, None, "is wrong")],
    ids=["does not compile", "wrong frame"],
)
def test_auto_passes_over_a_broken_gpu_and_opencl_says_why(
    computer, monkeypatch, caplog, right, wrong, cause
):
    timed(monkeypatch, 1, 5)
    if right:
        break_kernel(monkeypatch, right, wrong)
    else:
        monkeypatch.setattr("holodrive.backends.opencl.runtime.launches", lambda *_: [])
    assert [choose.backend_name("auto") for _ in range(2)] == ["cpu", "cpu"]
    assert [record.levelno for record in caplog.records] == [logging.WARNING]
    with pytest.raises(HolodriveError, match=f"{cause}.*\n.*holodrive doctor"):
        engine("opencl")


def test_without_pyopencl_auto_is_silent_and_opencl_names_the_extra(computer, monkeypatch, caplog):
    monkeypatch.setattr(readiness, "find_spec", lambda _: None)
    assert choose.backend_name("auto") == "cpu" and not caplog.records
    with pytest.raises(HolodriveError, match=r"not installed.\n.*\[opencl\]"):
        engine("opencl")


def test_the_doctor_lists_checks_and_times_the_devices(computer, monkeypatch):
    monkeypatch.setattr("holodrive.diagnosis.report.desktop", lambda: NO_DESKTOP)
    report = json.loads(CliRunner().invoke(app, ["doctor", "--json"]).stdout)
    listed = report["backends"]["opencl"]["devices"]
    assert [(one["ok"], one["chosen"], "trial" in one) for one in listed] == [
        (True, False, False),
        (True, False, True),
        (True, True, True),
    ]
    times = listed[2]["trial"]
    assert report["auto"] == ("opencl" if times["opencl_ms"] < times["cpu_ms"] else "cpu")
    text = CliRunner().invoke(app, ["doctor"]).stdout
    assert "2  Radeon (chosen)" in text and devices.VARIABLE in text
    assert (text.count("self-check passed"), text.count("against cpu's")) == (3, 3)


NO_DESKTOP = {key: {"ok": False, "problem": "none"} for key in ("opengl", "interop")}
NO_DESKTOP["monitors"] = []
