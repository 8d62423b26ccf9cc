"""The Calibrate button, with the simulated bench."""

import threading

import pytest

from holodrive import HolodriveError, SimulatedBench
from holodrive.sources.cameras.spec import CameraSpec
from tests.console.support import console_of, encoded
from tests.realtime.support import noise, small
from tests.waiting import eventually

PICTURE = noise((30, 20))[0]


@pytest.fixture
def session():
    return small(
        source="pattern:grid",
        device={"size": [160, 128]},
        algorithm={"subframes": 1},
        optics={"zernike": {4: 0.4}},
    )


@pytest.fixture
def options(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return {"camera": CameraSpec.parse("simulated:3")}


def calibration_of(console):
    return console.http.get("/page/state").json()["calibration"]


@pytest.mark.browser
def test_the_button_corrects_the_bench_and_undo_takes_it_back(jobs, page, console, tmp_path):
    before = console.loop.session
    page.get_by_alt_text("The camera's view").wait_for()
    assert jobs[-1].through == "simulated:3"
    page.get_by_role("button", name="Calibrate").click()
    page.get_by_role("progressbar").wait_for()
    page.get_by_role("button", name="Show the report").click(timeout=300_000)
    page.wait_for_function("() => document.getElementById('report').naturalWidth > 1000")
    page.keyboard.press("Escape")

    optics, bench = console.loop.session.optics, SimulatedBench(before, 3)
    assert optics.calibration.parent == tmp_path and not optics.zernike
    assert bench.strehl(console.loop.system.channels[0].pupil.waves(None), 532) > 0.9
    assert bench.strehl(0, 532) < 0.3
    eventually(lambda: console.shows(console.loop.session))
    assert optics.calibration.name in page.locator("#changes").inner_text()

    page.get_by_role("button", name="Undo").click()
    page.get_by_label("Simulate through").select_option("the calibration")
    page.get_by_text("the faults that were measured").wait_for()
    eventually(lambda: jobs[-1].through == str(optics.calibration) and console.shows(before))


@pytest.mark.parametrize("ending", ["cancelled", "failed"])
def test_an_unfinished_calibration_changes_nothing(jobs, console, tmp_path, monkeypatch, ending):
    reached, release, photograph = threading.Event(), threading.Event(), SimulatedBench.photograph

    def held(bench, frame, exposure):
        reached.set()
        release.wait(60)
        if ending == "failed":
            raise HolodriveError("The cable is out.")
        return photograph(bench, frame, exposure)

    monkeypatch.setattr(SimulatedBench, "photograph", held)
    console.upload(encoded(PICTURE))
    before = console.loop.session
    assert console.http.post("/page/calibration").status_code == 200
    assert reached.wait(60) and not console.shows(before, PICTURE)
    refused = console.patch({"algorithm": {"seed": 1}}), console.http.post("/page/calibration")
    assert all("calibration" in reply.json()["error"] for reply in refused)
    if ending == "cancelled":
        console.http.delete("/page/calibration")
    release.set()
    eventually(lambda: calibration_of(console)["phase"] != "running", 60)
    assert ("cable" if ending == "failed" else "Cancelled") in calibration_of(console)["words"]
    console.loop.wait()
    assert console.shows(before, PICTURE) and console.http.get("/api/status").json()["upload"]
    assert all("failed" in path.name for path in tmp_path.iterdir())


def test_without_leave_no_camera_is_opened_and_no_file_written(options, tmp_path):
    with console_of(small()) as console:
        for method, path in ("POST", "/page/calibration"), ("GET", "/page/camera"):
            reply = console.http.request(method, path, params={"camera": "simulated"})
            assert reply.status_code == 422 and "--camera" in reply.json()["error"]
        assert console.http.post("/page/through/bench.npz").status_code == 422
    assert not list(tmp_path.iterdir())
