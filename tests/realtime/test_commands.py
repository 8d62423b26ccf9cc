"""`project`, `play`, `demo` and `monitors`, with no display."""

import errno
import json
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from typer.testing import CliRunner

from holodrive.cli.app import app
from holodrive.display.base import Display
from holodrive.realtime.report import status_line
from tests.realtime.support import Command, noise, small, write_video

SMALL = "--size", "96x64", "--backend", "numpy"


@pytest.fixture
def holodrive(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: CliRunner().invoke(app, arguments)


def test_project_stops_after_its_duration_and_writes_its_stats(holodrive, tmp_path):
    options = "--monitor", "none", "--duration", "0.1", "--stats", "stats.json"
    result = holodrive("project", "pattern:orbit", *SMALL, *options)
    stats = json.loads((tmp_path / "stats.json").read_text())
    assert result.exit_code == 0 and f"{stats['frames']} frames in" in result.stdout
    assert stats["frames"] + stats["late"] == stats["refreshes"] and stats["format_version"] == 1
    timing = stats["generation_ms"]
    assert 0 < timing["p50"] <= timing["p99"] <= timing["max"]


@pytest.mark.parametrize(
    ("options", "words"),
    [(("--duration", "nan"), "above 0"), (("--stats", "no/stats.json"), "no folder")],
)
def test_bad_options_are_refused_before_the_run(holodrive, options, words):
    result = holodrive("project", "pattern:grid", *SMALL, "--monitor", "none", *options)
    assert result.exit_code == 2 and words in result.stderr


def test_the_summary_is_printed_even_if_the_stats_cannot_be_written(holodrive, monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_text", full)
    options = "--monitor", "none", "--duration", "0.05", "--stats", "stats.json"
    result = holodrive("project", "pattern:grid", *SMALL, *options)
    assert result.exit_code and "frames in" in result.stdout and "space" in result.stderr


def test_saves_apply_under_the_flags_and_a_bad_save_changes_nothing(tmp_path):
    session = tmp_path / "lab.yaml"
    session.write_text("source: pattern:grid\n")
    options = "--monitor", "none", "--stats", "stats.json"
    with Command(tmp_path, "project", "lab.yaml", *SMALL, *options) as project:
        project.says("SLM:")
        session.write_text("source: pattern:grid\nalgorithm: hybrid\ndevice: {size: [32, 32]}\n")
        project.says("Applied the changes")
        session.write_text("source: pattern:grid\nalgoritm: ospr\n")
        project.says("Did you mean 'algorithm'?")
        session.write_text("")
        project.says("names no source")
        project.interrupt()
        assert project.finish() == 0
    stats = json.loads((tmp_path / "stats.json").read_text())
    assert (stats["algorithm"], stats["size"]) == ("hybrid", [96, 64])


@pytest.mark.parametrize(("ending", "status"), [("None", 0), ("1 / 0", 1)])
def test_python_is_not_torn_down_under_a_thread_that_still_computes(tmp_path, ending, status):
    script = (
        "import atexit; atexit.register(print, 'torn down');"
        "from holodrive.realtime.loop import Loop;"
        f"Loop.busy, Loop.run = True, lambda *_, **__: {ending};"
        "from holodrive.cli import main; main()"
    )
    arguments = "project", "pattern:grid", *SMALL, "--monitor", "none"
    with Command(tmp_path, *arguments, command=[sys.executable, "-c", script]) as project:
        assert project.finish() == status
    assert ("ZeroDivisionError" if status else "Stopped before") in project.output
    assert "torn down" not in project.output


def test_play_shows_each_frame_once_and_in_order(holodrive, tmp_path, monkeypatch):
    frames, loaded = noise((37, 22), 9), []
    monkeypatch.setattr(
        Display, "load", lambda _self, display_frame: loaded.append(display_frame.frame.rgb)
    )
    write_video(tmp_path / "clip.mkv", frames, rate=120)
    assert holodrive("play", "clip.mkv", "--monitor", "none").stdout.startswith("9 frames in")
    assert np.array_equal(loaded, frames)


def test_play_reports_a_file_that_is_cut_short(holodrive, tmp_path):
    path = write_video(tmp_path / "clip.mkv", noise((37, 22), 20), rate=120)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    assert "last good frame is held" in holodrive("play", "clip.mkv", "--monitor", "none").stderr


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("lossy.mp4",), "is lossy"),
        (("exact.mkv", "--size", "64x48"), "64x32, but the device takes 64x48"),
        (("exact.mkv", "--device", "generic"), "takes 1024x1024"),
        (("exact.mkv", "--seed", "3"), "shown as they are"),
    ],
)
def test_play_refuses_what_it_cannot_show_exactly(holodrive, tmp_path, arguments, words):
    write_video(tmp_path / "lossy.mp4", noise((64, 32), 2), "mpeg4", "yuv420p")
    write_video(tmp_path / "exact.mkv", noise((64, 32), 2))
    result = holodrive("play", *arguments, "--monitor", "none")
    assert result.exit_code == 2 and words in result.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere the display cannot be taken away")
