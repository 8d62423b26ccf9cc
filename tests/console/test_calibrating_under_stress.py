"""Calibrate, while other things go wrong. A stand-in takes the place of the measurement."""

import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from holodrive import Engine
from holodrive.console import calibrator, camera
from holodrive.console.controls import Controls, Loan
from holodrive.errors import HolodriveError
from holodrive.sources.cameras.spec import CameraSpec
from tests.console.support import console_of, encoded
from tests.realtime.support import noise, small
from tests.waiting import eventually

STORED = Path(__file__).parents[1] / "released/version-2/bench.npz"
DEVICE = {"size": [128, 96]}


class Bench:
    """A camera that answers only when it is let, and a calibration that takes one picture."""

    exposure_range = 0.0, 1.0

    def __init__(self, calibration):
        self.calibration, self.opened, self.failure = calibration, 0, None
        self.asked, self.answers = threading.Event(), threading.Event()

    def open(self, _spec, _session):
        self.opened += 1
        return self

    def look(self, _frame, _exposure):
        self.asked.set()
        self.answers.wait(60)
        if self.failure:
            raise self.failure
        return np.ones((8, 8))

    __call__ = look
    set_session = close = lambda *_: None

    def calibrate_to(self, outputs, session, photograph, _progress):
        with Engine(session.patched({"source": "pattern:spot"})) as engine:
            photograph(engine.frame(), 1.0)
        shutil.copy(self.calibration, outputs.calibration)
        outputs.report.write_bytes(b"")
        return "Measured."


@pytest.fixture
def bench(tmp_path, monkeypatch, jobs):
    monkeypatch.chdir(tmp_path)
    bench = Bench(STORED)
    monkeypatch.setattr(camera, "CameraView", bench.open)
    monkeypatch.setattr(calibrator, "calibrate_to", bench.calibrate_to)
    yield bench
    bench.answers.set()


def state_of(console):
    return console.http.get("/page/state").json()["calibration"]


def finished(console):
    eventually(lambda: state_of(console)["phase"] != "running", 60)
    return state_of(console)


def test_changes_that_wait_as_the_slm_is_lent_are_refused(console):
    controls = Controls(console.loop)
    controls.patch({"algorithm": {"seed": 1}})
    with ThreadPoolExecutor(2) as pool:
        with controls._changing:  # As `lend` holds it.
            calls = pool.submit(controls.undo), pool.submit(controls.patch, {"optics": None})
            eventually(lambda: controls._waiting)
            controls._loan = Loan("Lent.")
        assert [str(call.exception(20)) for call in calls] == ["Lent."] * 2
    assert console.loop.session.algorithm.seed == 1


def test_a_moved_source_returns_with_the_result_and_edits_go_on(bench, tmp_path):
    picture = noise((30, 20))[0]
    (source := tmp_path / "source.png").write_bytes(encoded(picture))
    session = small(source=str(source), device=DEVICE)
    with console_of(session, camera=CameraSpec("camera")) as console:
        console.http.post("/page/calibration")
        assert console.http.post("/page/history/undo").status_code == 503
        assert bench.asked.wait(60)
        source.rename(tmp_path / "elsewhere.png")
        bench.answers.set()
        assert "has replaced" in finished(console)["words"]
        assert console.patch({"algorithm": {"seed": 3}}).status_code == 200
        assert console.loop.session.optics.calibration
        assert console.shows(console.loop.session, picture)
        console.patch({"optics": None})
        assert "is not in use" in state_of(console)["words"]


@pytest.mark.parametrize("hangs_in", ["the live view", "the calibration"])
def test_cancel_works_while_the_camera_hangs(bench, hangs_in):
    session = small(source="pattern:grid", device=DEVICE)
    with console_of(session, camera=CameraSpec("camera")) as console:
        if hangs_in == "the live view":
            eventually(lambda: state_of(console) and bench.asked.is_set())
        console.http.post("/page/calibration")
        assert bench.asked.wait(60)
        console.http.delete("/page/calibration")
        assert "Cancelled" in finished(console)["words"]
        assert console.patch({"algorithm": {"seed": 3}}).status_code == 200
        assert console.shows(session.patched({"algorithm": {"seed": 3}}))
        bench.answers.set()
        console.http.post("/page/calibration")
        assert finished(console)["phase"] == "done"


@pytest.mark.parametrize(("kind", "at_start", "in_all"), [("slmsuite", 1, 1), ("camera", 0, 2)])
def test_no_request_opens_one_of_slmsuites_cameras(bench, kind, at_start, in_all):
    bench.failure = HolodriveError("The cable is out.")
    bench.answers.set()
    with console_of(small(device=DEVICE), camera=CameraSpec(kind, "Basler")) as console:
        assert bench.opened == at_start
        assert console.patch({"source": "slmsuite:Basler"}).status_code == 422
        for _ in range(2):
            console.http.post("/page/calibration")
            eventually(lambda: console.patch({}).status_code == 200)
        assert bench.opened == in_all
