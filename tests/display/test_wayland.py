"""Under a headless sway, which reports both of its monitors at 0, 0."""

import io
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from tests.display.xserver import DESK_SIZE, SLM_SIZE, unavailable
from tests.realtime.support import COMMAND, environment, noise
from tests.waiting import eventually

pytestmark = pytest.mark.display

NOBODY = 65534
CONFIG = """
xwayland disable
swaybg_command -
output HEADLESS-1 mode {}x{} position 0 0
output HEADLESS-2 mode {}x{} position 400 0
""".format(*DESK_SIZE, *SLM_SIZE)


@pytest.fixture(scope="module")
def sway():
    """The environment of its clients."""
    if sys.platform != "linux" or not (shutil.which("sway") and shutil.which("grim")):
        unavailable("Wayland tests need sway and grim.")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "config").write_text(CONFIG)
        user = None if os.geteuid() else NOBODY  # Sway refuses to run as root.
        if user:
            os.chown(folder, user, user)
        variables = environment() | {"XDG_RUNTIME_DIR": folder, "XDG_CURRENT_DESKTOP": "sway"}
        headless = {
            "WLR_BACKENDS": "headless",
            "WLR_HEADLESS_OUTPUTS": "2",
            "WLR_RENDERER": "pixman",
        }
        command = ["sway", "--unsupported-gpu", "--config", f"{folder}/config"]
        with subprocess.Popen(command, env=variables | headless, user=user, group=user) as server:
            try:
                [socket] = eventually(lambda: list(Path(folder).glob("wayland-?")))
                yield variables | {"WAYLAND_DISPLAY": socket.name, "XDG_SESSION_TYPE": "wayland"}
            finally:
                server.terminate()


def grab(sway, output):
    picture = subprocess.check_output(["grim", "-t", "ppm", "-o", output, "-"], env=sway)
    return np.asarray(Image.open(io.BytesIO(picture)))


def test_auto_finds_the_slm_and_shows_a_frame_bit_for_bit(sway, tmp_path):
    listed = json.loads(subprocess.check_output([*COMMAND, "monitors", "--json"], env=sway))
    [slm] = [monitor for monitor in listed if monitor["auto"]]
    assert slm["index"] == 1 and slm["position"] == listed[0]["position"]
    [frame] = noise(slm["size"])
    Image.fromarray(frame).save(tmp_path / "frame.png")
    with subprocess.Popen([*COMMAND, "play", "frame.png"], cwd=tmp_path, env=sway) as player:
        try:
            eventually(lambda: player.poll() or np.array_equal(grab(sway, slm["name"]), frame), 60)
            assert player.poll() is None
        finally:
            player.kill()
