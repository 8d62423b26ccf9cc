"""Which monitor is taken, and which gamma ramps pass."""

import numpy as np
import pytest

from holodrive import InputError
from holodrive.display.gamma import GammaGuard, is_linear
from holodrive.display.monitors import Monitor, choose_monitor, connected_monitors

DESK = Monitor(0, "Generic PnP Monitor", (1920, 1080), (0, 0), 60)
SIDE = Monitor(1, "Generic PnP Monitor", (1920, 1080), (1920, 0), 60)
SLM = Monitor(2, "SXGA-R2", (1280, 1024), (-1280, 0), 60)
MIRROR = Monitor(1, "HDMI-1", (1280, 1024), (0, 0), 60)


@pytest.mark.parametrize("monitors", [[], [DESK], [DESK, MIRROR]])
def test_auto_never_takes_the_users_only_screen(monitors):
    assert choose_monitor("auto", monitors) is None


def test_auto_tells_the_slm_among_several_by_its_size_or_asks():
    assert choose_monitor("auto", [DESK, SIDE, SLM], (1280, 1024)) is SLM
    with pytest.raises(InputError, match="by its index"):
        choose_monitor("auto", [DESK, SIDE, SLM], (1024, 1024))


@pytest.mark.parametrize("wanted", [2, "2", "sxga-r2", "SXGA"])
def test_a_monitor_is_found_by_index_or_name(wanted):
    assert choose_monitor(wanted, [DESK, SIDE, SLM]) is SLM


@pytest.mark.parametrize(
    ("wanted", "words"),
    [(3, "no monitor '3'"), ("generic pnp monitor", "Give an index"), ("auot", "mean 'auto'")],
)
def test_an_unclear_monitor_is_refused_with_the_list(wanted, words):
    with pytest.raises(InputError, match=words) as refusal:
        choose_monitor(wanted, [DESK, SIDE, SLM])
    assert "monitor 1 (Generic PnP Monitor, 1920x1080 at 60 Hz)" in str(refusal.value)


def test_a_bent_ramp_that_cannot_be_set_is_reported_once(monkeypatch, caplog):
    monkeypatch.setattr("glfw.get_gamma_ramp", lambda _: [np.linspace(0, 1, 256) ** 1.05] * 3)
    monkeypatch.setattr("glfw.set_gamma_ramp", lambda *_: None)
    guard = GammaGuard()
    guard.straighten(SLM.handle)
    guard.straighten(SLM.handle)
    assert caplog.text.count("bent and cannot be set") == 1


def test_only_the_identity_ramp_is_linear():
    levels = np.tile(np.arange(256.0), (3, 1))
    assert is_linear(levels * 257) and is_linear(levels * 256)
    assert not is_linear(65535 * (levels / 255) ** 1.01)
    assert not is_linear(257 * (16 + levels * 219 / 255))
    levels[2, 100] += 1
    assert not is_linear(levels * 257)


@pytest.mark.parametrize(
    ("desktop", "position", "found"),
    [("ubuntu:GNOME", (1920, 0), True), ("ubuntu:GNOME", (0, 0), False), ("sway", (0, 0), True)],
    ids=["beside a screen scaled by 2", "mirrored", "every monitor at the corner"],
)
def test_waylands_positions_are_not_taken_for_mirroring(monkeypatch, desktop, position, found):
    screens = {"desk": ((3840, 2160), (0, 0)), "slm": ((1280, 1024), position)}
    monkeypatch.setenv("XDG_CURRENT_DESKTOP", desktop)
    monkeypatch.setattr("holodrive.display.monitors.on_wayland", lambda: True)
    monkeypatch.setattr("glfw.get_monitors", lambda: list(screens))
    monkeypatch.setattr("glfw.get_monitor_name", lambda name: name)
    monkeypatch.setattr("glfw.get_video_mode", lambda name: (screens[name][0], (8, 8, 8), 60))
    monkeypatch.setattr("glfw.get_monitor_pos", lambda name: screens[name][1])
    monitors = connected_monitors()
    assert choose_monitor("auto", monitors) is (monitors[1] if found else None)
