"""The count of bytes in bench/gpu, against sums that can be done by hand."""

import shutil
import sys

import pytest

from bench.gpu.__main__ import counted
from tests.gpu.needs import need


@pytest.mark.skipif(sys.platform != "linux", reason="needs g++'s instrumentation")
def test_it_counts_what_the_kernels_touch_and_what_the_support_saves():
    need(shutil.which("g++"), "g++")
    settings = {"device": {"size": [64, 32]}, "image": {"window": [16, 2, 32, 8]}}
    cuda, opencl = (counted(backend, settings) for backend in ("cuda", "opencl"))
    plane, window = 8 * 64 * 32, 4 * 32 * 8
    assert cuda["FFT"] == 4 * plane
    assert cuda["randomize"] == pytest.approx(plane + window, abs=100)
    assert cuda["quantize"] == pytest.approx(plane + plane / 2, abs=300)
    # Half of the rows are lit, and 33 columns, which lie in 9 sectors of 4.
    assert opencl["FFT"] == (36 / 64 / 2 + 1 / 2 + 1 / 2 + 1) * plane
