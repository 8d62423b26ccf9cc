"""Simulating through optics that the session does not describe."""

import numpy as np
import pytest

from holodrive import Engine, Hologram, InputError, Session, SimulatedBench, simulate
from holodrive.files.calibration import (
    CalibrationRecord,
    DeviceRecord,
    LaserRecord,
    save_calibration,
)
from holodrive.simulation.simulator import Simulator
from holodrive.system.optical_system import OpticalSystem
from holodrive.targets.scene import Picture

SESSION = Session(source="pattern:photo", device={"size": (96, 64)}, backend="numpy")
Y, X = np.mgrid[-31.5:32, -47.5:48] / np.hypot(48, 32)
DEFOCUS = np.sqrt(3) * (2 * (X**2 + Y**2) - 1)


@pytest.fixture
def calibration(tmp_path):
    """Of a bench that needs 0.6 waves of defocus."""
    maps = (0.6 * DEFOCUS).astype(np.float32), np.ones(X.shape, np.float32), np.zeros((2, 4, 4))
    device = DeviceRecord.of(OpticalSystem.of(SESSION).device)
    save_calibration(tmp_path / "b.npz", CalibrationRecord(device, (LaserRecord(532, *maps, 1),)))
    return tmp_path / "b.npz"


def psnr(through, algorithm, **optics):
    session = SESSION.patched({"optics": optics, "algorithm": {"name": algorithm, "steps": 2}})
    return simulate(session, through=through).figures["psnr_db"]


@pytest.mark.parametrize("algorithm", ["ospr", "adaptive", "joint"])
def test_a_calibration_corrects_its_bench_and_zernike_terms_add_to_it(calibration, algorithm):
    uncorrected, by_hand = (psnr(calibration, algorithm, zernike={4: c}) for c in (0, 0.6))
    assert by_hand > uncorrected + 1
    assert psnr(calibration, algorithm, calibration=calibration) == pytest.approx(by_hand, abs=0.3)
    undone = psnr(calibration, algorithm, calibration=calibration, zernike={4: -0.6})
    assert undone == pytest.approx(uncorrected, abs=0.5)


def test_the_simulated_bench_is_the_same_by_name_and_as_an_object():
    named = psnr("Simulated:3", "ospr")
    assert named == psnr(SimulatedBench(SESSION, 3), "ospr") < psnr(None, "ospr") - 1


def test_a_missing_calibration_is_named(tmp_path):
    with pytest.raises(InputError, match=r"Cannot look through.*gone\.npz"):
        simulate(SESSION, through=tmp_path / "gone.npz")


def test_the_intensity_of_a_grating_is_where_the_grating_sends_it():
    stripes = Hologram(np.tile([0, 0, 1, 1], (64, 24)))
    [intensity] = simulate(SESSION, stripes).intensity
    assert intensity.mean() == pytest.approx(1, rel=1e-3)
    assert set(np.argsort(intensity[32])[-2:]) == {48 - 24, 48 + 24}


@pytest.mark.parametrize("size", [(33, 24), (32, 25)])
def test_a_quick_look_is_the_transform_half_a_pixel_lower(size):
    session = SESSION.patched({"device": {"size": size}})
    frame, white = Engine(session).frame(), Picture(np.ones((2, 2), np.float32))
    fine = np.fft.fft2(1 - 2.0 * frame.subframes, (2 * size[1], size[0]), norm="ortho")
    fields = fine[:, 1::2] * np.sqrt(2)
    [intensity] = Simulator(session).look(frame.rgb, white, quick=True).intensity
    expected = np.fft.fftshift((abs(fields) ** 2).mean(axis=0))
    np.testing.assert_allclose(intensity, expected, atol=1e-3)
