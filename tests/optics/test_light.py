"""The stages of the light model: their adjoints, their physics, and another array library."""

import array_api_strict as strict
import numpy as np
import pytest
from scipy import ndimage

from holodrive.optics.geometry import Lattice, Window
from holodrive.optics.light.crosstalk import CentralOrder, Crosstalk
from holodrive.optics.light.far_field import Diamonds, FarField
from holodrive.optics.light.panel import Modulation, Panel
from holodrive.optics.light.stage import Add, Chain, Multiply
from holodrive.optics.light.viewer import Intensity, Viewer

LATTICE = Lattice((26, 19), 8.0)
SHAPE = 2, 19, 26
GREYS = 2 * np.pi * np.arange(256) / 256


def noise(shape, kind, seed=0):
    real, imaginary = np.random.default_rng(seed).normal(size=(2, *shape))
    return real + 1j * imaginary if kind is complex else real


def uneven(crosstalk_px):
    return Panel(np.array([0.2, 2.9]), (0.8, 1.0), 0.1j, crosstalk_px)


# Each stage, and the kind of values that it takes.
STAGES = {
    "multiply": (Multiply(noise(SHAPE[1:], complex, 5)), complex),
    "add": (Add(0.3j), complex),
    "modulation": (Modulation((0.9, 0.2), (0.3, 1.4)), float),
    "crosstalk": (Crosstalk((0.5, 0.2)), float),
    "crosstalk wider than the panel": (Crosstalk((0, 4)), float),
    "central order": (Chain(Crosstalk((0, 0)), Modulation(), CentralOrder()), float),
    "diamonds": (Diamonds(), complex),
    "far field by FFT": (FarField(LATTICE, Window(3, 1, 20, 12), 2), complex),
    "far field by matrix": (FarField(LATTICE, Window(15, 2, 4, 3), 2), complex),
    "far field over the edge": (FarField(LATTICE, LATTICE.field.grown(2), 2), complex),
    "intensity": (Intensity(np.array([0.25, 0.75])), complex),
    "viewer": (Viewer(), float),
    "sharp viewer": (Viewer(0.3), float),
    "binary panel": (uneven((0, 0)).from_swings(), float),
    "binary panel with crosstalk": (uneven((0.4, 0.3)).from_swings(), float),
    "grey panel with crosstalk": (Panel(GREYS, None, 0.1, (0.4, 0.6)).from_phases(), float),
}


@pytest.mark.parametrize(("stage", "kind"), STAGES.values(), ids=STAGES)
def test_the_adjoint_gives_the_slope_that_a_small_change_shows(stage, kind):
    chain, given, change = Chain(stage), noise(SHAPE, kind), 1e-5 * noise(SHAPE, kind, 1)
    result, back = chain.trace(given)
    weights = noise(result.shape, complex if np.iscomplexobj(result) else float, 2)
    difference = (chain.forward(given + change) - chain.forward(given - change)) / 2
    expected = np.vdot(weights, difference).real
    assert np.vdot(back(weights), change).real == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(("stage", "kind"), STAGES.values(), ids=STAGES)
def test_another_array_library_gives_the_same(stage, kind):
    given = noise(SHAPE, kind)
    result, back = Chain(stage).trace(given)
    other, other_back = Chain(stage).trace(strict.asarray(given))
    assert np.allclose(np.from_dlpack(other), result, atol=1e-5)
    assert np.allclose(np.from_dlpack(other_back(other)), back(result), atol=1e-4)


@pytest.mark.parametrize("window", [Window(3, 1, 20, 12), Window(15, 2, 4, 3)])
def test_the_far_field_is_the_shifted_dft(window):
    aperture = noise(SHAPE, complex)
    whole = np.roll(np.fft.fft2(aperture, (38, 52), norm="ortho"), (18, 26), (1, 2))
    x, y, width, height = window
    expected = whole[:, 2 * y : 2 * (y + height) - 1, 2 * x : 2 * (x + width) - 1]
    assert np.allclose(abs(FarField(LATTICE, window, 2).forward(aperture)), abs(expected), 0, 1e-5)


def test_crosstalk_blurs_the_phase_along_each_axis_by_its_own_amount():
    levels = np.random.default_rng(0).integers(0, 256, (19, 26))
    fine = ndimage.gaussian_filter(
        GREYS[levels].repeat(3, 0).repeat(3, 1), (0.9, 1.8), mode="nearest"
    )
    down, across = np.fft.fftfreq(19), np.fft.fftfreq(26)
    rows, columns = np.rint(down * 19).astype(int), np.rint(across * 26).astype(int)
    expected = np.fft.fft2(np.exp(1j * fine))[np.ix_(rows, columns)]
    pixel = np.outer(*(1 + 2 * np.cos(2 * np.pi * f / 3) for f in (down, across)))
    light = Panel(GREYS, crosstalk_px=(0.6, 0.3)).light(levels)
    assert light.dtype == np.complex64
    assert np.allclose(abs(np.fft.fft2(light)) * pixel, abs(expected), atol=2e-3)


@pytest.mark.parametrize("crosstalk_px", [(0, 0), (0.01, 0.01)])
def test_a_pixel_with_next_to_no_crosstalk_gives_its_own_level(crosstalk_px):
    levels = np.random.default_rng(0).integers(0, 2, SHAPE)
    expected = np.array([0.8 * np.exp(0.2j), np.exp(2.9j)])[levels] + 0.1j
    panel = uneven(crosstalk_px)
    assert np.allclose(panel.light(levels), expected, atol=1e-5)
    assert np.allclose(panel.from_swings().forward(1.0 - 2 * levels), expected, atol=1e-5)


def test_phases_go_to_the_nearest_level_of_a_falling_curve_and_are_not_wrapped():
    panel = Panel(np.array([9.0, 6, 2, 0]))
    assert panel.levels_at(np.array([-3, 1.1, 6.5, 7.6, 20])).tolist() == [3, 2, 1, 0, 0]


@pytest.mark.parametrize("eye_px", [0.3, 0.5])
def test_the_viewer_dims_a_fringe_as_a_gaussian_does(eye_px):
    cycles_per_px = 0.6
    fringe = np.tile(np.cos(np.pi * cycles_per_px * np.arange(-20, 21)), (41, 1))
    expected = np.exp(-2 * (np.pi * eye_px * cycles_per_px) ** 2)
    assert Viewer(eye_px).forward(fringe)[20, 20] == pytest.approx(expected, rel=5e-3)
    assert Viewer(eye_px).perfect(np.ones((9, 11)))[6:11, 6:15] == pytest.approx(1, abs=1e-4)
