"""Exit codes, messages and consoles, which all commands share."""

import errno
import logging
import os
import subprocess
import sys

import pytest
import typer

from holodrive import HolodriveError, InputError, __version__

COMMAND = [sys.executable, "-m", "holodrive"]


def raising(error):
    def command():
        raise error

    return command


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (InputError("No [bold]file[/]."), 2, "Error: No [bold]file[/].\n"),
        (InputError("Too far.", "image.window"), 2, "Error: image.window: Too far.\n"),
        (InputError("a\x1b[2Jb"), 2, "Error: a\\x1b[2Jb\n"),
        (HolodriveError("Lost."), 1, "Error: Lost.\n"),
        (OSError(errno.ENOSPC, "Disk full", "a.mkv"), 1, "Error: Disk full: a.mkv.\n"),
        (MemoryError(), 1, "Error: Out of memory."),
        (EOFError("cut"), 1, "Error: Unexpected EOFError: cut\nRun again with --debug"),
        (KeyboardInterrupt(), 130, "Interrupted.\n"),
        (typer.Exit(1), 1, ""),
    ],
)
def test_errors_become_plain_lines_and_exit_codes(run, error, status, message):
    outcome = run("probe", command=raising(error))
    assert (outcome.status, outcome.out) == (status, "")
    assert outcome.err.startswith(message)
    assert outcome.err.count("\n") <= 2


@pytest.mark.parametrize("args", [("--debug", "probe"), ("probe", "--debug")])
def test_debug_adds_a_traceback_for_one_run(run, args):
    outcome = run(*args, command=raising(InputError("Bad.")))
    assert outcome.status == 2
    assert "Traceback" in outcome.err
    assert run("probe", command=raising(InputError("Bad."))).err == "Error: Bad.\n"


def test_notices_and_warnings_go_to_stderr(run):
    def command():
        for level in (logging.DEBUG, logging.INFO, logging.WARNING):
            logging.getLogger("holodrive.any").log(level, "level %d", level)

    assert run("probe", command=command) == (0, "", "level 20\nWarning: level 30\n")


def test_version(run):
    assert run("--version") == (0, f"holodrive {__version__}\n", "")


@pytest.mark.parametrize("args", [("devises",), ("devices", "--jsn"), ("render",)])
def test_bad_usage(run, args):
    outcome = run(*args)
    assert (outcome.status, outcome.out) == (2, "")
    assert "Error: " in outcome.err


def test_help_lists_the_commands_and_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "holodrive", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numba", "cupy", "glfw", "OpenGL", "av", "fastapi", "uvicorn", "scipy"}
    listed = {line.split()[0] for line in done.stdout.split("Commands:")[1].splitlines() if line}
    assert listed >= {"demo", "project", "render", "play", "simulate"}
    assert listed >= {"bench", "monitors", "devices", "doctor"}


@pytest.mark.parametrize(("encoding", "times"), [("cp1252", "×"), ("ascii", "x")])
def test_narrow_consoles(tmp_path, encoding, times):
    profile = tmp_path / "mine.yaml"
    profile.write_text("size: 8x8\npitch_um: 5\ndescription: 2×2, π, 光", "utf-8")
    environment = os.environ | {"PYTHONIOENCODING": encoding}
    done = subprocess.run([*COMMAND, "devices", profile], capture_output=True, env=environment)
    assert f"2{times}2, pi, \\u5149" in done.stdout.decode(encoding)


@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_a_closed_pipe_ends_the_command_quietly(unbuffered, monkeypatch):
    monkeypatch.setenv("PYTHONUNBUFFERED", unbuffered)
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*COMMAND, "devices"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (1, b"")
