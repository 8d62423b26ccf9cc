import io

import numpy as np
import pytest
from numpy.polynomial.polynomial import polyval2d
from PIL import Image

import holodrive
from holodrive import Engine, HolodriveError, InputError, Spots
from holodrive.calibration.outputs import Outputs, calibrate_to
from tests.calibration.lab import Lab


def measured(result, folder):
    result.save(folder / "bench.npz")
    return np.load(folder / "bench.npz")["correction_waves"][0]


def test_the_wavefront_and_the_beam_are_found(done):
    file, lab = np.load(done.file, allow_pickle=False), done.lab
    assert lab.strehl(0) < 0.1 < 0.99 < lab.strehl(file["correction_waves"][0])
    assert np.std(file["beam"][0] - lab.beam / np.sqrt(np.mean(lab.beam**2))) < 0.03
    assert done.result.strehl > 0.95
    assert done.result.spot_gain > 5


def test_it_starts_from_an_exposure_of_1_and_takes_at_most_96(done):
    assert done.lab.calls[0] == 1
    assert done.result.exposure_count <= 96


def test_the_camera_is_found(done):
    """Up to a shift, which is the wavefront's tilt."""
    places = np.array([[0.0, -30], [-45, -15], [45, -45], [40, -15]])
    found = np.array([polyval2d(*places.T, axis) for axis in np.load(done.file)["camera_map"][0]]).T
    expected = done.lab.pixels(places)
    assert np.allclose(found - found[0], expected - expected[0], atol=1)
    assert "mirrored and turned 200° clockwise" in str(done.result)


def test_a_session_with_the_file_makes_a_sharp_spot(done):
    with Engine(done.session.patched({"algorithm": {"subframes": 1}})) as engine:
        engine.set_target(Spots([[100, 30]]))
        levels = engine.frame().subframes[0]
    field = np.fft.fft2((1 - 2.0 * levels) * done.lab.pupil, (720, 960))
    assert abs(field).max() > 0.9 * (2 / np.pi) * done.lab.beam.sum()


def test_progress_rises_to_the_end(done):
    shares = [share for share, _ in done.heard]
    assert shares == sorted(shares)
    assert (shares[0], shares[-1]) == (0, 1)


def test_the_report_is_a_picture(done):
    picture = np.asarray(Image.open(io.BytesIO(done.result.report())))
    assert picture.shape[1] > picture.shape[0]
    assert picture.std() > 10


def test_a_dmd_with_a_poor_color_camera(tmp_path):
    """It has 8 bits and flashing pixels, lags by a picture, and is saturated at first."""
    lab, queue = Lab(levels=(0, 1), full_scale=255, brightness=100, turn=75, mirrored=False), []

    def photograph(frame, exposure):
        light = lab.light(frame.subframes[0])
        picture = np.dstack([lab.read(light * gain, exposure) for gain in (0.1, 0.3, 1)])
        picture[lab.random.random(light.shape) < 5e-4] = 255
        queue.append(picture)
        return queue[-2:][0]

    session = lab.session.patched({"device": {"modulation": "binary-amplitude"}})
    assert lab.strehl(measured(holodrive.calibrate(session, photograph), tmp_path)) > 0.98


def test_an_lcos_with_a_raw_mosaic_of_floats_and_a_near_wall(tmp_path):
    lab = Lab(levels=np.exp(0.9j * np.arange(256) * np.pi / 128), brightness=1e-3, scale=2.2)
    device = {"profile": "hamamatsu-x15213", "size": lab.size}
    session = lab.session.patched({"device": device, "optics": {"distance_mm": 300}})
    x, y = (12.5 * (np.arange(n) - (n - 1) / 2) for n in lab.size)
    defocus = (x**2 + y[:, None] ** 2) / (2 * 0.532 * 300e3)
    lab.pupil *= np.exp(2j * np.pi * defocus)
    mosaic = np.tile([[0.1, 1], [0.02, 0.1]], lab.sensor[::-1] // 2)

    def photograph(frame, exposure):
        return lab.read(lab.light(frame.subframes[0]) * mosaic, exposure) / 4095

    assert lab.strehl(measured(holodrive.calibrate(session, photograph), tmp_path) - defocus) > 0.98


def test_a_miss_is_reported(tmp_path, caplog):
    """The ripple is finer than the fit can follow."""
    lab = Lab(brightness=0.3, waves=0.3)
    lab.pupil *= np.exp(0.6j * np.sin(2 * np.pi * 22 * np.arange(160) / 160))
    result = holodrive.calibrate(lab.session, lab)
    assert result.strehl == pytest.approx(lab.strehl(measured(result, tmp_path)), abs=0.1)
    assert "misses a Strehl ratio of 0.95" in caplog.text


def moved_later(lab):
    def photograph(frame, exposure):
        lab.shift[0] = 6 * (len(lab.calls) > 15)
        return lab(frame, exposure)

    return photograph


@pytest.mark.parametrize(
    ("settings", "camera", "words"),
    [
        ({}, lambda lab: lambda *_: lab.read(np.zeros(lab.hot.shape), 1), "sees nothing"),
        ({}, lambda _: lambda *_: np.full((40, 50), 255, np.uint8), "saturated"),
        ({"view": (0, -0.25, 0.45, 0.25), "turn": 0}, lambda lab: lab, "too little of the window"),
        ({"view": (-0.28, -0.25, 0.25, 0.4), "turn": 0}, lambda lab: lab, "too little"),
        ({}, lambda lab: lambda *shown: lab(*shown) ** 0.45, "gamma"),
        ({}, moved_later, "bench moved"),
    ],
)
def test_a_failure_says_what_is_wrong(settings, camera, words):
    lab = Lab(brightness=0.3, **settings)
    with pytest.raises(HolodriveError, match=words):
        holodrive.calibrate(lab.session, camera(lab))


def test_a_spot_that_does_not_improve_replaces_no_file(tmp_path):
    lab, outputs = Lab(brightness=0.3), Outputs.beside(tmp_path / "bench.npz")
    for path in outputs:
        path.write_bytes(b"earlier")

    def remove_the_aberration(_, stage):
        if stage == "Checking the result":
            lab.pupil = lab.beam

    with pytest.raises(HolodriveError, match=r"did not improve.*bench-failed-1\.npz"):
        calibrate_to(outputs, lab.session, lab, remove_the_aberration)
    assert [path.read_bytes() for path in outputs] == [b"earlier"] * 3
    assert np.load(tmp_path / "bench-failed-1.npz")[f"picture{len(lab.calls) - 1}"].ndim == 2


@pytest.mark.parametrize("picture", [None, np.zeros(99), np.zeros((9, 9)), np.zeros((99, 99, 2))])
def test_what_is_no_picture_is_refused(picture):
    with pytest.raises(InputError, match="camera's picture"):
        holodrive.calibrate(Lab().session, lambda *_: picture)


def test_a_tiny_window_is_refused_before_any_exposure():
    lab = Lab()
    with pytest.raises(InputError, match="too small to calibrate"):
        holodrive.calibrate(lab.session.patched({"image": {"window": [9, 9, 20, 40]}}), lab)
    assert not lab.calls
