"""The kernels against NumPy, and what a projection needs of the solver."""

import numpy as np
import pytest

from holodrive import Session, Spots
from holodrive.algorithms.spots import fast_waves
from holodrive.algorithms.spots.foci import Foci
from holodrive.algorithms.spots.illumination import Illumination
from holodrive.algorithms.spots.waves import MatrixWaves
from holodrive.kernels.compiling import NotCompiled
from holodrive.kernels.pool import KernelPool
from holodrive.pipeline import Pipeline
from holodrive.system.optical_system import OpticalSystem
from tests.targets.support import SIZE, powers_at, scattered, signs, uniformity


def system_of(**sections):
    return OpticalSystem.of(Session().patched({"device": {"size": SIZE}, **sections}))


def both_ways(size, curvature, device):
    optics, random = {"beam_diameter_mm": 2, "zernike": {7: 0.1}}, np.random.default_rng(0)
    device = {"size": size, "profile": "hamamatsu-x15213", **device}
    laser = Illumination(system_of(device=device, optics=optics).channels[0], 0)
    foci = Foci(random.uniform(-0.3, 0.3, (9, 2)) * size, random.uniform(-1, 1, (9, 3)) * curvature)
    given = laser, foci, Foci(np.array([[9.0, 0]]), np.array([[3.0, 7, 0]])), lambda: None
    weights = np.exp(2j * np.pi * random.random(9)) / 4
    return fast_waves.FastWaves(*given, KernelPool()), MatrixWaves(*given), weights


def error(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)


@pytest.mark.parametrize("size", [(150, 101), (33, 64)])
@pytest.mark.parametrize("curvature", [0, (2, 2, 0.5), (500, 500, 0)])
def test_the_non_uniform_fft_is_the_matrix_product(size, curvature):
    fast, plain, weights = both_ways(size, curvature, {})
    light = np.exp(2j * np.pi * np.arange(256) / 256)
    pattern, other = (one.pattern(weights, 0.6, 16384) for one in (fast, plain))
    assert error(fast.fields(pattern, light), plain.fields(pattern, light)) < 1e-3
    assert np.mean(light[pattern] / light[other]).real > 0.97  # Their dithers differ.


@pytest.mark.parametrize("curvature", [0, (2, 2, 0.4)])
def test_crosstalk_and_its_gradient_are_the_light_models(curvature):
    fast, plain, weights = both_ways((150, 101), curvature, {"crosstalk_px": [0.6, 0.3]})
    found, expected = (one.traced(fast.pattern(weights, 0, 16384)) for one in (fast, plain))
    assert error(found.fields, expected.fields) < 0.004
    inner = np.s_[4:-4, 4:-4]
    assert error(found.gradient(weights)[inner], expected.gradient(weights)[inner]) < 0.03


def test_numpy_stands_in_while_the_kernels_compile(monkeypatch):
    def uncompiled(*_):
        raise NotCompiled(fast_waves.passes.measure, ())

    monkeypatch.setattr(fast_waves, "plan_for", uncompiled)
    xy = scattered(5)[0]
    with Pipeline(system_of(backend="numpy")) as numpy, Pipeline(system_of(backend="cpu")) as cpu:
        for one in numpy, cpu:
            one.set_target(Spots(xy, powers=0.02))
        assert powers_at(signs(numpy.frame().subframes), xy) == pytest.approx([0.02] * 5, rel=0.005)
        with pytest.raises(NotCompiled):
            cpu.frame()


@pytest.mark.parametrize("calls", [0, 2, 9, 30])
def test_an_abandoned_solve_changes_nothing(calls):
    xy, left = scattered(5)[0], [np.inf]

    def progress(_):
        left[0] -= 1
        if left[0] < 0:
            raise TimeoutError

    with Pipeline(system_of(backend="cpu"), progress) as pipeline:
        pipeline.set_target(Spots(xy))
        before, left[0] = pipeline.frame().rgb, calls
        pipeline.set_target(Spots(np.random.default_rng(0).uniform(0, 55, (10_000, 2))))
        with pytest.raises(TimeoutError):
            pipeline.frame()
        left[0] = 0  # Any new work would raise.
        pipeline.set_target(Spots(xy))
        assert np.array_equal(pipeline.frame().rgb, before)


def test_in_a_projection_a_late_move_starts_no_long_solve():
    xy = scattered(30)[0]
    with Pipeline(system_of(backend="cpu"), live=True) as pipeline:
        for step in 0, 0.5:
            pipeline.set_target(Spots(xy + step))
            moved = pipeline.frame()
        frames = [pipeline.frame() for _ in range(7)]
    assert [np.array_equal(one.rgb, moved.rgb) for one in frames] == [True] * 6 + [False]
    assert uniformity(powers_at(signs(frames[-1].subframes), xy + 0.5)) > 0.997
