import pytest

from holodrive.display.base import Display


@pytest.fixture
def slides(monkeypatch):
    """Every frame that reaches the display."""
    loaded = []
    monkeypatch.setattr(Display, "load", lambda _self, display_frame: loaded.append(display_frame))
    return loaded
