import functools
import pickle

import numpy as np
import pytest

from holodrive import Engine, HolodriveError, InputError, Spots, balance_spots
from tests.calibration.lab import Lab
from tests.targets.support import scattered

XY = np.array([[31.3, 16.2], [52.8, 41.5], [77.1, 22.9], [98.6, 44.3], [126.4, 19.7]])
SPOTS = Spots(XY, [1, 2, 1, 1.5, 1])


@pytest.fixture
def session(done):
    return done.session.patched({"algorithm": {"subframes": 1}})


def true_light(lab, levels, xy):
    """(2, N): each spot's peak and its power within two pixels, by a direct DFT."""
    steps, found = np.arange(-16, 17) / 8, []
    light = np.array(lab.levels)[levels] * lab.pupil
    for x, y in xy - (80, 60):
        across = np.exp(-2j * np.pi * np.outer(np.arange(160), x + steps) / 160)
        down = np.exp(-2j * np.pi * np.outer(y + steps, np.arange(120)) / 120)
        patch = abs(down @ light @ across) ** 2
        found.append((patch.max(), patch[np.hypot(steps, steps[:, None]) <= 2].sum()))
    return np.transpose(found)


def rms(values):
    return values.std() / values.mean()


def passed(xy):
    return 0.5 + xy[..., 0] / 160


class Filtered(Lab):
    """A filter in the replay field that nothing else knows of."""

    def light(self, levels):
        pixels = np.moveaxis(np.indices(self.sensor[::-1])[::-1], 0, -1) - self.sensor / 2
        places = pixels @ np.linalg.inv(self.linear).T + self.middle
        return super().light(levels) * passed(places + np.array([80, 60]))


def test_feedback_evens_the_true_peaks_and_its_weights_serve_other_places(session):
    lab, spots = Filtered(brightness=0.3), Spots(*scattered(24))
    result = balance_spots(session, spots, lab, rounds=2)
    hologram, uniformity = pickle.loads(pickle.dumps(result))
    peaks = true_light(lab, hologram.values[0], spots.xy)[0] * passed(spots.xy)
    assert uniformity[0] < 0.75 and uniformity[result.best_round] > 0.97
    assert rms(peaks / spots.intensities) < 0.015 < 0.15 < result.rms_error[0]
    assert rms(result.weights * passed(spots.xy)) < 0.03
    assert "24 spots" in repr(result)

    assert result.weighted(spots).intensities == pytest.approx(spots.intensities * result.weights)
    others = np.array([(50.0, 30), (80, 22), (110, 33)])
    moved = result.weighted(Spots(others, powers=0.01))
    assert rms(moved.powers * passed(others)) < 0.03


@pytest.mark.parametrize("subframe", [None, [0, 1, 0, 1, 0]], ids=["rotations", "sets"])
def test_feedback_works_over_several_subframes(done, subframe):
    lab, spots = Filtered(brightness=0.3), Spots(XY, subframe=subframe)
    light = functools.cache(lambda frame: np.mean([*map(lab.light, frame.subframes)], axis=0))
    session = done.session.patched({"algorithm": {"subframes": 4}})
    result = balance_spots(session, spots, lambda f, time: lab.read(light(f), time), rounds=1)
    peaks = sum(true_light(lab, one, XY)[0] for one in result.hologram.values) * passed(XY)
    assert rms(peaks[:: 2 if subframe else 1]) < 0.015


def test_peaks_and_powers_differ_where_the_focus_changes_across_the_field(session):
    xy = scattered(24)[0]
    defocus = 0.22 * (np.linspace(-1, 1, 160) ** 2 + np.linspace(-1, 1, 120)[:, None] ** 2)
    sharp, soft = Lab(brightness=0.3), Lab(brightness=0.3)
    soft.pupil = soft.pupil * np.exp(2j * np.pi * defocus)
    pixels = np.moveaxis(np.indices(sharp.sensor[::-1])[::-1], 0, -1) - sharp.sensor / 2
    share = 0.5 + ((pixels @ np.linalg.inv(sharp.linear).T)[..., 0] / 160).clip(-0.5, 0.5)

    def photograph(frame, exposure):
        levels = frame.subframes[0]
        return sharp.read((1 - share) * sharp.light(levels) + share * soft.light(levels), exposure)

    for number, measure in enumerate(["peaks", "powers"]):
        result = balance_spots(session, Spots(xy), photograph, rounds=1, measure=measure)
        one, other = (true_light(lab, result.hologram.values[0], xy) for lab in (sharp, soft))
        light = one + (other - one) * xy[:, 0] / 160
        assert rms(light[number]) < 0.025 and rms(light[1 - number]) > 0.05


def test_spots_that_are_even_already_are_left_as_they_are(session):
    result = balance_spots(session, SPOTS, Lab(brightness=0.3), rounds=2)
    with Engine(session) as engine:
        engine.set_target(SPOTS)
        assert np.array_equal(result.hologram.values, engine.frame().subframes)
    assert result.best_round == 0 and (result.weights == 1).all()


def test_feedback_that_makes_things_worse_is_not_returned(session):
    lab = Filtered(brightness=0.3)

    def photograph(frame, exposure):
        """After the first round, something else dims the spots on one side."""
        lab.calls.append(exposure)
        light = lab.light(frame.subframes[0])
        ramp = np.linspace(0.1, 1, light.shape[1]) ** 2 if len(lab.calls) > first_round else 1
        return lab.read(light * ramp, exposure)

    first_round = np.inf
    balance_spots(session, SPOTS, photograph, rounds=0)
    first_round = 2 * len(lab.calls)
    result = balance_spots(session, SPOTS, photograph, rounds=1)
    assert result.rms_error[1] > result.rms_error[0] and result.best_round == 0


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
    with pytest.raises(InputError, match='"peaks" or "powers"'):
        balance_spots(session, SPOTS, lab, measure="peak")
    with pytest.raises(InputError, match="nothing to balance"):
        balance_spots(session, Spots(XY, powers=0), lab)
    with pytest.raises(InputError, match="one plane"):
        balance_spots(session, Spots(XY, z_mm=500), lab)
