import pytest

from tests.gpu.needs import need_opencl
from tests.gpu.runtimes import ready


@pytest.fixture
def device():
    """The OpenCL device in use, held to a small GPU's limits."""
    for _ in ready("opencl"):
        yield need_opencl()
