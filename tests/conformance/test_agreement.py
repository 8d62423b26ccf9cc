"""Every back end makes the reference's frames, bit for bit but for rounding."""

import numpy as np
import pytest

from holodrive.targets.scene import Layers, Picture
from tests.physics import agreement, make

PICTURE = np.random.default_rng(1).integers(0, 256, (41, 57, 3), np.uint8)
COLOR = {"wavelengths_nm": [638, 520, 450]}

SETTINGS = {
    "sttm": {},
    "one sub-frame": {"algorithm": {"subframes": 1}},
    "ospr": {"algorithm": {"name": "ospr", "seed": 2**63 + 5}},
    "ospr, odd": {"algorithm": {"name": "ospr", "subframes": 5}},
    "hybrid, uneven": {"algorithm": {"name": "hybrid", "subframes": 23, "sets": 5}},
    "full": {"image": {"window": "full"}},
    "full ospr": {"image": {"window": "full"}, "algorithm": {"name": "ospr", "subframes": 4}},
    "over its twin": {"image": {"window": [5, 9, 30, 25]}},
    "constant exposure": {"image": {"exposure": "constant"}, "algorithm": "hybrid"},
    "turned": {"image": {"rotate": 90, "flip_x": True, "fit": "contain", "transfer": "linear"}},
    "keystone": {"image": {"keystone": [[0.1, 0], [1, 0.2], [0.9, 1], [0, 0.8]], "fit": "cover"}},
    "wavefront": {"optics": {"zernike": {5: 0.7}, "distance_mm": 300}, "algorithm": "hybrid"},
    "color": {"optics": {**COLOR, "zernike": {4: 0.5}}},
    "warp": {"image": {"warp": [[[0.1, 0], [0.5, 0.1], [1, 0]], [[0, 1], [0.5, 0.8], [0.9, 1]]]}},
    "gamut": {"optics": COLOR, "image": {"gamut": "srgb"}},
    "light budget": {"image": {"exposure": 0.6}},
    "over the light budget": {"image": {"exposure": 0.1}},
    "fixed lasers": {"optics": {**COLOR, "lasers": "fixed"}},
    "envelope": {"device": {"fill_factor": 0.9}},
    "flips": {"device": {"flip_x": True, "flip_y": True, "plane_order": "GRB"}},
    "dc balance": {"device": {"dc_balance": True}},
    "diamond": {"device": "dlpc350", "algorithm": "hybrid"},
    "plm": {"device": "plm-67", "algorithm": {"name": "hybrid", "sets": 2}},
    "lcos": {"device": "hamamatsu-x15213"},
}


@pytest.mark.parametrize("name", SETTINGS)
def test_settings(tested, name):
    ours, reference = (
        make(PICTURE, b, 3, size=(83, 46), **SETTINGS[name]) for b in (tested, "numpy")
    )
    assert agreement(ours, reference) >= 0.999
    assert ours.laser_powers == pytest.approx(reference.laser_powers, rel=1e-4)


@pytest.mark.parametrize("size", [(2, 2), (3, 5), (16, 64), (127, 31), (37, 211), (130, 98)])
def test_sizes(tested, size):
    frames = [make(PICTURE, b, size=size, algorithm="hybrid") for b in (tested, "numpy")]
    assert agreement(*frames) >= 0.999


@pytest.mark.parametrize(
    "pixels",
    [
        PICTURE[..., 0],
        PICTURE.astype(np.uint16) * 255,
        PICTURE[..., 1].astype(np.uint16) * 251,
        PICTURE / np.float32(255),
        PICTURE[::2, ::-3, 2] / 255,
        PICTURE[:1, :1],
        np.tile(PICTURE, (9, 11, 1)),
        np.zeros((4, 4)),
    ],
    ids=lambda pixels: f"{pixels.dtype}{pixels.shape}",
)
def test_pixels(tested, pixels):
    assert agreement(*(make(pixels, b, size=(83, 46)) for b in (tested, "numpy"))) >= 0.999


@pytest.mark.parametrize("exposure", ["maximum", "constant"])
def test_layers(tested, exposure):
    scene = Layers((Picture(PICTURE // 2), Picture(PICTURE[:9, :, 0] // 2)), (200.0, 350.0))
    settings = {"size": (83, 46), "algorithm": "hybrid", "image": {"exposure": exposure}}
    assert agreement(*(make(scene, b, **settings) for b in (tested, "numpy"))) >= 0.999


@pytest.mark.parametrize("device", ["generic", "dlpc350", "plm-67"])
def test_painted_planes(tested, device):
    frames = [make("pattern:planes", b, size=(83, 46), device=device) for b in (tested, "numpy")]
    assert agreement(*frames) == 1


@pytest.mark.parametrize(
    "settings",
    [
        {"algorithm": {"name": "adaptive", "sets": 3}},
        {"algorithm": {"name": "adaptive", "sets": 2}, "optics": {"beam_diameter_mm": 0.8}},
        {"algorithm": {"name": "adaptive", "subframes": 3}},
        {"algorithm": {"name": "adaptive", "subframes": 3}, "optics": {"zernike": {4: 0.3}}},
        {"algorithm": {"name": "adaptive", "subframes": 3}, "optics": {"beam_diameter_mm": 0.8}},
        {"algorithm": {"name": "adaptive", "subframes": 3}, "image": {"exposure": "constant"}},
        {"algorithm": {"name": "adaptive", "subframes": 3}, "device": "dlpc350"},
        {"algorithm": {"name": "adaptive", "subframes": 2}, "device": "plm-67"},
    ],
)
def test_feedback(tested, settings):
    """One flipped bit changes the next aim a little, so the bar is lower."""
    frames = [make(PICTURE, b, size=(83, 46), **settings) for b in (tested, "numpy")]
    assert agreement(*frames) >= 0.99
