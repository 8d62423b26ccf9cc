from types import SimpleNamespace

import pytest

import holodrive
from tests.calibration.lab import Lab
from tests.cli.conftest import run  # noqa: F401
from tests.display.conftest import screen  # noqa: F401


@pytest.fixture(scope="session")
def done(tmp_path_factory):
    """One whole calibration of the plain `Lab`, and its files."""
    folder, lab, heard = tmp_path_factory.mktemp("calibration"), Lab(brightness=0.3), []
    file, exposures = folder / "bench.npz", folder / "exposures.npz"
    result = holodrive.calibrate(
        lab.session, lab, exposures=exposures, progress=lambda *news: heard.append(news)
    )
    result.save(file)
    session = lab.session.patched({"optics": {"calibration": str(file)}})
    return SimpleNamespace(
        lab=lab, result=result, file=file, exposures=exposures, heard=heard, session=session
    )


@pytest.fixture
def emulator(monkeypatch):
    """pypylon, with its emulator as the only transport layer, so that no network is searched."""
    pylon = pytest.importorskip("pypylon.pylon")
    monkeypatch.setenv("PYLON_CAMEMU", "1")
    layer = pylon.TlFactory.GetInstance().CreateTl("BaslerCamEmu")
    monkeypatch.setattr("holodrive.sources.cameras.pylon._transport", lambda *_: layer)
    return layer
