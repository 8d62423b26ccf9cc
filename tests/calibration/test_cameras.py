import json
import logging
import sys
from contextlib import closing

import numpy as np
import pytest

from holodrive import HolodriveError, InputError, Session
from holodrive.calibration.view import CameraView
from holodrive.sources import live
from holodrive.sources.cameras.camera import driver
from holodrive.sources.cameras.spec import CameraSpec
from holodrive.sources.cameras.webcam import Webcam
from holodrive.sources.capture import Capture
from tests.calibration.emulated import load_picture

CONFIGURATION = """
#py pyDevice,Camera,tests.calibration.python_camera,RampCamera
Property,Core,Initialize,1
#py Property,Core,Camera,Camera
"""


def test_a_spec_keeps_commas_and_colons_in_its_name():
    spec = CameraSpec.parse(r"MicroManager:C:\a,b\c.cfg, settle_ms=20")
    assert spec == CameraSpec("micromanager", r"C:\a,b\c.cfg", settle_ms=20)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("pilon", "Did you mean 'pylon'"),
        ("simulated:x", "number"),
        ("camera:0,gama=2", "Did you mean 'gamma'"),
        ("camera:0,gamma=nan", "from 0.2 to 5"),
        ("pylon,gamma=2", "Only a webcam"),
        ("micromanager", "configuration"),
    ],
)
def test_a_bad_spec_is_explained(text, words):
    with pytest.raises(InputError, match=words):
        CameraSpec.parse(text)


def test_basler_gives_its_pixels_bit_for_bit_and_is_made_linear(emulator, tmp_path):
    picture = np.random.default_rng(0).integers(2**16, size=(24, 32), dtype=np.uint16)
    with closing(CameraSpec.parse("pylon:0815-0000").open()) as camera:
        device = camera._camera
        assert (device.PixelFormat.Value, device.Gamma.Value) == ("Mono12", 1)
        load_picture(device, picture, tmp_path / "scene.png")
        assert np.array_equal(camera.capture(0.0025), picture)
        assert device.ExposureTime.Value == 2500


class Feature:
    """A setting of a color ace, which pylon's emulator lacks."""

    def __init__(self, value):
        self.Value = value

    def IsWritable(self):
        return True

    def TrySetValue(self, value):
        self.Value = value


def test_basler_gets_its_triggers_and_its_preset_back(emulator, monkeypatch):
    from pypylon import pylon

    preset, after = Feature("Daylight5000K"), {}

    class TriggeredColorAce(pylon.InstantCamera):
        LightSourcePreset = preset

        def RegisterConfiguration(self, *arguments):
            super().RegisterConfiguration(*arguments)
            after["undisturbed"] = True

        def Open(self):
            super().Open()
            # pylon's own configuration would have turned them off by now.
            for kind in ("FrameBurstStart", "FrameStart") * len(after):
                self.TriggerSelector.Value = kind
                self.TriggerMode.Value = "On"

        def DestroyDevice(self):
            after["selected"] = self.TriggerSelector.Value
            for kind in ("FrameBurstStart", "FrameStart", "FrameEnd"):
                self.TriggerSelector.Value = kind
                after[kind] = self.TriggerMode.Value
            super().DestroyDevice()

    monkeypatch.setattr(pylon, "InstantCamera", TriggeredColorAce)
    with closing(CameraSpec.parse("pylon:0815-0000").open()) as camera:
        assert camera.capture(0.001).size and preset.Value == "Off"
    assert [after[kind] for kind in ("FrameBurstStart", "FrameStart", "FrameEnd")] == [
        "On",
        "On",
        "Off",
    ]
    assert (after["selected"], preset.Value) == ("FrameStart", "Daylight5000K")


def test_a_wrong_serial_gets_the_right_one(emulator):
    with pytest.raises(InputError, match="0815-0000"):
        CameraSpec.parse("pylon:0815-0007").open()


def test_micro_manager_exposes_for_whole_refreshes(tmp_path):
    ramp = pytest.importorskip("tests.calibration.python_camera").RAMP
    (tmp_path / "camera.cfg").write_text(CONFIGURATION)
    session = Session().patched({"device": {"refresh_hz": 50}})
    with CameraView(CameraSpec.parse(f"micromanager:{tmp_path}/camera.cfg"), session) as view:
        assert np.array_equal(view.look(None, 0.25), ramp + 500)
        assert np.array_equal(view.look(None, 2.8), ramp + 6000)


def test_a_configuration_without_a_camera_is_refused(tmp_path):
    pytest.importorskip("pymmcore_plus")
    (tmp_path / "empty.cfg").write_text("Property,Core,Initialize,1\n")
    with pytest.raises(InputError, match="no camera"):
        CameraSpec.parse(f"micromanager:{tmp_path}/empty.cfg").open()


def test_drivers_that_do_not_load_get_the_advice_to_install_them(tmp_path):
    pytest.importorskip("pymmcore_plus")
    (tmp_path / "camera.cfg").write_text("Device,Camera,NoSuchAdapter,Camera\n")
    with pytest.raises(InputError, match="mmcore install") as refusal:
        CameraSpec.parse(f"micromanager:{tmp_path}/camera.cfg").open()
    assert "Check that the file" not in str(refusal.value)


def test_importing_a_driver_leaves_the_callers_logging_alone(tmp_path, monkeypatch):
    (tmp_path / "loud_driver.py").write_text("import logging; logging.getLogger().setLevel(10)")
    monkeypatch.syspath_prepend(tmp_path)
    level = logging.root.level
    driver("loud_driver", "micromanager")
    assert logging.root.level == level != logging.DEBUG


@pytest.mark.parametrize(("gamma", "light"), [(None, 0.2159), (2.0, 0.2520)])
def test_a_webcams_gamma_is_undone(gamma, light):
    gray = Capture("camera:test", "lavfi", "color=0x808080:32x24:200,format=rgb24,realtime")
    with closing(Webcam(gray, gamma)) as camera:
        assert np.allclose(camera.capture(0), light, atol=1e-3)


def test_a_lost_webcam_ends_the_wait(monkeypatch):
    monkeypatch.setattr(live, "SILENCE_S", 0.05)
    monkeypatch.setattr(live, "RETRY_S", 60)
    camera = Webcam(Capture("camera:test", "lavfi", "color=red:32x24:25:0.2"))
    with closing(camera), pytest.raises(HolodriveError, match="sends no frames"):
        camera.capture(0)


def test_cameras_are_listed_and_missing_extras_named(emulator, run, monkeypatch):
    monkeypatch.setitem(sys.modules, "pymmcore_plus", None)
    outcome = run("cameras", "--json")
    assert {"simulated", "pylon:0815-0000"} <= {row["spec"] for row in json.loads(outcome.out)}
    assert "[micromanager]" in outcome.err
