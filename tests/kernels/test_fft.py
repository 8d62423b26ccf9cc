import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from holodrive.kernels.jit import kernel
from holodrive.kernels.simd import sweeps
from holodrive.kernels.simd.fft import plan_for
from holodrive.kernels.simd.memory import aligned
from holodrive.kernels.simd.tiles import tiled, untiled


@kernel
def _sweep_tile(lines, sweep, tile):
    sweeps.swept(lines, 0, sweep, tile)


def swept(values, sweep):
    source, tile = tiled(values), aligned(sweep.plan.room, 2, 16)
    results = []
    for lines in source:
        _sweep_tile(lines, sweep, tile)
        results.append(tile[sweep.picks])
    return untiled(np.array(results), values.shape[1])


def noise(*shape):
    return np.random.default_rng(0).normal(size=(*shape, 2)) @ [1, 1j]


@pytest.mark.parametrize("length", [*range(2, 34), 97, 101, 202, 912, 1021, 1080, 1358, 8191, 8192])
def test_every_kind_of_length_matches_numpy(length):
    values, index = noise(length, 19), np.arange(length)
    result = swept(values, sweeps.forward(length, index, index))
    assert abs(result - np.fft.fft(values, axis=0)).max() < 1e-5 * np.sqrt(length)


@pytest.mark.parametrize("length", [2, 8, 32, 128, 192, 512, 1024, 1021])
def test_the_quickest_plan_is_the_same_transform(length):
    values, index, plan = noise(length, 3), np.arange(length), plan_for(length, quickest=True)
    result = swept(values, sweeps.Sweep(plan, index.astype(np.int32), plan.forward(index)))
    assert abs(result - np.fft.fft(values, axis=0)).max() < 1e-5 * np.sqrt(length)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.integers(2, 300), st.floats(0, 1), st.integers(-300, 300))
@example(103, 1.0, 5)
def test_a_padded_shifted_inverse_is_the_plain_sum(length, share, first):
    frequencies = first + np.arange(max(1, round(share * length)))
    values, positions = noise(len(frequencies), 3), np.arange(length)
    expected = np.exp(2j * np.pi * np.outer(positions, frequencies) / length) @ values
    result = swept(values, sweeps.inverse(length, frequencies, positions))
    assert abs(result - expected).max() < 1e-5 * np.sqrt(length)
