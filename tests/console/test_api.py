"""The HTTP API, over a real socket."""

import hashlib
import json
import threading
from concurrent.futures import ThreadPoolExecutor

import jsonschema
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from holodrive import HolodriveError, InputError, Session
from holodrive.console.bodies import parse_patch
from holodrive.console.controls import Controls
from tests.console.support import console_of, encoded
from tests.realtime.support import noise, small, write_video
from tests.waiting import eventually

PICTURE = noise((30, 20))[0]


def test_a_patch_reaches_the_frames_whatever_type_it_claims(console):
    kinds = "application/json", "application/merge-patch+json", "application/x-www-form-urlencoded"
    for waves, kind in enumerate(kinds, 1):
        patch = {"optics": {"zernike": {"4": waves}}}
        reply = console.http.patch(
            "/api/session?wait=true", content=json.dumps(patch), headers={"Content-Type": kind}
        )
        assert reply.status_code == 200 and reply.json()["optics"]["zernike"] == {"4": waves}
        assert console.shows(small(source="pattern:grid", **patch))
    assert console.patch({"optics": {"zernike": {"4": None}}}).json()["optics"]["zernike"] == {}
    assert console.shows(small(source="pattern:grid"))


def test_the_session_can_be_read_and_sent_back(console):
    before = console.http.get("/api/session").json()
    assert before["device"]["size"] == [61, 43] and before["source"]["input"] == "pattern:grid"
    console.patch({"algorithm": {"name": "hybrid", "sets": 2}, "image": {"window": [1, 2, 9, 8]}})
    assert console.http.get("/api/status").json()["sets"] == 2
    assert console.patch(before).json() == before


def test_bad_patches_change_nothing(console):
    before = console.loop.session
    for body, words in [
        ('{"algorithm": {"seed": 5, "sets": 99}}', "algorithm.sets"),
        ('{"algoritm": "ospr"}', "Did you mean 'algorithm'"),
        ('{"image": {"window": [50, 0, 20, 20]}}', "reaches outside"),
        ('{"source": "pattern:gird"}', "Did you mean 'grid'"),
        ('{"output": {"monitor": 1}}', "cannot change"),
        ('{"optics": {"zernike": {"4": NaN}}}', "optics.zernike.4"),
        ('{"backend": "cpu", "backend": "numpy"}', "twice"),
        ('{"source": "pattern:text:\\ud800"}', "not JSON"),
        ('{"algorithm": {"seed": ' + "9" * 5000 + "}}", "not JSON"),
        ("[" * 50_000, "Nesting"),
        ("[1]", "JSON object"),
        ("", "not JSON"),
        (b"\xff\xff{", "not JSON"),
        ('{"device": {"size": [8192, 8192]}}', "too much"),
        ('{"device": {"size": [8192, 2]}}', "too much"),
        ('{"device": {"size": [1024, 1024]}, "algorithm": {"name": "optimize", "effort": 99}}',
         "effort"),
        ('{"device": {"size": [1024, 1024]}, "algorithm": {"name": "joint", "steps": 9999}}',
         "megapixels × steps"),
        ('{"device": {"size": [1024, 1024]}, "source": "pattern:spots:99x99"}', "× spots"),
    ]:  # fmt: skip
        reply = console.http.patch("/api/session", content=body)
        assert reply.status_code == 422 and words in reply.json()["error"], body[:80]
    assert console.loop.session is before and console.shows(before)


def test_a_back_end_that_cannot_start_is_a_refused_patch(console, monkeypatch):
    def no_driver(*_):
        raise HolodriveError("No driver.")

    monkeypatch.setattr("holodrive.pipeline.open_backend", no_driver)
    reply = console.patch({"backend": "cuda"})
    assert (reply.status_code, reply.json()["error"]) == (422, "No driver.")
    assert console.loop.session.backend == "numpy"


@settings(derandomize=True, max_examples=50, deadline=None, database=None)
@given(st.text('[]{}"\\a\n'), st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]))
def test_brackets_in_text_are_not_nesting(text, encoding):
    patch = {"source": text * 40}
    assert parse_patch(json.dumps(patch).encode(encoding)) == patch


