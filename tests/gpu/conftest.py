import pytest

from tests.cuda.conftest import fake, tally  # noqa: F401
from tests.gpu.runtimes import GPUS, ready


@pytest.fixture(params=GPUS)
def gpu(request):
    """The name of each GPU back end in turn."""
    yield from ready(request.param)
