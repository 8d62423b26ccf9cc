"""An operator's screen and an SLM, and what can go wrong between them."""

import json
import signal

import numpy as np
import pytest
from PIL import Image

from holodrive import Projector, Session
from tests.display.xserver import DESK_SIZE, SLM_SIZE
from tests.realtime.support import Command, made_offline, noise, small
from tests.waiting import eventually

pytestmark = pytest.mark.display

[FRAME] = noise(SLM_SIZE)


@pytest.fixture
def play(lab, tmp_path):
    def start():
        Image.fromarray(FRAME).save(tmp_path / "frame.png")
        return Command(tmp_path, "play", "frame.png", "--debug", display=lab.display)

    return start


def test_monitors_are_listed(lab, tmp_path):
    with Command(tmp_path, "monitors", "--json", display=lab.display) as monitors:
        assert monitors.finish() == 0
    keys = ("index", "name", "size", "refresh_hz", "auto")
    assert [[row[key] for key in keys] for row in json.loads(monitors.output)] == [
        [0, "DUMMY0", [400, 300], 60, False],
        [1, "DUMMY1", [331, 203], 60, True],
    ]


def test_auto_takes_the_second_monitor_and_its_size_and_ignores_clicks(lab, tmp_path):
    session = small(source="pattern:spot", device={"size": SLM_SIZE})
    expected = made_offline(session)
    arguments = "project", "pattern:spot", "--backend", "numpy", "--set", "algorithm.reseed=false"
    with Command(tmp_path, *arguments, display=lab.display) as project:
        project.until(lambda: lab.slm_shows(expected))
        assert lab.desk_is_clear() and lab.slm_mode() == "slm"
        # With no window manager, the focus has to be moved as a click would move it.
        desktop = lab.tool("xdotool", "search", "--maxdepth", 0, "--name", "").split()[0]
        lab.tool("xdotool", "mousemove", 50, 50, "click", 1, "windowfocus", desktop)
        # The ramp is looked at after the events, so its repair shows that they were handled.
        lab.set_slm("--gamma", "1.2:1.2:1.2")
        project.until(lambda: lab.slm_gamma() == "1.0:1.0:1.0")
        assert project.alive and lab.slm_shows(expected)


def test_an_unplugged_slm_is_awaited_off_the_operators_screen(lab, play):
    with play() as player:
        player.until(lambda: lab.slm_shows(FRAME))
        lab.set_slm("--off")
        player.says("Waiting for it to return")
        player.until(lab.desk_is_clear)
        mirrored, resized = "size=(331, 203), position=(0, 0)", "size=(320, 200)"
        for wrong, seen in ({"x": 0}, mirrored), ({"mode": "other"}, resized):
            lab.plug(**wrong)
            player.says(seen)
            assert lab.desk_is_clear() and "is back" not in player.output
        lab.plug()
        player.until(lambda: lab.slm_shows(FRAME))
        player.says("is back")
        # It came back once, and only after it had been seen in the right place.
        assert player.output.count("is back") == 1
        assert "position=(400, 0)" in player.output.partition("is back")[0].splitlines()[-2]
        assert lab.desk_is_clear()
        lab.set_slm("--off")
        player.until(lambda: player.output.count("Waiting for it to return") == 2)
        player.process.terminate()
        assert player.finish() == 0


@pytest.mark.parametrize("ending", ["escape", signal.SIGINT, signal.SIGTERM])
def test_a_bent_gamma_ramp_is_linear_for_the_run_however_it_ends(lab, play, ending):
    lab.set_slm("--gamma", "1.25:1:0.8")
    bent = lab.slm_gamma()
    assert bent != "1.0:1.0:1.0"
    with play() as player:
        player.until(lambda: lab.slm_shows(FRAME))
        assert lab.slm_gamma() == "1.0:1.0:1.0"
        if ending == "escape":
            lab.press_escape()
        else:
            player.process.send_signal(ending)
        assert player.finish() == 0
    assert "gamma ramp was bent" in player.output and "frames/s" in player.output
    assert lab.slm_gamma() == bent and lab.slm_mode() == "slm" and not lab.slm_shows(FRAME)


def test_a_ramp_that_bends_during_the_run_is_straightened(lab, play):
    with play() as player:
        player.until(lambda: lab.slm_shows(FRAME))
        assert "gamma" not in player.output
        lab.set_slm("--gamma", "1.05:1.05:1.05")
        player.says("gamma ramp was bent")
        assert lab.slm_gamma() == "1.0:1.0:1.0"


def test_two_projectors_drive_two_monitors_and_show_waits(lab, monkeypatch):
    monkeypatch.setenv("DISPLAY", lab.display)
    monkeypatch.delenv("XDG_SESSION_TYPE", raising=False)
    session = Session().patched({"backend": "numpy", "algorithm": {"reseed": False}})
    whole_desk = session.patched({"device": {"size": DESK_SIZE}})
    with Projector(session) as slm, Projector(whole_desk, monitor="dummy0"):
        assert slm.session.device.size == SLM_SIZE and not lab.desk_is_clear()
        for image in (np.eye(9), np.tri(7)):
            expected = made_offline(slm.session, image)
            slm.show(image, wait=True)
            assert lab.slm_shows(expected)
    eventually(lab.desk_is_clear)
