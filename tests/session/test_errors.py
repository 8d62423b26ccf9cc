"""A bad session gets one message, with the file, line, key and remedy."""

import contextlib
import pickle

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from holodrive import InputError, Session
from holodrive.session import document
from holodrive.session.session import errors_located
from tests.session.parsing import parse_session


@pytest.fixture(params=[document.LOADER, yaml.SafeLoader], ids=["default", "python"])
def either_parser(request, monkeypatch):
    monkeypatch.setattr(document, "LOADER", request.param)


@pytest.mark.usefixtures("either_parser")
@pytest.mark.parametrize(
    ("text", "line", "key", "words"),
    [
        ("\nalgoritm: sttm", 2, "algoritm", "Did you mean 'algorithm'?"),
        ("Source: a", 1, "Source", "Did you mean 'source'?"),
        ("algorithm:\n  name: sttm\n  subframe: 3", 3, "algorithm.subframe", "'subframes'?"),
        ("algorithm:\nseed: 3", 2, "seed", "'seed' under 'algorithm'?"),
        ("device:\n  pitch: 8", 2, "device.pitch", "'pitch_um'?"),
        ("backend: cpu\n\nbackend: cpu", 3, "backend", "already on line 1"),
        ("optics:\n  zernike:\n    4: 1\n    04: 2", 4, "optics.zernike.04", "twice"),
        ("optics:\n  zernike: {0: 1}", 2, "optics.zernike.0", "from 1 up to 231"),
        ("optics:\n  zernike: {4: 0,5}", 2, "optics.zernike.5", "with a point"),
        ("algorithm: hybird", 1, "algorithm.name", "Did you mean 'hybrid'?"),
        ("algorithm:\n  sets: aut", 2, "algorithm.sets", "up to 24 or auto, not 'aut'"),
        ("algorithm:\n  subframes: 25", 2, "algorithm.subframes", "from 1 up to 24"),
        ("algorithm:\n  subframes: true", 2, "algorithm.subframes", "whole number"),
        ("algorithm:\n  subframes: 2.5", 2, "algorithm.subframes", "whole number"),
        ("algorithm:\n  seed: 12:30", 2, "algorithm.seed", "not '12:30'"),
        ("algorithm:\n  seed: 1e999", 2, "algorithm.seed", "whole number"),
        ("algorithm:\n  reseed: flase", 2, "algorithm.reseed", "Did you mean 'false'?"),
        ("device:\n  pitch_um: 13,6", 2, "device.pitch_um", "with a point"),
        ("device:\n  pitch_um: .nan", 2, "device.pitch_um", "Expected a number"),
        ("device:\n  size:\n  - 64\n  - 8193", 4, "device.size.1", "up to 8192"),
        ("device:\n  plane_order: G0-G8", 2, "device.plane_order", "'G0-G8' is not a plane"),
        ("device:\n  plane_order: RG R3", 2, "device.plane_order", "R3 comes twice"),
        ("image:\n  window: [1, 2, 3]", 2, "image.window", "4 numbers or full, not a list of 3"),
        ("image: cover", 1, "image", "keys with values"),
        ("image:\n  keystone: [[0,0], [0,1], [1,1], [1,0]]", 2, "image.keystone", "clockwise"),
        ("image:\n  keystone: [[0,0], [1,0], [.2,.2], [0,1]]", 2, "image.keystone", "convex"),
        ("optics:\n  wavelengths_nm: [450, 520, 638]", 2, "optics.wavelengths_nm", "red, green"),
        ("optics:\n  wavelengths_nm: 0.532", 2, "optics.wavelengths_nm.0", "from 100"),
        ("optics:\n  offsets_px: [[0, 0], [1, 1]]", 2, "optics.offsets_px", "1 in all, not 2"),
        ("optics:\n  beam_diameter_mm: 5\n  beam_map: b", 3, "optics.beam_map", "only one"),
        ("source:\n  layers:\n  - input: a", 3, "source.layers.0.distance_mm", "missing"),
        ("source:\n  layers:\n  - {input: 'camera:0', distance_mm: 5}", 3, "0.input", "live"),
        ("source:\n  input: a\n  layers: [{input: b, distance_mm: 5}]", 3, "layers", "Remove one"),
        ("source:\n  depth: {map: d, near_mm: 5, far_mm: 9}", 2, "source.depth", "`input`"),
        ("source:\n  depth:\n    map: d\n    near_mm: 9\n    far_mm: 9", 5, "far_mm", "more than"),
        ('source: "data\\new.png"', 1, "source.input", "single quotes"),
        ("source: patern:grid", 1, "source.input", "Did you mean 'pattern:grid'?"),
        ("source: rtsp://camera/1", 1, "source.input", "network address"),
        ("\noptics:\n  wavefront: LAB.yml", 3, "optics.wavefront", "Did you mean 'lab.yaml'?"),
        ("optics:\n  wavefront: .", 2, "optics.wavefront", "is a folder"),
        ("lasers: 3\nversion: 2", 2, "version", "Upgrade holodrive"),
        ('\nsource: "C:\\Users\\a.png"', 2, "", "single quotes"),
        ("image:\n\tfit: cover", 2, "", "spaces, not tabs"),
        ("image:\n  window: [1, 2\nbackend: cpu\n", 2, "", "not valid YAML"),
        ("backend: cpu\n---\nbackend: numpy", 3, "", "second document"),
        ("backend: !!python/name:os.getcwd", 1, "", "not supported"),
        ("a: &a [*a]", 1, "", "no earlier, complete anchor"),
    ],
)
def test_errors_point_at_their_cause(load, text, line, key, words):
    with pytest.raises(InputError) as caught:
        load(text)
    message = str(caught.value)
    assert f"lab.yaml, line {line}: " in message
    assert f"{key}: " in message
    assert words in message
    assert "\n" not in message


