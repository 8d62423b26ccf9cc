from pathlib import Path

import numpy as np
import pytest

from holodrive import Session, SimulatedBench
from holodrive.sources.cameras.pylon import PylonCamera
from tests.calibration.emulated import load_picture
from tests.calibration.lab import Lab
from tests.display.xserver import ONLY_SIZE


def test_each_laser_of_the_simulated_bench_is_calibrated(run):
    """The session already names the file that is to be made."""
    optics = "optics: {wavelengths_nm: [600, 540, 500], calibration: bench.npz}"
    Path("lab.yaml").write_text(f"device: {{size: [112, 104]}}\n{optics}")
    outcome = run("calibrate", "lab.yaml", "--camera", "simulated:2", "-o", "bench.npz")
    assert outcome.status == 0, outcome.err
    made = {path.name for path in Path().iterdir()}
    assert made == {"lab.yaml", "bench.npz", "bench-report.png", "bench-exposures.npz"}
    bench = SimulatedBench(Session.load("lab.yaml"), 2)
    for waves, nm in zip(np.load("bench.npz")["correction_waves"], (600, 540, 500), strict=True):
        assert bench.strehl(waves, nm) > 0.95


def test_kept_exposures_give_the_same_result(done, run):
    assert run("calibrate", "--refit", str(done.exposures), "-o", "again.npz").status == 0
    again, first = (np.load(file)["correction_waves"] for file in ("again.npz", done.file))
    assert np.allclose(again, first, atol=1e-3)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("-o b.npz", "--camera simulated"),
        ("--camera simulated -o b.png", ".npz"),
        ("--camera simulated -o missing/b.npz", "no folder"),
        ("cat.png --camera simulated -o b.npz", "session file"),
    ],
)
def test_bad_usage_is_refused_at_once(run, flags, words):
    outcome = run("calibrate", *flags.split())
    assert (outcome.status, words in outcome.err) == (2, True)
    assert not list(Path().iterdir())


@pytest.mark.display
def test_a_whole_calibration_through_the_real_window(screen, emulator, run, monkeypatch, tmp_path):
    """The optics see only the X server's pixels, and the solver only the emulated camera's."""
    lab, capture = Lab(brightness=0.3), PylonCamera.capture
    left, top = np.subtract(ONLY_SIZE, lab.size) // 2

    def through_the_optics(camera, exposure_s):
        shown = screen.pixels()[top : top + lab.size[1], left : left + lab.size[0]]
        assert np.isin(shown, (0, 255)).all()
        lab.calls.append(exposure_s)
        picture = lab.read(lab.light(shown[..., 0] & 1), exposure_s * 60) << 4
        load_picture(camera._camera, picture, tmp_path / f"{len(lab.calls)}.png")
        return capture(camera, exposure_s)

    monkeypatch.setattr(PylonCamera, "capture", through_the_optics)
    monkeypatch.setenv("DISPLAY", screen.display)
    flags = "--size 160x120 --backend numpy --monitor 0 --camera pylon,settle_ms=0 -o bench.npz"
    outcome = run("calibrate", *flags.split())
    assert outcome.status == 0, outcome.err
    assert lab.strehl(np.load("bench.npz")["correction_waves"][0]) > 0.98
