import pytest

from tests.cuda import standin
from tests.cuda.standin import machine
from tests.gpu.needs import need_gpu


@pytest.fixture
def fake():
    """The stand-in, as the `cupy` module."""
    with standin.installed() as module:
        yield module


@pytest.fixture
def tally(fake):
    return machine.tally


@pytest.fixture(params=["stand-in", pytest.param("gpu", marks=pytest.mark.gpu)])
def cupy(request):
    """For tests that hold for a real GPU too."""
    if request.param == "stand-in":
        return request.getfixturevalue("fake")
    need_gpu()
    import cupy

    return cupy