def test_demo_with_no_display_writes_the_target_beside_its_replay(tmp_path):
    with Command(tmp_path, "demo", "--size", "256x192", "--backend", "numpy", "--steps", 2) as demo:
        assert demo.finish() == 0
    assert "Made 24 sub-frames" in demo.output
    picture = np.asarray(Image.open(tmp_path / "holodrive-demo.png").convert("L"))
    width = 192  # Three quarters of the field.
    assert 0.7 < np.corrcoef(picture[:, :width].ravel(), picture[:, -width:].ravel())[0, 1] < 0.999


def test_with_no_display_project_names_the_remedy_and_there_are_no_monitors(holodrive, monkeypatch):
    monkeypatch.setattr("glfw.init", lambda: False)
    result = holodrive("project", "pattern:grid", *SMALL)
    assert result.exit_code == 1 and "monitor to none" in result.stderr
    assert json.loads(holodrive("monitors", "--json").stdout) == []


def test_the_status_line_gives_the_last_second():
    recent = {"frames_per_s": 59.9, "generation_ms": [5, None, 7, 6], "latency_ms": [33.3]}
    counts = {"subframes": 24, "late": 2, "dropped": 1, "laser_powers": [0.25], "paused": True}
    assert status_line({"state": "running", "recent": recent, "method": "sttm", **counts}) == (
        "paused | 60 frames/s (sttm) | 2 late, 1 dropped | set laser to 25%"
        " | 6.0 ms to make a frame | 33.3 ms delay"
    )
    more = {"laser_powers": [0.25, 0.5, 1], "general_code": ["crosstalk"], "method": "spots"}
    line = status_line({"state": "running", "recent": recent, **counts, **more})
    assert "(spots, by slower general code for crosstalk)" in line
    assert "set lasers to 25%, 50%, 100%" in line


def test_a_saved_session_applies_after_its_source_has_gone(tmp_path):
    def save(seed):
        session = small(source=str(picture), algorithm={"seed": seed})
        (tmp_path / "lab.yaml").write_text(session.to_yaml())

    Image.new("L", (6, 4), 99).save(picture := tmp_path / "picture.png")
    save(1)
    with Command(tmp_path, "project", "lab.yaml", "--duration", 600) as project:
        project.says("nothing goes to the SLM")
        project.says("SLM:")
        picture.unlink()
        save(22)
        project.says("Applied the changes")


def test_play_warns_of_a_flat_frame_among_good_ones(holodrive, tmp_path):
    frames = noise((37, 22), 4)
    frames[2] = 255
    np.save(tmp_path / "clip.npy", frames)
    stats = "--monitor", "none", "--stats", "stats.json"
    assert holodrive("play", "clip.npy", *stats).exit_code == 0
    [warning] = json.loads((tmp_path / "stats.json").read_text())["warnings"]
    assert warning.startswith("Frame 2: The hologram is nearly flat")
