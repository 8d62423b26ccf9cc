import pytest

from tests.gpu.runtimes import GPUS, ready


@pytest.fixture(params=["numpy", "cpu", *GPUS])
def backend(request):
    """The name of each back end in turn."""
    yield from ready(request.param)


@pytest.fixture(params=["cpu", *GPUS])
def tested(request):
    """The same without the reference, which is held to physics rather than to itself."""
    yield from ready(request.param)
