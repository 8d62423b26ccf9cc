import json

import numpy as np
import pytest

from holodrive import Engine, InputError
from holodrive.calibration.report import zernike_terms
from holodrive.files.calibration import LaserRecord, load_calibration
from holodrive.optics.geometry import Lattice


def rewritten(done, folder, header=(), **arrays):
    content = dict(np.load(done.file))
    text = json.dumps(json.loads(content["header"].item()) | dict(header))
    np.savez(folder / "other.npz", **content | {"header": text} | arrays)
    return folder / "other.npz"


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"header": {"version": 3}}, "version 3.*Update"),
        ({"beam": np.ones((1, 3, 3))}, "damaged"),
        ({"beam": np.array([{}], object)}, "damaged"),
        ({"correction_waves": np.full((1, 120, 160), np.nan)}, "not finite"),
        ({"crosstalk_px": np.array([[1e6, 0.0]])}, "crosstalk_px is wrong"),
        ({"phases": np.zeros((1, 3))}, "amplitudes has the wrong shape"),
        ({"phases": np.zeros((1, 2))}, "levels are alike"),
        ({"vignetting": np.zeros((1, 25, 25))}, "vignetting is not above zero"),
        ({"field_area": np.zeros((1, 4))}, "field_area is empty"),
    ],
)
def test_a_file_that_cannot_be_trusted_is_refused(done, tmp_path, changes, words):
    with pytest.raises(InputError, match=words):
        load_calibration(rewritten(done, tmp_path, **changes))


def test_other_files_are_told_apart(done, tmp_path):
    np.savez(tmp_path / "map.npz", phase=np.ones(3))
    (tmp_path / "cut.npz").write_bytes(done.file.read_bytes()[:5000])
    wrong = {"map.npz": "no holodrive", "cut.npz": "damaged", done.exposures: "exposures file"}
    for name, words in wrong.items():
        with pytest.raises(InputError, match=words):
            load_calibration(tmp_path / name)


@pytest.mark.parametrize(
    ("device", "words"),
    [
        ({"size": (120, 160)}, "160×120"),
        ({"flip_x": True}, "mirrored"),
        ({"modulation": "binary-amplitude"}, "session has a DMD"),
    ],
)
def test_another_slm_is_refused(done, device, words):
    with pytest.raises(InputError, match=words):
        Engine(done.session.patched({"device": device}))


def test_another_laser_gets_the_same_optical_path_and_a_warning(done, caplog):
    Engine(done.session.patched({"optics": {"wavelengths_nm": 1064}})).close()
    assert "not measured at 1064 nm" in caplog.text
    waves = np.load(done.file)["correction_waves"][0]
    assert np.allclose(load_calibration(done.file).correction_waves(1064), waves / 2)


def test_the_report_gives_the_terms_that_a_session_would():
    lattice = Lattice((80, 60), 10.0)
    x, y = (np.arange(80) - 39.5) / 50, (29.5 - np.arange(60)[:, None]) / 50
    waves = 0.3 * 3**0.5 * (2 * x**2 + 2 * y**2 - 1) - 0.2 * 6**0.5 * 2 * x * y + 5 * x
    terms = zernike_terms(LaserRecord(532, waves, np.ones((60, 80)), None, 1), lattice)
    assert terms == pytest.approx(dict.fromkeys(terms, 0) | {4: 0.3, 5: -0.2}, abs=1e-6)
