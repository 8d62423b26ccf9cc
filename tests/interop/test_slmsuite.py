"""Against the real slmsuite's simulated SLM and camera, whose physics is not ours."""

from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import holodrive
from holodrive import Engine, InputError, Session, Spots
from holodrive.calibration.instruments import photographing
from holodrive.sources.cameras import slmsuite as named
from holodrive.sources.cameras.spec import CameraSpec

WIDTH, HEIGHT = 160, 120
LCOS = {"size": [WIDTH, HEIGHT], "pitch_um": 8, "modulation": "multilevel-phase"}
WINDOW = [30, 8, 100, 44]


def lcos_session(**device):
    settings = {"device": LCOS | device, "optics": {"wavelengths_nm": [532]}}
    return Session().patched(settings | {"image": {"window": WINDOW}, "backend": "numpy"})


def bench(waves=0.0, **panel):
    """The camera sees the whole field. Its pixels lie on slmsuite's own samples of it."""
    from slmsuite.hardware.cameras.simulated import SimulatedCamera
    from slmsuite.hardware.slms.simulated import SimulatedSLM

    u, v = np.linspace(-1, 1, WIDTH), np.linspace(-1, 1, HEIGHT)[:, None]
    shape = u**2 - 0.6 * v**2 + 0.8 * u * v + 0.7 * u**3 - 0.5 * u**2 * v
    beam = np.exp(-((u - 0.1) ** 2 + v**2) / 2)
    source = {"amplitude_sim": beam, "phase_sim": 2 * np.pi * waves * shape / shape.std()}
    slm = SimulatedSLM((WIDTH, HEIGHT), wav_um=0.532, source=source, gpu=False, **panel)
    view = {"M": np.diag(256 * slm.pitch), "b": [[127], [127]]}
    camera = SimulatedCamera(slm, (254, 254), **view, gain=1e7, bitdepth=12)
    camera.set_exposure(0.01)
    return slm, camera


def frame_of(session, target):
    with Engine(session) as engine:
        engine.set_target(target)
        return engine.frame()


def brightest(picture):
    """In replay pixels."""
    row, column = np.unravel_index(picture.argmax(), picture.shape)
    return round((column + 1) * WIDTH / 256), round((row + 1) * HEIGHT / 256)


def true_light(slm):
    """The far field of what the SLM shows, with six samples to a replay pixel."""
    phase = slm._display2phase(slm.display) + slm.source["phase_sim"]
    field = slm.source["amplitude_sim"] * np.exp(1j * phase)
    return abs(np.fft.fftshift(np.fft.fft2(field, (6 * HEIGHT, 6 * WIDTH)))) ** 2


def powers_at(light, places):
    return np.array(
        [light[6 * y - 18 : 6 * y + 19, 6 * x - 18 : 6 * x + 19].sum() for x, y in places]
    )


def test_phases_put_a_spot_where_it_was_asked_for_and_grey_levels_opposite(slmsuite):
    slm, camera = bench()
    frame = frame_of(lcos_session(), Spots([[110, 20]]))
    slm.set_phase(frame.phases[0])
    assert brightest(camera.render()) == (110, 20)
    slm.set_phase(frame.subframes[0])
    assert brightest(camera.render()) == (WIDTH - 110, HEIGHT - 20)


def test_the_manuals_table_flips_the_direction_of_grey_levels(slmsuite, tmp_path):
    (tmp_path / "falling.csv").write_text("level,phase_deg\n0,358.6\n255,0\n")
    slm, camera = bench()
    session = lcos_session(phase_table=str(tmp_path / "falling.csv"))
    slm.set_phase(frame_of(session, Spots([[110, 20]])).subframes[0])
    assert brightest(camera.render()) == (110, 20)
    assert camera.render().max() > 0.2 * camera.render().sum()


def test_a_calibration_sharpens_spots_and_feedback_evens_them(slmsuite, tmp_path):
    session = lcos_session()
    slm, camera = bench(0.5)
    slm.source["phase"] = np.random.default_rng(0).uniform(0, 6, slm.shape)  # It must stay out.
    holodrive.calibrate(session, slm=slm, camera=camera).save(tmp_path / "bench.npz")
    assert camera.get_exposure() == 0.01
    calibrated = session.patched({"optics": {"calibration": str(tmp_path / "bench.npz")}})

    def peak(session, slm):
        slm.set_phase(frame_of(session, Spots([[90, 30]])).phases[0], phase_correct=False)
        return true_light(slm).max()

    perfect = peak(session, bench()[0])
    assert peak(session, slm) < 0.1 * perfect
    assert peak(calibrated, slm) > 0.95 * perfect

    xy = np.array([[55, 20], [72, 38], [88, 17], [105, 35]])
    camera._aperture = np.linspace(0.2, 1, camera.shape[1]) * np.ones(camera.shape)
    balanced = holodrive.balance_spots(calibrated, Spots(xy), slm=slm, camera=camera)
    slm.set_phase(frame_of(calibrated, balanced.hologram).phases[0], phase_correct=False)
    powers = powers_at(true_light(slm) * np.linspace(0.2, 1, 6 * WIDTH), xy)
    assert balanced.uniformity[0] < 0.85 and min(powers) > 0.97 * max(powers)


