import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from holodrive import Session
from holodrive.optics.fitting import resized
from holodrive.system.optical_system import OpticalSystem
from holodrive.targets.scene import Picture

SIDES = st.integers(1, 60)


def fitted(pixels, size=(64, 64), pixel_aspect=1.0, **image):
    image = {"window": [4, 2, 30, 20], "transfer": "linear", **image}
    [channel] = OpticalSystem.of(
        Session().patched({"device": {"size": size}, "image": image})
    ).channels
    picture = Picture(np.asarray(pixels, np.float32), pixel_aspect)
    return channel.resampler(picture).apply(picture.pixels)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(SIDES, SIDES, SIDES, SIDES)
def test_resizing_keeps_flat_flat_and_symmetry_symmetric(a, b, c, d):
    assert resized(np.full((a, b), 0.3), (c, d)) == pytest.approx(0.3, rel=1e-5)
    picture = np.random.default_rng(0).random((a, b))
    turned = resized(picture[::-1, ::-1], (c, d))[::-1, ::-1]
    assert resized(picture, (c, d)) == pytest.approx(turned, abs=1e-5)
    assert np.array_equal(resized(picture, (a, b)), picture)


def test_a_fine_checkerboard_shrinks_to_half_the_light_not_half_the_value():
    light = fitted(np.indices((200, 300)).sum(axis=0) % 2, transfer="srgb")
    assert light == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize(
    ("transfer", "light"), [("srgb", 0.2140), ("linear", 0.5), ("amplitude", 0.25)]
)
def test_transfers(transfer, light):
    assert fitted(np.full((2, 3), 0.5), transfer=transfer) == pytest.approx(light, rel=1e-3)


def test_one_laser_shows_luminance():
    assert fitted([[[0, 1, 0]]], fit="stretch") == pytest.approx(0.7152)


def test_contain_and_cover():
    assert fitted(np.ones((7, 7))).sum(axis=0).tolist() == [0] * 5 + [20] * 20 + [0] * 5
    assert fitted(np.ones((7, 7)), pixel_aspect=0.5).sum() == pytest.approx(200)
    picture = np.random.default_rng(0).random((30, 30))
    assert fitted(picture, fit="cover") == pytest.approx(picture[5:25])


@pytest.mark.parametrize(
    ("image", "undo"),
    [
        ({"rotate": 90}, lambda p: np.rot90(p, 1)),
        ({"rotate": 180}, lambda p: np.rot90(p, 2)),
        ({"rotate": 270}, lambda p: np.rot90(p, 3)),
        ({"flip_x": True}, np.fliplr),
        ({"flip_y": True, "rotate": 90}, lambda p: np.rot90(np.flipud(p))),
    ],
)
def test_turns_are_clockwise_and_flips_follow_them(image, undo):
    shown = np.random.default_rng(0).random((20, 30))
    assert fitted(undo(shown), **image) == pytest.approx(shown)


def test_keystone_is_a_perspective():
    """The picture fills the trapezoid, and its middle lands where the diagonals cross."""
    image = {"window": [0, 0, 200, 100], "keystone": [[0.25, 0], [0.75, 0], [1, 1], [0, 1]]}
    picture = np.ones((101, 201))
    assert fitted(picture, (256, 256), fit="stretch", **image).sum() == pytest.approx(15000, 0.01)
    picture[:] = 0
    picture[47:54, 97:104] = 1
    light = fitted(picture, (256, 256), fit="stretch", **image)
    center = [(index * light).sum() / light.sum() + 0.5 for index in np.indices(light.shape)]
    assert center == pytest.approx([100 / 3, 100], abs=0.3)


@pytest.mark.parametrize("size", [(12, 8), (11, 9)])
def test_the_full_window_is_symmetric_about_the_zero_order(size):
    picture = np.random.default_rng(0).random(size[::-1])
    light = fitted(picture, size, window="full", fit="stretch")
    assert abs(np.fft.ifft2(np.fft.ifftshift(light)).imag).max() < 1e-7
    assert light[1:4] == pytest.approx(picture[1:4])