def multiplying_aliases():
    lines = [f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 10)}]" for n in range(1, 12)]
    return "\n".join(["a0: &a0 [x]", *lines])


def deepening_aliases():
    return "\n".join(["a0: &a0 [x]", *(f"a{n}: &a{n} [*a{n - 1}]" for n in range(1, 99))])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        pytest.param("#" * 1_000_001, "limit of 1,000,000 bytes", id="long"),
        pytest.param(multiplying_aliases(), "aliases expanded", id="aliases"),
        pytest.param("a: [" + "1," * 400_000 + "]", "20,000 keys and values", id="many"),
        pytest.param("source: " + "a/" * 3000, "4,096 characters", id="long-path"),
        pytest.param("a: " + "[" * 100_000, "limit of 32 levels", id="deep"),
        pytest.param(deepening_aliases(), "limit of 32 levels", id="deep-aliases"),
        pytest.param(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file", id="binary"),
        pytest.param("source: \x1b[2J", "control character", id="escape"),
        pytest.param("- a\n- b", "Expected keys with values", id="list"),
    ],
)
def test_files_that_cannot_be_sessions(load, content, words):
    with pytest.raises(InputError, match=f"lab.yaml.*{words}"):
        load(content)


def test_a_file_at_the_limit_loads(load):
    assert load("backend: cpu\n".ljust(1_000_000, "#")).backend == "cpu"


def test_a_missing_session_file(tmp_path):
    (tmp_path / "bench.yaml").touch()
    with pytest.raises(InputError, match=r"no file .*bench\.yml\. Did you mean 'bench\.yaml'"):
        Session.load(tmp_path / "bench.yml")


@pytest.mark.parametrize(
    ("arguments", "key"),
    [
        ({"algorithm": {"seed": True}}, "algorithm.seed"),
        ({"image": {"rotate": False}}, "image.rotate"),
        ({"device": {"pitch_um": float("nan")}}, "device.pitch_um"),
        ({"output": {"monitor": -1}}, "output.monitor"),
        ({"optics": {"offsets_px": [[0, 0]] * 2}}, "optics.offsets_px"),
        ({"size": (64, 64)}, "size"),
    ],
)
def test_python_callers_get_the_same_errors(arguments, key):
    with pytest.raises(InputError, match=f"^{key}: ") as caught:
        Session(**arguments)
    assert pickle.loads(pickle.dumps(caught.value)).key == key


def test_later_errors_point_to_the_line_until_the_key_is_patched(load):
    session = load("backend: cpu\nimage:\n  window: [1, 2, 3, 4]")
    error = InputError("Too far.", "image.window")
    located = locate(session, error)
    assert str(located).endswith("lab.yaml, line 3: image.window: Too far.")
    assert str(locate(session, located)) == str(located)
    assert str(locate(session.patched({"image": {"fit": "cover"}}), error)) == str(located)
    moved = session.patched({"image": {"window": "full"}})
    assert str(locate(moved, error)) == "image.window: Too far."


FRAGMENTS = [*"[]{},:-#&*!|>'\"\\~?\n\t .a10", ": ", "\n  ", "source", "size", "device", "<<", "*a"]


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.lists(st.sampled_from(FRAGMENTS), max_size=14).map("".join))
def test_any_text_is_read_or_refused(text):
    with contextlib.suppress(InputError):
        assert isinstance(parse_session(text), Session)


def locate(session, error):
    with pytest.raises(InputError) as caught, errors_located(session):
        raise error
    return caught.value
