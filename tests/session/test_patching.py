"""Merge patches, and sessions written back as YAML."""

import pickle

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from holodrive import InputError, Session
from tests.session.parsing import parse_session

DEPTH = {"input": "pattern:grid", "depth": {"map": "d.png", "near_mm": 300, "far_mm": 900}}
LAYERS = [{"input": "pattern:spot", "distance_mm": 400}]


def test_mappings_merge_lists_are_replaced_and_null_resets():
    session = Session(
        algorithm={"name": "hybrid", "seed": 5, "sets": 2},
        image={"fit": "cover"},
        optics={"zernike": {4: 0.1, 5: 0.2}, "wavelengths_nm": [638, 520, 450]},
    )
    optics = {"zernike": {"4": None, "6": 0.3}, "wavelengths_nm": [405]}
    patched = session.patched({"algorithm": {"seed": None}, "image": None, "optics": optics})
    assert (patched.algorithm.name, patched.algorithm.seed, patched.algorithm.sets) == (
        "hybrid",
        0,
        2,
    )
    assert patched.image.fit == "contain"
    assert (patched.optics.zernike, patched.optics.wavelengths_nm) == ({5: 0.2, 6: 0.3}, (405,))
    assert (session.algorithm.seed, session.optics.zernike) == (5, {4: 0.1, 5: 0.2})


def test_a_shorthand_changes_one_key_of_its_section():
    session = Session(algorithm={"seed": 5}, device={"size": "48x32"}, source={"loop": True})
    new = session.patched({"algorithm": "OSPR", "device": "dlpc900", "source": "pattern:grid"})
    assert (new.algorithm.name, new.algorithm.seed) == ("ospr", 5)
    assert (new.device.profile, new.device.size) == ("dlpc900", (48, 32))
    assert (new.source.input, new.source.loop) == ("pattern:grid", True)


def test_a_new_picture_displaces_what_belonged_to_the_old_one():
    deep = Session(source=DEPTH)
    assert deep.patched({"source": "pattern:spot"}).source.depth is None
    assert deep.patched({"source": "pattern:grid"}) == deep
    assert deep.patched({"source": {"depth": {"far_mm": 700}}}).source.depth.near_mm == 300
    layered = deep.patched({"source": {"layers": LAYERS}})
    assert (layered.source.input, layered.source.depth) == (None, None)
    assert layered.patched({"source": "pattern:grid"}).source.layers == ()


@pytest.mark.parametrize(
    "patch", [[], "sttm", {"colour": None}, {"algorithm": 3}, {"source": {"depth": {"far_mm": 5}}}]
)
def test_bad_patches_are_refused(patch):
    with pytest.raises(InputError):
        Session(source=DEPTH).patched(patch)


def test_a_patch_may_name_a_file_that_does_not_exist(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert Session().patched({"source": "new.png"}).source.input == str(tmp_path / "new.png")


def test_sessions_compare_by_value(load):
    loaded, built = (
        load("optics: {zernike: {5: 1, 4: 2}}"),
        Session(optics={"zernike": {4: 2, 5: 1}}),
    )
    assert len({loaded, built, pickle.loads(pickle.dumps(loaded))}) == 1
    assert Session(algorithm={"shaping": True}) != Session(algorithm={"shaping": 1})


def test_written_yaml_is_plain_and_loads_from_another_folder(load, tmp_path, monkeypatch):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "d.png").touch()
    monkeypatch.chdir(tmp_path / "data")
    session = Session(source=DEPTH, device={"size": "48x32"})
    assert load(session.to_yaml()) == session
    plain = yaml.safe_load(session.to_yaml())
    assert (plain["version"], plain["device"]["size"]) == (1, [48, 32])


WORDS = st.text(max_size=12) | st.sampled_from(["null", "no", "~", "a: b #c", "x:\xa0y", "a\nb"])
PATCHES = st.fixed_dictionaries(
    {},
    optional={
        "source": WORDS.map("pattern:text:{}".format)
        | st.sampled_from([DEPTH, {"layers": LAYERS}]),
        "algorithm": st.fixed_dictionaries(
            {"seed": st.integers(0, 2**64 - 1), "shaping": st.booleans() | st.floats(0, 1)}
        ),
        "optics": st.fixed_dictionaries(
            {
                "zernike": st.dictionaries(
                    st.integers(1, 231), st.floats(-9, 9) | st.none(), max_size=3
                )
            }
        ),
        "output": st.fixed_dictionaries({"monitor": WORDS.filter(str.strip) | st.integers(0, 9)}),
    },
)


@settings(derandomize=True, max_examples=150, deadline=None)
@given(PATCHES, PATCHES)
def test_yaml_round_trips_and_patches_are_idempotent(first, second):
    session = Session().patched(first).patched(second)
    assert parse_session(session.to_yaml()) == session
    assert session.patched(second) == session
    assert Session().patched(session.model_dump(mode="json")) == session
