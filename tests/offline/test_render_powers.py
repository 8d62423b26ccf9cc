import json
import os
from pathlib import Path

import numpy as np
import pytest

from holodrive import Engine, Session
from holodrive.errors import InputError
from holodrive.rendered import header
from holodrive.rendered.reading import open_rendered
from tests.offline.running import SIZE, run

pytestmark = pytest.mark.usefixtures("slides")

COLOR = [638, 520, 450]
CLIP = ("slides", "--set", "source.fps=60", "--set", f"optics.wavelengths_nm={COLOR}")


@pytest.fixture
def powers(slides):
    found = []
    with Engine(Session(optics={"wavelengths_nm": COLOR}), size=SIZE, backend="numpy") as engine:
        for index, picture in enumerate(slides):
            engine.set_target(picture)
            found.append(engine.frame(index).laser_powers)
    assert len(set(np.ravel(found))) == 9
    return found


@pytest.mark.parametrize("name", ["out.png", "out.bmp", "out.npy", "out.mkv"])
def test_each_frame_comes_back_with_its_laser_powers(powers, name):
    run("render", *CLIP, "-o", name)
    with open_rendered(name) as rendered:
        stored = [frame.laser_powers for frame in rendered.frames()]
    assert stored == powers[: 1 if name in ("out.png", "out.bmp") else 3]


def test_other_programs_can_read_the_powers(powers):
    run("render", *CLIP, "-o", "planes/")
    stated = json.loads(Path("planes/holodrive.json").read_text())["laser_powers"]
    np.testing.assert_array_equal(stated, powers)
    run("render", *CLIP, "-o", "out.npy")
    with Path("out.npy").open("rb") as file:
        assert np.load(file).shape == (3, 36, 48, 3)
        np.testing.assert_array_equal(np.load(file)["laser_powers"], powers)


def test_a_header_too_long_for_one_tag_goes_on_in_others(powers, monkeypatch):
    monkeypatch.setattr(header, "TAG_CHARACTERS", 50)
    run("render", *CLIP, "-o", "out.mkv")
    with open_rendered("out.mkv") as rendered:
        np.testing.assert_array_equal(rendered.laser_powers, powers)


@pytest.mark.parametrize("name", ["clip.mkv", "clip.npy", "frame.png", "frame.bmp"])
def test_older_renders_state_no_powers(name):
    with open_rendered(Path(__file__).parents[1] / "released/version-2" / name) as rendered:
        assert {frame.laser_powers for frame in rendered.frames()} == {None}


@pytest.mark.parametrize("lost", [3, 24])
def test_powers_that_are_cut_short_are_refused(lost):
    run("render", *CLIP, "-o", "out.npy")
    os.truncate("out.npy", Path("out.npy").stat().st_size - lost)
    with pytest.raises(InputError, match=r"out\.npy"), open_rendered("out.npy"):
        pass
