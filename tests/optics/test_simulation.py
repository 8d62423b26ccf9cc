import numpy as np
import pytest
from scipy import ndimage

from holodrive import Engine, Hologram, InputError, Session, simulate
from holodrive.simulation.picture import drawn
from holodrive.simulation.simulator import Simulator
from holodrive.targets.scene import Layers, Picture
from tests.physics import crop, far_field, fine_field, photo, signs, viewed_psnr

WINDOW = [28, 5, 40, 24]


def look(pixels, focus_mm=None, **sections):
    base = {"device": {"size": [97, 70]}, "image": {"window": WINDOW, "fit": "stretch"}}
    session = Session().patched({**base, "backend": "cpu", "algorithm": "ospr"}).patched(sections)
    picture = Picture(pixels.astype(np.float32))
    with Engine(session) as engine:
        engine.set_target(picture)
        frame = engine.frame(0)
    return frame, Simulator(session).look(frame.rgb, picture, focus_mm)


@pytest.mark.parametrize("subframes", [24, 5])
def test_figures_match_a_plain_replay_of_all_planes(subframes):
    picture = photo(40, 24)
    frame, view = look(picture, algorithm={"subframes": subframes})
    fields = signs(frame)[np.arange(24) % subframes]
    for name, eye_px in ("psnr_db", 0.5), ("psnr_sharp_eye_db", 0.3):
        expected = viewed_psnr(fine_field(fields), picture, WINDOW, eye_px)
        assert view.figures[name] == pytest.approx(expected, abs=0.02)
    assert view.figures["efficiency"] == pytest.approx(crop(far_field(fields), WINDOW).sum(), 1e-4)


@pytest.mark.parametrize("turn", [np.cos, np.sin])
def test_fringes_are_drawn_whether_they_peak_on_the_pixels_or_between_them(turn):
    """Fringes with a period of two pixels cancel in any even filter about the pixels' centers."""
    x = np.arange(128) / 2
    picture = drawn(np.tile(1 + 0.1 * turn(np.pi * x), (96, 1)), white=2)
    assert picture.mean() == pytest.approx(1, abs=1e-3)
    assert picture.std() == pytest.approx(0.1 / 2**0.5, rel=0.15)


def test_a_converged_picture_is_drawn_as_sharp_as_its_target():
    target = np.kron(np.random.default_rng(0).random((12, 16)), np.ones((2, 2)))
    squares = np.roll(np.kron(target, np.ones((8, 8))), (-4, -4), (0, 1))
    spectrum = ndimage.fourier_shift(np.fft.fft2(squares), 0.5)
    spectrum[24:-23], spectrum[:, 32:-31] = 0, 0
    assert drawn(np.fft.ifft2(spectrum).real[::4, ::4], 1) == pytest.approx(target, abs=0.01)


def test_depth_layers_are_compared_with_their_blurred_target():
    near, far = np.zeros((2, 24, 40), np.float32)
    near[12, 10] = far[12, 30] = 1
    session = Session(device={"size": [96, 96]}, image={"window": WINDOW, "fit": "stretch"})
    scene, frame = Layers((Picture(near), Picture(far)), (20.0, 30.0)), np.zeros((96, 96, 3), "u1")
    for focus_mm, sharp, blurred in (20, 10, 30), (30, 30, 10):
        target = Simulator(session).look(frame, scene, focus_mm).target[..., 0]
        assert target[12, sharp] == 255
        # Rays from the SLM's edges land D²/λ·(1/20 - 1/30 mm) = 29 pixels apart, less the cut.
        assert 0 < target[12, blurred] < 15


