import copy
import io

import numpy as np
import pytest
from numpy.polynomial.polynomial import polyval2d
from PIL import Image

import holodrive
from holodrive import Engine, HolodriveError, InputError, SimulatedBench, Spots
from holodrive.calibration.outputs import Outputs, calibrate_to
from holodrive.system.optical_system import OpticalSystem
from tests.calibration.lab import Lab


def test_the_wavefront_and_the_beam_are_found(done):
    file, lab = np.load(done.file, allow_pickle=False), done.lab
    assert lab.strehl(0) < 0.1 < 0.99 < lab.strehl(file["correction_waves"][0])
    assert np.std(file["beam"][0] - lab.beam / np.sqrt(np.mean(lab.beam**2))) < 0.03
    assert done.result.strehl > 0.99
    assert done.result.prediction_error < 0.1
    assert done.result.spot_gain > 5


def test_an_ideal_slm_is_found_to_be_ideal(done):
    result = done.result
    assert np.allclose(result.levels, [[1, -1]], atol=0.02)
    assert not result.crosstalk_px.any()
    assert result.vignetting.min() > 0.97
    assert abs(result.field_zernike_waves).max() < 0.01


def test_the_results_arrays_are_the_files(done):
    file = np.load(done.file)
    for name in "correction_waves", "beam", "phases", "unmodulated", "vignetting":
        assert np.array_equal(getattr(done.result, name), file[name])
    assert len(repr(done.result)) < 100


def test_a_session_uses_a_result_that_nobody_saved(done, tmp_path, monkeypatch):
    monkeypatch.setattr("holodrive.calibration.result.kept_folder", lambda: tmp_path / "kept")
    result, grid = copy.copy(done.result), {"source": "pattern:grid", "algorithm": "ospr"}
    session = result.applied_to(done.lab.session.patched({"optics": {"zernike": {4: 1}}}))
    frames = [Engine(one.patched(grid)).frame().rgb for one in (session, done.session)]
    assert np.array_equal(*frames)
    assert done.lab.session.patched({"optics": {"calibration": result}}) == session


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
    picture = np.asarray(Image.open(io.BytesIO(done.result._repr_png_())))
    assert picture.shape[1] > picture.shape[0]
    assert picture.std() > 10


def test_a_dmd_with_a_poor_color_camera():
    """It has 8 bits and flashing pixels, lags by a picture, and is saturated at first."""
    lab = Lab(levels=(0.1j, 1), full_scale=255, brightness=100, turn=75, mirrored=False)
    lab.vignetting, queue = 0.5, []

    def photograph(frame, exposure):
        light = lab.light(frame.subframes[0])
        picture = np.dstack([lab.read(light * gain, exposure) for gain in (0.1, 0.3, 1)])
        picture[lab.random.random(light.shape) < 5e-4] = 255
        queue.append(picture)
        return queue[-2:][0]

    session = lab.session.patched({"device": {"modulation": "binary-amplitude"}})
    result = holodrive.calibrate(session, photograph)
    assert lab.strehl(result.correction_waves[0]) > 0.99
    assert np.divide(*result.levels[0]) == pytest.approx(0.1j, abs=0.01)
    expected = np.exp(-0.5 * np.linspace(0, 0.75, result.vignetting.shape[2]))
    assert np.std(result.vignetting[0] / expected) < 0.01


def test_an_lcos_with_a_raw_mosaic_of_floats_and_a_near_wall():
    """Its phase falls by 2.5π along a bent curve, and an iris cuts its beam."""
    curve = -2.5 * np.pi * np.linspace(0, 1, 256) ** 1.3
    lab = Lab(phases=curve, crosstalk=(0.5, 0.35), brightness=1e-3, scale=2.2)
    device = {"profile": "hamamatsu-x15213", "size": lab.size}
    session = lab.session.patched({"device": device, "optics": {"distance_mm": 300}})
    x, y = (12.5 * (np.arange(n) - (n - 1) / 2) for n in lab.size)
    defocus = (x**2 + y[:, None] ** 2) / (2 * 0.532 * 300e3)
    iris = np.hypot(x - 60, y[:, None]) < 650
    lab.beam *= iris
    lab.pupil *= np.exp(2j * np.pi * defocus) * iris
    mosaic = np.tile([[0.1, 1], [0.02, 0.1]], lab.sensor[::-1] // 2)

    def photograph(frame, exposure):
        return lab.read(lab.light(frame.subframes[0]) * mosaic, exposure) / 4095

    result = holodrive.calibrate(session, photograph)
    assert result.exposure_count <= 96
    assert lab.strehl(result.correction_waves[0] - defocus) > 0.99
    assert np.std(result.beam[0] - lab.beam / np.sqrt(np.mean(lab.beam**2))) < 0.05
    assert np.std(result.phases[0] - curve) < 0.015
    assert result.crosstalk_px[0] == pytest.approx((0.5, 0.35), abs=0.02)
    assert "falls by 2.5" in str(result)


def test_spots_stay_even_where_focus_and_brightness_change_across_the_field(tmp_path):
    session = Lab(size=(128, 96)).session.patched({"algorithm": {"subframes": 6}})
    bench = SimulatedBench(session, 1, waves_rms=0.5)
    holodrive.calibrate(session, bench.photograph).save(tmp_path / "all.npz")
    xy = np.mgrid[19:112:15, 8:42:10].reshape(2, -1).T + np.sin(np.arange(56)).reshape(-1, 2)

    def evenness(**changes):
        np.savez(tmp_path / "some.npz", **{**np.load(tmp_path / "all.npz"), **changes})
        with Engine(session.patched({"optics": {"calibration": tmp_path / "some.npz"}})) as engine:
            engine.set_target(Spots(xy))
            channel = OpticalSystem.of(session).channels[0]
            peaks = bench.intensity(engine.frame(), channel, *(xy - (64, 48)).T).diagonal()
        return 1 - np.ptp(peaks) / (peaks.max() + peaks.min())

    assert evenness() > 0.97
    assert evenness(vignetting=np.ones((1, 25, 25))) < 0.9
    assert evenness(field_zernike_waves=np.zeros((1, 3, 25, 25))) < 0.93


def test_light_that_the_model_lacks_is_reported_without_a_guess_at_its_cause(caplog):
    """A ghost, as from a beam splitter's second face."""
    lab = Lab(brightness=0.3, waves=0.3)

    def photograph(frame, exposure):
        light = lab.light(frame.subframes[0])
        return lab.read(light + 0.35 * np.roll(light, (3, 4), (0, 1)), exposure)

    assert 0.25 < holodrive.calibrate(lab.session, photograph).prediction_error < 0.5
    assert "cannot tell the cause" in caplog.text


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


def test_gamma_is_named_on_an_lcos_too():
    """Its first spots cannot show that, so the speckle has to."""
    lab = Lab((112, 88), 0.3, levels=np.exp(2j * np.pi * np.arange(256) / 256), brightness=0.3)
    session = lab.session.patched({"device": {"profile": "hamamatsu-x15213"}})
    with pytest.raises(HolodriveError, match="not in proportion"):
        holodrive.calibrate(session, lambda *shown: lab(*shown) ** 0.45)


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