def test_the_manuals_example_lights_its_two_spots_evenly(slmsuite, tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs" / "slmsuite.md").read_text("utf-8")
    monkeypatch.chdir(tmp_path)
    exec(page.split("```python\n")[1].partition("```")[0], names := {})
    light = true_light(names["slm"])
    first, second = powers_at(light, [(60, 20), (100, 40)])
    assert first > 0.3 * light.sum() and first == pytest.approx(second, rel=0.03)


def test_unlike_sub_frames_are_averaged(slmsuite):
    slm, camera = bench()
    camera.gain = 1e6
    session = lcos_session(modulation="binary-phase").patched({"algorithm": {"subframes": 2}})
    frame = frame_of(session, Spots([[110, 15], [60, 30]], subframe=[0, 1]))
    with photographing(session, None, slm, camera) as photograph:
        picture = photograph(frame, 2.0)
        assert photograph(frame, 6.0)[63, 95] == 4095  # Its mean would be 2048.
    slm.set_phase(frame.phases[1])
    assert picture[63, 95] == pytest.approx(camera.get_image()[63, 95], rel=0.05)
    assert picture[31, 175] == pytest.approx(picture[63, 95], rel=0.1)


@pytest.mark.parametrize(
    ("patch", "words"),
    [
        ({"device": {"size": [HEIGHT, WIDTH]}, "image": None}, r"device.size to \[160, 120\]"),
        ({"device": {"modulation": "binary-amplitude"}}, "shows phases"),
        (
            {
                "device": {"modulation": "binary-phase"},
                "optics": {"wavelengths_nm": [540, 530, 520]},
            },
            "one wavelength",
        ),
    ],
)
def test_a_session_that_does_not_fit_the_slm_is_refused(slmsuite, patch, words):
    slm, camera = bench()
    with pytest.raises(InputError, match=words):
        holodrive.calibrate(lcos_session().patched(patch), slm=slm, camera=camera)


def test_mixed_up_arguments_are_refused(slmsuite):
    slm, camera = bench()
    for arguments, words in [
        ({"slm": slm}, "both slm= and camera="),
        ({"photograph": print, "slm": slm, "camera": camera}, "either"),
        ({"slm": camera, "camera": slm}, "has no set_phase"),
        ({"slm": slm, "camera": type(camera)}, "not the class"),
    ]:
        with pytest.raises(InputError, match=words):
            holodrive.calibrate(lcos_session(), **arguments)


def test_another_pitch_is_warned_of_and_a_failure_restores_the_exposure(slmsuite, caplog):
    slm, camera = bench()
    session = lcos_session(pitch_um=12.5)
    with pytest.raises(KeyboardInterrupt), photographing(session, None, slm, camera) as photograph:
        photograph(frame_of(session, Spots([[110, 20]])), 3.0)
        assert camera.get_exposure() == 0.03
        raise KeyboardInterrupt
    assert camera.get_exposure() == 0.01
    assert "pitch_um is 12.5, but the SLM object has 8." in caplog.text


def test_each_name_is_a_camera_class_of_slmsuites(slmsuite):
    folder = Path(slmsuite.__file__).parent / "hardware" / "cameras"
    for name, module in named.CLASSES.items():
        assert f"class {name}(Camera):" in (folder / f"{module}.py").read_text("utf-8")


def test_slmsuites_basler_driver_is_opened_by_name(slmsuite, emulator, monkeypatch):
    from slmsuite.hardware.cameras.basler import Basler

    monkeypatch.setattr(Basler, "sdk", emulator)
    with closing(CameraSpec.parse("slmsuite:basler:0815-0000").open()) as camera:
        assert camera.capture(0.004).ndim == 2
        assert camera._camera.get_exposure() == pytest.approx(0.004)
    monkeypatch.setattr(Basler, "sdk", emulator)
    with pytest.raises(InputError, match="cannot open its Basler"):
        CameraSpec.parse("slmsuite:Basler:0815-0009").open()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("slmsuite", "Choose from: AlliedVision"),
        ("slmsuite:Thorcams", "Did you mean 'ThorCam'"),
        ("slmsuite:os.system:ls", "no camera class"),
        ("slmsuite:slmsuite.hardware.slms.santec.Santec", "no camera class"),
        ("slmsuite:RemoteCamera", "in Python"),
        ("slmsuite:SimulatedCamera", "--camera simulated"),
        ("slmsuite:Webcam:clip.avi", "by its number"),
        ("slmsuite:MMCore", "configuration"),
    ],
)
def test_only_slmsuites_own_cameras_can_be_named(text, words):
    with pytest.raises(InputError, match=words):
        CameraSpec.parse(text)
