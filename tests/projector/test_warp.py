"""`image.warp` pulls a grid to its points, and each part of the picture keeps its light."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from holodrive import InputError, Session
from holodrive.optics import warp
from holodrive.system.optical_system import OpticalSystem
from holodrive.targets.scene import Picture
from tests.physics import agreement, centroid, crop, far_field, make, photo, signs

WINDOW = 30, 8, 180, 100
BARREL = [
    [[0.1, 0.2], [0.46, 0.05], [0.95, 0.1]],
    [[0.05, 0.5], [0.44, 0.55], [1.0, 0.5]],
    [[0.1, 0.8], [0.46, 0.95], [0.95, 0.9]],
]
SLANT = [[0.1, 0], [0.85, 0.1], [1, 1], [0, 1]]


def fitted(pixels, **image):
    image = {"window": WINDOW, "fit": "stretch", "transfer": "linear"} | image
    channel = OpticalSystem.of(Session(device={"size": (240, 230)}, image=image)).channels[0]
    return channel.resampler(Picture(pixels)).apply(pixels)


def patch(x, y, side=10):
    picture = np.zeros((100, 180), np.float32)
    picture[y - side // 2 : y + side // 2, x - side // 2 : x + side // 2] = 1
    return picture


def test_a_grid_point_lands_where_it_is_pulled_on_the_wall():
    image = {"window": WINDOW, "warp": BARREL}
    frame = make(patch(90, 50, 4), size=(240, 230), image=image)
    place = centroid(crop(far_field(signs(frame)), WINDOW)) + 0.5
    assert place == pytest.approx([0.44 * 180, 0.55 * 100], abs=0.4)


@pytest.mark.parametrize("keystone", [None, SLANT])
def test_each_part_of_the_picture_keeps_its_light(keystone):
    patches = [patch(x, y, 16) for x in (10, 90, 170) for y in (10, 50, 90)]
    lit = [fitted(one, warp=BARREL, keystone=keystone) for one in patches]
    areas = [one.sum() ** 2 / (one**2).sum() for one in lit]
    assert max(areas) > 2 * min(areas)
    assert np.ptp([one.sum() for one in lit]) < 0.03 * lit[0].sum()


def test_an_even_grid_changes_nothing():
    even = [[[x, y] for x in np.linspace(0, 1, 5)] for y in (0, 1)]
    picture = photo(180, 100).astype(np.float32)
    assert fitted(picture, warp=even) == pytest.approx(picture, abs=1e-4)


def test_the_back_ends_agree():
    sections = {"size": (240, 230), "image": {"window": WINDOW, "warp": BARREL, "keystone": SLANT}}
    assert agreement(*(make(photo(90, 50), one, **sections) for one in ("numpy", "cpu"))) > 0.9999


@settings(max_examples=6, deadline=None, derandomize=True)
@given(st.integers(2, 7), st.integers(2, 7), st.integers(0, 999))
def test_the_inverse_finds_every_grid_point(rows, columns, seed):
    even = np.stack(np.meshgrid(np.linspace(0, 1, columns), np.linspace(0, 1, rows)), axis=-1)
    shifts = np.random.default_rng(seed).uniform(-0.06, 0.06, even.shape) / [columns, rows]
    grid = 0.1 + 0.8 * even + shifts
    x, y, shrinking = warp.unpulled(grid, grid[..., 0], grid[..., 1])
    assert np.dstack([x, y]) == pytest.approx(even, abs=1e-3) and shrinking.min() > 0


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([], "at least two rows"),
        (BARREL[:1], "at least two rows"),
        ([BARREL[0], BARREL[1][:2]], "same number"),
        (BARREL[::-1], "top to bottom"),
        ([BARREL[0], [[0, 0.5], [0.99, 0.5], [1, 0.5]], BARREL[2]], "point 3 of row 2"),
        ([[[0, 0], [180, 0]], [[0, 1], [1, 1]]], "up to 1"),
    ],
)
def test_a_grid_that_cannot_be_meant_is_refused(rows, cause):
    with pytest.raises(InputError, match=f"image.warp.*{cause}"):
        Session(image={"warp": rows})


def test_a_picture_that_misses_every_pixel_is_refused():
    speck = [[[0, 0], [1e-3, 0]], [[0, 1e-3], [1e-3, 1e-3]]]
    with pytest.raises(InputError, match="smaller than a replay pixel"):
        make(photo(9, 9), size=(64, 48), image={"warp": speck})