@pytest.mark.parametrize("charge", [0, 1, -1])
def test_vortices_are_counted_and_unevenness_is_unblurred(charge):
    y, x = np.mgrid[-31.5:32, -31.5:32]
    waves = (x * x + y * y) / 256 + charge * np.arctan2(y, x) / (2 * np.pi)
    device = {"size": [64, 64], "modulation": "multilevel-phase"}
    optics, window = {"beam_diameter_mm": 0.35}, [26, 26, 12, 12]
    session = Session(device=device, optics=optics, image={"window": window})
    with Engine(session) as engine:
        engine.set_target(Hologram(2 * np.pi * (waves % 1)))
        frame = engine.frame()
    figures = simulate(session, np.ones((12, 12)), frame=frame).figures
    beam = np.exp(-(x * x + y * y) / 17.5**2)
    seen = fine_field(beam * np.exp(1j * frame.phases))[52:75, 52:75]
    assert figures["vortices"] == abs(charge)
    assert figures["rms_error"] == pytest.approx(seen.std() / seen.mean(), rel=1e-3)


def test_measured_binary_levels_light_the_zero_order():
    frame, _ = look(photo(40, 24))
    _, view = look(photo(40, 24), device={"levels": [[1, 0], [0.9, 0.425]]})
    fields = np.array([1, 0.9 * np.exp(0.85j * np.pi)])[frame.subframes]
    assert view.intensity[0] / view.intensity.sum() == pytest.approx(far_field(fields), rel=1e-3)


def test_the_papers_error_is_in_amplitude_on_the_dfts_own_samples():
    frame, view = look(np.ones((2, 2)), algorithm={"subframes": 3}, image={"window": "full"})
    amplitude = np.sqrt(np.mean(abs(np.fft.fft2(signs(frame), norm="ortho")) ** 2, axis=0))
    assert view.figures["mse"] == pytest.approx(np.mean((1 - amplitude) ** 2), rel=1e-3)


def test_contrast_is_white_over_black():
    frame, view = look(np.tile(np.arange(40) < 20, (24, 1)))
    seen = crop(far_field(signs(frame)), WINDOW)
    assert view.figures["contrast"] == pytest.approx(
        seen[:, :16].mean() / seen[:, 24:].mean(), 1e-3
    )


def test_the_beam_and_the_envelope_are_modeled():
    picture, optics = photo(40, 24), {"beam_diameter_mm": 0.6}
    frame, view = look(picture, optics=optics, device={"fill_factor": 1})
    y, x = (np.indices((70, 97)) - np.array([34.5, 48])[:, None, None]) * 0.01
    across, down = (np.sinc((np.arange(2 * n) / 2 - n // 2) / n) ** 2 for n in (97, 70))
    fine = fine_field(signs(frame) * np.exp(-(x * x + y * y) / 0.3**2)) * np.outer(down, across)
    assert view.figures["psnr_db"] == pytest.approx(viewed_psnr(fine, picture, WINDOW), abs=0.02)


def test_a_picture_is_sharp_only_at_its_distance():
    scores = [
        look(photo(40, 24), f, optics={"distance_mm": 60})[1].figures["psnr_db"]
        for f in (None, 40, 120)
    ]
    assert scores[0] > max(scores[1:]) + 2


def test_a_mirror_array_has_a_strong_zero_order():
    """Half of the reflected light stays there, so the picture has half a phase SLM's share."""
    phase, mirrors = (
        look(photo(40, 24), device={"modulation": kind})[1].figures["efficiency"]
        for kind in ("binary-phase", "binary-amplitude")
    )
    assert mirrors == pytest.approx(phase / 2, rel=0.05)


def test_colors_coincide_in_the_view_and_pixels_are_square():
    picture = np.zeros((24, 40, 3))
    picture[:, :20], picture[:, 20:] = (1, 1, 0), (0, 0, 1)
    view = look(picture, optics={"wavelengths_nm": [638, 520, 450]})[1]
    assert view.picture.shape == view.target.shape == (round(24 * 97 / 70), 40, 3)
    assert view.field.shape == (97, 97, 3)
    left, right = (
        view.picture[3:-3, part].mean(axis=(0, 1)) for part in (slice(3, 17), slice(23, 37))
    )
    assert min(left[0], left[1], right[2]) > 200
    assert max(left[2], right[0], right[1]) < 100


def test_a_frame_of_another_size_is_refused():
    with pytest.raises(InputError, match="8×6"):
        Simulator(Session()).look(np.zeros((6, 8, 3), np.uint8), Picture(np.ones((1, 1), "f4")))
