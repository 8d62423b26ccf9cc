"""Tools that these tests need. A missing one skips a test, but fails it in CI."""

import os
from importlib.util import find_spec

import pytest


def need(present, what):
    if present:
        return
    if os.environ.get("CI"):
        pytest.fail(f"CI must have {what}")
    pytest.skip(f"needs {what}")


def need_packages():
    found = find_spec("cupy") and find_spec("cuda") and find_spec("cuda.bindings")
    need(found, "CuPy and cuda-bindings, which tests/run.py installs")


def need_gpu():
    """A GPU that is there but fails the self-check is a failure, not a reason to skip."""
    from holodrive.backends.cuda.readiness import readiness

    cuda = readiness()
    if cuda.absent:
        pytest.skip(f"needs an NVIDIA GPU: {cuda.problem}")
    assert cuda.problem is None, cuda


def need_opencl():
    """PoCL will do. A device that fails the self-check is a failure too."""
    from holodrive.backends.opencl.readiness import looked_for, readiness

    opencl = readiness()
    need(not opencl.absent, "PyOpenCL and PoCL, which tests/run.py installs")
    assert opencl.problem is None, opencl
    return looked_for()
