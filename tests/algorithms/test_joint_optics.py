"""Joint descent does better on a faulty bench when it is told of the fault.

The bench is textbook optics, which owe nothing to the light model.
"""

import numpy as np
import pytest

from holodrive import Session
from holodrive.pipeline import Pipeline
from holodrive.system.optical_system import OpticalSystem
from tests.physics import crop, fine_field, make, photo, signs, true_field, viewed_psnr

SIZE, WINDOW = (80, 64), (14, 5, 52, 22)
PHOTO = photo(52, 22)
Y, X = np.ogrid[-0.315:0.315:64j, -0.395:0.395:80j]  # In millimeters.
LCOS = {"modulation": "multilevel-phase", "profile": "hamamatsu-x15213", "fill_factor": 1}


def frame_of(steps=16, device=(), optics=(), **algorithm):
    return make(
        PHOTO,
        size=SIZE,
        device=dict(device),
        optics=dict(optics),
        image={"window": WINDOW},
        algorithm={"name": "joint", "steps": steps, **algorithm},
    )


def through(pupil, frame):
    return viewed_psnr(fine_field(signs(frame) * pupil), PHOTO, WINDOW)


def light_on(device, frame, pupil=1.0):
    return sum(abs(true_field(one, device, pupil, 2)) ** 2 for one in frame.subframes)


def on_panel(device, frame, pupil=1.0):
    return viewed_psnr(light_on(device, frame, pupil), PHOTO, WINDOW)


def test_the_beam():
    beam = np.exp(-(X**2 + Y**2) / 0.35**2)
    told, not_told = frame_of(optics={"beam_diameter_mm": 0.7}), frame_of()
    assert through(beam, told) > max(through(beam, not_told) + 8, 48)


def test_the_focus():
    lens = np.exp(1j * np.pi * (X**2 + Y**2) / (532e-6 * 60))
    told = frame_of(optics={"distance_mm": 60})
    assert max(through(lens, told), through(lens.conj(), told)) > 48


def test_mirrors_whose_zero_order_a_lens_spreads_over_the_window():
    lens = np.exp(1j * np.pi * (X**2 + Y**2) / (532e-6 * 45))
    frame = frame_of(device={"modulation": "binary-amplitude"}, optics={"distance_mm": 45})
    fields = (fine_field(frame.subframes * one) for one in (lens, lens.conj()))
    assert max(viewed_psnr(field, PHOTO, WINDOW) for field in fields) > 39.5


def test_sub_frames_that_are_shown_longer():
    """16 sub-frames fill 24 time slots, so half of them are shown twice."""
    frame = frame_of(subframes=16)
    shown = 1.0 - 2.0 * np.unpackbits(frame.rgb, axis=-1).transpose(2, 0, 1)
    as_shown = viewed_psnr(fine_field(shown), PHOTO, WINDOW)
    assert as_shown > max(through(1, frame) + 5, 47)


def test_the_envelope():
    down, across = (np.sinc((np.arange(2 * n) / 2 - n // 2) / n) ** 2 for n in SIZE[::-1])
    told, not_told = (
        viewed_psnr(fine_field(signs(frame_of(device=one))) * np.outer(down, across), PHOTO, WINDOW)
        for one in ({"fill_factor": 1}, {})
    )
    assert told > max(not_told + 12, 48)


@pytest.mark.parametrize(
    ("device", "subframes", "gain_db", "least_db"),
    [
        ({"levels": [[1, 0], [0.9, 0.35]]}, 24, 4, 49),
        ({"crosstalk_px": [0.3, 0.2]}, 6, 6, 38),
    ],
    ids=["complex levels", "crosstalk"],
)
def test_a_binary_panel(device, subframes, gain_db, least_db):
    plain = {"fill_factor": 1} if "crosstalk_px" in device else {}
    told, not_told = (frame_of(device=one, subframes=subframes) for one in (device, plain))
    assert on_panel(device, told) > max(on_panel(device, not_told) + gain_db, least_db)


def test_an_lcos_shows_a_photograph_with_most_of_its_light():
    picture, window = photo(120, 48), (20, 8, 120, 48)
    sections = {"device": LCOS, "optics": {"sinc_compensation": False}, "image": {"window": window}}
    frame = make(picture, size=(160, 128), algorithm="auto", **sections)
    fine = fine_field(np.exp(1j * frame.phases))
    assert crop(fine, [2 * side for side in window]).sum() > 0.65
    assert viewed_psnr(fine, picture, window) > 50
    assert viewed_psnr(fine, picture, window, 0.3) > 35.5


def test_an_lcos_with_crosstalk():
    device = LCOS | {"crosstalk_px": [0.5, 0.4]}
    told, not_told = (frame_of(64, device=one) for one in (device, LCOS))
    assert on_panel(device, told) > max(on_panel(device, not_told) + 12, 38)


def test_the_pipeline_says_when_the_general_code_runs():
    for device, reasons in ({}, set()), ({"crosstalk_px": 0.2}, {"crosstalk"}):
        algorithm = {"name": "joint", "steps": 1, "subframes": 2}
        patch = {"device": {"size": SIZE, **device}, "algorithm": algorithm, "backend": "cpu"}
        with Pipeline(OpticalSystem.of(Session().patched(patch))) as pipeline:
            pipeline.set_target(PHOTO)
            pipeline.frame(0)
            assert pipeline.general_code == reasons
