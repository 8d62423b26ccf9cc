import numpy as np
import pytest

from holodrive import HolodriveError, InputError, Spots, balance_spots
from tests.calibration.lab import Lab

XY = np.array([[31.3, 16.2], [52.8, 41.5], [77.1, 22.9], [98.6, 44.3], [126.4, 19.7]])
SPOTS = Spots(XY, [1, 2, 1, 1.5, 1])


@pytest.fixture
def session(done):
    return done.session.patched({"algorithm": {"subframes": 1}})


def test_feedback_undoes_a_filter_that_nothing_else_knows_of(session):
    lab = Lab(brightness=0.3)
    rows, columns = np.indices(lab.hot.shape)
    passed = 0.5 + columns / columns.max()

    def photograph(frame, exposure):
        return lab.read(lab.light(frame.subframes[0]) * passed, exposure)

    result = balance_spots(session, SPOTS, photograph)
    light, powers = lab.light(result.hologram.values[0]) * passed, []
    for x, y in lab.pixels(XY - (80, 60)):
        near = np.hypot(columns - x, rows - y) < 9
        peak = np.unravel_index((light * near).argmax(), light.shape)
        powers.append(light[np.hypot(columns - peak[1], rows - peak[0]) < 3].sum())
    shares = powers / SPOTS.intensities
    assert result.uniformity[0] < 0.75
    assert max(result.uniformity) > 0.97
    assert np.ptp(shares) / (shares.max() + shares.min()) < 0.06


@pytest.mark.parametrize("brightness", [100, 400, 1600])
def test_glare_that_clips_the_background_too_shortens_the_exposure(session, brightness):
    lab, exposures = Lab(brightness=brightness), []

    def photograph(frame, exposure):
        exposures.append(exposure)
        return lab(frame, exposure)

    assert balance_spots(session, SPOTS, photograph, rounds=0).uniformity[0] > 0.9
    assert max(exposures) == 1 > exposures[-1]


def test_a_camera_that_has_moved_is_reported(session):
    lab = Lab(brightness=0.3)
    lab.shift[:] = 11, 9
    with pytest.raises(HolodriveError, match="does not see every spot"):
        balance_spots(session, SPOTS, lab)


def test_what_the_camera_cannot_measure_is_refused(session):
    lab = Lab()
    with pytest.raises(InputError, match=r"needs optics\.calibration"):
        balance_spots(lab.session, SPOTS, lab)
    with pytest.raises(InputError, match="outside the camera's view"):
        balance_spots(session, Spots([[10, 115]]), lab)
    with pytest.raises(InputError, match="one plane"):
        balance_spots(session, Spots(XY, z_mm=500), lab)
