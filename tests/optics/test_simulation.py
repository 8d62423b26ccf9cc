import numpy as np
import pytest

from holodrive import Engine, InputError, Session
from holodrive.simulation.simulator import Simulator
from holodrive.targets.scene import Picture
from tests.physics import crop, far_field, photo, psnr, signs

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
    seen = crop(far_field(signs(frame)[np.arange(24) % subframes]), WINDOW)
    assert view.figures["psnr_db"] == pytest.approx(psnr(seen, picture), abs=0.02)
    assert view.figures["efficiency"] == pytest.approx(seen.sum(), rel=1e-4)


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
    across, down = (np.sinc((np.arange(n) - n // 2) / n) ** 2 for n in (97, 70))
    field = far_field(signs(frame) * np.exp(-(x * x + y * y) / 0.3**2)) * np.outer(down, across)
    assert view.figures["psnr_db"] == pytest.approx(psnr(crop(field, WINDOW), picture), abs=0.02)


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
