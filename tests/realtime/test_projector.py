"""`Projector`, from the caller's side."""

import sys

import numpy as np
import psutil
import pytest
from PIL import Image

from holodrive import HolodriveError, Hologram, InputError, Projector, Spots
from tests.realtime.support import Command, gone, small
from tests.waiting import eventually


def test_a_projector_shows_applies_refuses_closes_and_opens_again(tmp_path, monkeypatch, caplog):
    def power():
        return projector.status()["laser_power"]

    with Projector(small(image={"fit": "stretch"})) as projector:
        assert power() == 0
        projector.show(np.ones((4, 6)), wait=True)
        assert power() == pytest.approx(1)
        monkeypatch.chdir(tmp_path)
        Image.new("L", (6, 4), 128).save("grey.png")
        projector.show("grey.png", wait=True)
        assert power() == pytest.approx(0.216, abs=0.002)  # sRGB 128 in linear light.
        projector.show(Spots([[10.5, 8], [20, 12]]))
        projector.show(np.full((4, 6), 1j))
        projector.show(Hologram(np.eye(43, 61, dtype=bool)))
        projector.show("grey.png")
        for bad in (
            Spots([[100, 8]]),
            Hologram(np.eye(99, dtype=bool)),
            "lost.png",
            np.full((4, 6), np.nan),
        ):
            with pytest.raises(InputError):
                projector.show(bad)
        with pytest.raises(InputError, match="outside"):
            projector.apply(projector.session.patched({"image": {"window": [60, 0, 9, 9]}}))
        image = {"transfer": "linear", "window": [10, 10, 40, 30]}
        projector.apply(projector.session.patched({"image": image}), wait=True)
        assert power() == pytest.approx(128 / 255, abs=0.002)
        assert "overlaps its twin" in caplog.text
    with pytest.raises(HolodriveError, match="has ended"):
        projector.show("pattern:grid")
    with projector:
        assert projector.session.image.transfer == "linear"
        frames = projector.status()["frames"]
        eventually(lambda: projector.status()["frames"] > frames)
        psutil.Process(projector._remote._process.pid).kill()
        with pytest.raises(HolodriveError, match="died"):
            projector.show("pattern:grid", wait=True)


def test_a_bad_session_raises_in_the_caller_and_leaves_no_process():
    before = set(psutil.Process().children())
    with pytest.raises(InputError, match=r"lost\.png"):
        Projector(small(source="lost.png"))
    assert set(psutil.Process().children()) <= before


SCRIPT = """
import threading, holodrive
from holodrive.session.settings import AlgorithmSettings
print('top of script', flush=True)

class Bench(holodrive.Session):
    algorithm: AlgorithmSettings = AlgorithmSettings(name='ospr')

class Name(str):
    pass

projector = holodrive.Projector(Bench(backend='numpy', device={'size': [32, 24]}), monitor='none')
projector.apply(projector.session.patched({'image': {'fit': 'stretch'}}), wait=True)
print(type(projector.session).__name__, 'runs', projector.status()['algorithm'])
try:
    projector.show('pattern:grid', wait=Name('yes'))
except holodrive.InputError as error:
    print(error)
projector.show('pattern:grid', wait=True)
print('projecting', flush=True)
threading.Event().wait()
"""


def test_an_unguarded_script_may_use_its_own_classes_and_its_projector_dies_with_it(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    with Command(tmp_path, "script.py", command=[sys.executable]) as script:
        script.says("projecting")
        children = psutil.Process(script.process.pid).children(recursive=True)
    assert children and script.output.count("top of script") == 1
    assert "Bench runs ospr" in script.output and "cannot read what it was sent" in script.output
    eventually(lambda: all(map(gone, children)))
