import sys
import tempfile
from types import SimpleNamespace

import pytest

from tests.boards.fake import FakeBoard
from tests.cli.conftest import run  # noqa: F401


@pytest.fixture
def board(monkeypatch, tmp_path):
    """The only board that can be reached. Projections outside the test are not seen."""
    fake = FakeBoard()
    monkeypatch.setitem(sys.modules, "hid", fake)
    monkeypatch.setattr("holodrive.boards.setup.time", SimpleNamespace(sleep=fake.sleep))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return fake