def test_patches_that_pile_up_on_one_knob_build_one_engine(console, monkeypatch):
    controls, applied, release = Controls(console.loop), [], threading.Event()
    apply = console.loop.apply

    def slow_apply(session, **options):
        applied.append(session.algorithm.seed)
        release.wait(20)
        apply(session, **options)

    monkeypatch.setattr(console.loop, "apply", slow_apply)
    with ThreadPoolExecutor(8) as pool:
        calls = []
        for count, seed in enumerate([1, 2, -3, 4, 5, -6]):
            calls.append(pool.submit(controls.patch, {"algorithm": {"seed": seed}}))
            eventually(lambda count=count: applied and len(controls._waiting) == count)
        release.set()
    refused = [isinstance(call.exception(), InputError) for call in calls]
    assert refused == [False, False, True, False, False, True]
    assert applied == [1, 5] and console.loop.session.algorithm.seed == 5


def test_an_upload_stays_until_a_patch_names_the_source(console):
    data = encoded(PICTURE)
    label = console.upload(data, name="C:\\shots\\a.png").json()["upload"]
    assert label == {"name": "a.png", "sha256": hashlib.sha256(data).hexdigest()}
    assert console.shows(small(), PICTURE)
    console.patch({"image": {"window": [2, 2, 40, 12]}})
    assert console.shows(small(image={"window": [2, 2, 40, 12]}), PICTURE)
    assert console.upload(data[:200]).status_code == 422
    assert console.http.get("/api/status").json()["upload"] == label
    console.patch({"source": "pattern:grid", "image": None})
    assert console.shows(small(source="pattern:grid"))
    assert console.http.get("/api/status").json()["upload"] is None


def test_the_session_file_reproduces_the_frames(console, tmp_path):
    def downloaded():
        (tmp_path / "session.yaml").write_bytes(console.http.get("/api/session.yaml").content)
        return Session.load(tmp_path / "session.yaml")

    algorithm = {"name": "hybrid", "sets": "auto", "seed": 2**63 + 1}
    console.patch({"algorithm": algorithm, "optics": {"zernike": {"7": 1e-7, "11": 0.3}}})
    # On a busy machine, auto may step down between the two looks.
    eventually(lambda: console.shows(downloaded()))
    assert isinstance(downloaded().algorithm.sets, int)

    console.patch({"algorithm": {"sets": 2}})
    name = "größe #1 [光].png"
    console.upload(encoded(PICTURE), name=f"../{name}\n")
    with pytest.raises(InputError, match="no file"):
        downloaded()
    (tmp_path / name).write_bytes(encoded(PICTURE))
    assert console.shows(downloaded())
    assert "upload is not in" in (tmp_path / "session.yaml").read_text("utf-8")


def test_pause_holds_a_clip(tmp_path):
    clip = write_video(tmp_path / "clip.mkv", noise((32, 16), 8))
    with console_of(small(source={"input": str(clip), "loop": True})) as console:
        assert console.http.post("/api/pause").json()["paused"]
        console.loop.wait()
        held = console.loop.latest
        eventually(lambda: console.loop.latest.frame.index > held.frame.index + 10)
        assert np.array_equal(console.loop.latest.scene.pixels, held.scene.pixels)
        assert not console.http.post("/api/resume").json()["paused"]
        eventually(lambda: console.loop.latest.scene is not held.scene)


def test_the_openapi_description_fits_the_answers(console):
    description = console.http.get("/openapi.json").json()
    calls = {(method, path) for path, item in description["paths"].items() for method in item}
    assert calls >= {("get", "/api/status"), ("patch", "/api/session"), ("post", "/api/picture")}
    assert all(path.startswith("/api/") for _, path in calls)
    schemas = description["components"]["schemas"]
    named = json.dumps(description["paths"]).split("#/components/schemas/")[1:]
    assert {text.partition('"')[0] for text in named} == set(schemas)
    for name, path in [("Session", "session"), ("Status", "status"), ("Error", "nothing")]:
        answer = console.http.get(f"/api/{path}").json()
        jsonschema.validate(answer, schemas[name], jsonschema.Draft202012Validator)
        assert set(answer) >= set(schemas[name]["properties"])
