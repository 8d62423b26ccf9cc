"""`image.gamut: srgb`, judged by chromaticities from the CIE's and sRGB's own tables."""

import numpy as np
import pytest

from holodrive import Engine, InputError, Session
from holodrive.system.optical_system import OpticalSystem
from holodrive.targets.scene import Picture
from tests.physics import agreement, make

LASERS = {"wavelengths_nm": [640, 520, 460]}
LOCUS = np.array([[0.7190, 0.2809], [0.0743, 0.8338], [0.1440, 0.0297]])


def chromaticity(color, gamut):
    session = Session(device={"size": (96, 64)}, optics=LASERS, image={"gamut": gamut})
    pixels = np.full((8, 16, 3), color, np.uint8)
    channels = OpticalSystem.of(session).channels
    drives = [one.resampler(Picture(pixels)).apply(pixels).max() for one in channels]
    primaries = np.c_[LOCUS, 1 - LOCUS.sum(axis=1)].T
    xyz = primaries @ (np.linalg.solve(primaries, [0.3127, 0.3290, 0.3583]) * drives)
    return xyz[:2] / xyz.sum()


@pytest.mark.parametrize(
    ("color", "xy"),
    [
        ((255, 0, 0), (0.64, 0.33)),
        ((0, 255, 0), (0.30, 0.60)),
        ((0, 0, 255), (0.15, 0.06)),
        ((255, 255, 0), (0.4193, 0.5053)),
    ],
)
def test_colors_have_srgbs_chromaticities(color, xy):
    assert chromaticity(color, "srgb") == pytest.approx(xy, abs=5e-4)
    assert chromaticity(color, "lasers") != pytest.approx(xy, abs=0.02)


def test_a_grey_is_d65():
    assert chromaticity((90, 90, 90), "srgb") == pytest.approx((0.3127, 0.3290), abs=1e-4)


def test_colors_that_the_lasers_cannot_make_are_clipped_alike_on_each_back_end():
    picture = 255 * np.random.default_rng(0).integers(0, 2, (24, 72, 3), np.uint8)
    optics = {"wavelengths_nm": [610, 550, 480]}
    sections = {"size": (96, 64), "optics": optics, "image": {"gamut": "srgb"}}
    assert agreement(*(make(picture, one, **sections) for one in ("numpy", "cpu"))) > 0.9999


@pytest.mark.parametrize(
    ("wavelengths_nm", "cause"), [([1064, 532, 450], "between 400"), ([660, 640, 532], "is white")]
)
def test_lasers_that_cannot_make_white_are_refused(wavelengths_nm, cause):
    session = Session(optics={"wavelengths_nm": wavelengths_nm}, image={"gamut": "srgb"})
    with pytest.raises(InputError, match=f"image.gamut.*{cause}"):
        Engine(session)
