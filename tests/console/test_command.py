"""`holodrive project --console`."""

import re
import socket

import pytest
from typer.testing import CliRunner

from holodrive.cli.app import app
from holodrive.console import access
from tests.console.support import client, preview_workers
from tests.realtime.support import COMMAND, Command, gone, noise, write_video
from tests.waiting import eventually

SMALL = "--size", "61x43", "--backend", "numpy", "--monitor", "none"


def project(*arguments):
    return CliRunner().invoke(app, ["project", *arguments, *SMALL, "--duration", "0.05"])


@pytest.mark.parametrize(
    "arguments",
    [
        ("pattern:grid", "--console"),
        ("--console", "pattern:grid"),
        ("pattern:grid", "--console", "localhost:0"),
        ("--console", "localhost:0", "pattern:text:80"),
    ],
)
def test_the_address_is_optional_and_goes_anywhere(arguments, monkeypatch):
    assert access.DEFAULT_ADDRESS.startswith("127.0.0.1:")
    default = "127.0.0.1:0" if len(arguments) == 2 else "unused"
    monkeypatch.setattr("holodrive.cli.project.DEFAULT_ADDRESS", default)
    result = project(*arguments)
    assert result.exit_code == 0, result.output
    assert re.search(r"Console: http://127\.0\.0\.1:\d+/#token=[\w-]{32}\n", result.stdout)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("pattern:grid", "--console", "8000"), "takes HOST:PORT"),
        (("--console", "8000", "pattern:grid"), "takes HOST:PORT"),
        (("--console", "127.0.0.1:70000", "pattern:grid"), "takes HOST:PORT"),
        (("pattern:grid", "pattern:spot"), "one too many"),
    ],
)
def test_bad_usage(arguments, words):
    result = project(*arguments)
    assert result.exit_code == 2 and words in result.stderr


def test_what_keeps_the_console_from_starting_is_explained(monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        result = project("pattern:grid", "--console", f"127.0.0.1:{port}")
    assert result.exit_code == 1 and f"Port {port} is in use" in result.stderr
    monkeypatch.setenv("HOLODRIVE_TOKEN", "zwei wörter")
    result = project("pattern:grid", "--console", "127.0.0.1:0")
    assert result.exit_code == 2 and "HOLODRIVE_TOKEN" in result.stderr
    monkeypatch.setattr(access, "find_spec", lambda _name: None)
    result = project("pattern:grid", "--console", "127.0.0.1:0")
    assert result.exit_code == 1 and 'pip install ".[console]"' in result.stderr


def test_a_run_outlasts_its_clip_keeps_its_token_and_leaves_no_process(tmp_path, monkeypatch):
    monkeypatch.setenv("HOLODRIVE_TOKEN", "open-sesame")
    clip = write_video(tmp_path / "clip.mkv", noise((32, 16), 2))
    # An idle preview process would starve on a busy machine.
    prelude = "import holodrive.console.preview_client as c; c.PRIORITY = 'normal'; "
    command = [*COMMAND[:-1], prelude + COMMAND[-1]]
    arguments = "project", clip, "--console", "127.0.0.1:0", *SMALL, "--debug"
    with Command(tmp_path, *arguments, command=command) as run:
        run.says("Console: ")
        run.says("The source has ended")
        with client(re.search(r"Console: (\S+)", run.output)[1], "open-sesame") as http:
            assert http.get("/api/replay.png").content.startswith(b"\x89PNG")
            assert http.get("/api/status").json()["state"] == "running"
        (preview_worker,) = preview_workers(run.process.pid)
        run.process.kill()
    assert "open-sesame" not in run.output
    eventually(lambda: gone(preview_worker))
