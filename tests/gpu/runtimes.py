"""Each way in which the tests run the GPU code."""

from unittest.mock import patch

import pytest

from holodrive.backends.opencl.fft.plan import Limits
from tests.cuda import standin
from tests.gpu.needs import need_gpu, need_opencl

GPUS = ["cuda-shimmed", "opencl", pytest.param("cuda", marks=pytest.mark.gpu)]

SMALL_GPU = Limits(local_bytes=32 << 10, threads=256)
"""The least that real GPUs offer a group. PoCL offers far more."""


def ready(name):
    """Yields the back end's name. `cuda-shimmed` is `cuda`, on the stand-in for CuPy."""
    if name == "cuda-shimmed":
        with standin.installed():
            yield "cuda"
    elif name == "opencl":
        need_opencl()
        with patch("holodrive.backends.opencl.programs.MOST", SMALL_GPU):
            yield name
    else:
        if name == "cuda":
            need_gpu()
        yield name
