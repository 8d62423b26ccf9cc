import sys
import warnings

import pytest

from tests.calibration.conftest import emulator  # noqa: F401


@pytest.fixture
def slmsuite(monkeypatch):
    """The real package, on the processor: it takes a GPU whenever CuPy imports."""
    monkeypatch.setitem(sys.modules, "cupy", None)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="slmsuite")
        yield pytest.importorskip("slmsuite")
