"""What the console has changed outlasts a saved file and the end of the run."""

import shlex
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from holodrive import Session, Spots
from holodrive.cli.flags import FLAGS, shared_flags
from holodrive.console import history
from holodrive.console.changes import describe_changes
from holodrive.console.history import History, HistoryEntry
from holodrive.console.uploads import Upload
from holodrive.session.session import patch_session
from holodrive.targets.scene import Picture
from tests.console.support import console_of
from tests.realtime.support import small


def with_flags(session, line):
    """The session as the command line would make it from these flags."""
    words = shlex.split(line)
    assert set(words[::2]) <= {"--set"}
    apply = shared_flags(lambda overrides: patch_session(session, overrides, {}))
    return apply(assignments=words[1::2], **dict.fromkeys(FLAGS))


def test_the_flags_printed_at_the_end_bring_the_changes_back(capsys):
    first = small(source="pattern:grid", optics={"zernike": {5: 1}}, algorithm={"seed": 1})
    with console_of(first) as console:
        for patch in [
            {"optics": {"zernike": {"4": 1e-7, "5": None}, "distance_mm": 800}},
            {"image": {"window": [1, 2, 30, 12], "flip_x": True}, "algorithm": {"seed": None}},
            {"source": "pattern:text:it's 5: #1" + " $5" * (sys.platform != "win32")},
        ]:
            assert console.patch(patch).status_code == 200
        last = console.loop.session
    _, flags = capsys.readouterr().out.splitlines()
    assert with_flags(first, flags) == last


def test_an_upload_is_named_and_placed_spots_are_listed():
    old, new = (Session(algorithm={"shaping": shaping}) for shaping in (1, True))
    upload = Upload(Spots([[3, 4.25], [9, 2]], z_mm=[500, np.inf]), "spots.csv", "")
    flags, note, _, *table = describe_changes(old, HistoryEntry(new, upload), False).splitlines()
    assert flags == "--set algorithm.shaping=true" and "spots.csv" in note
    assert table == ["x,y,intensity,z_mm", "3,4.25,1,500", "9,2,1,inf"]


def test_nothing_is_printed_if_nothing_has_changed(capsys):
    with console_of(small()) as console:
        console.patch({"algorithm": {"seed": 3}})
        console.http.post("/page/history/revert")
    assert not capsys.readouterr().out


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(st.text("a é'\"$`%\\#:,[\n\x1b\u2028光", min_size=1, max_size=8))
def test_any_words_survive_the_shell(words):
    changed = Session().patched({"source": f"pattern:text:{words}."})
    line = describe_changes(Session(), HistoryEntry(changed), windows=False)
    assert line.isprintable() and with_flags(Session(), line) == changed


@pytest.mark.parametrize("words", ['"hi"', "$5", "%PATH%", "a`b", "end\\"])
def test_windows_gets_only_quotes_that_both_of_its_shells_read_alike(words):
    patch = {"image": {"window": [1, 2, 3, 4]}, "source": f"pattern:text:{words}"}
    flags, note = describe_changes(
        Session(), HistoryEntry(Session().patched(patch)), True
    ).splitlines()
    assert flags == '--set "image.window=[1, 2, 3, 4]"'
    assert "source.input" in note and note.endswith(words)


def test_saving_the_file_says_what_it_replaces_and_can_be_undone(console, jobs):
    console.patch({"optics": {"zernike": {"4": 0.25}}})
    aligned, saved = console.loop.session, small(source="pattern:spot")
    console.loop.apply(saved)
    state = console.http.get("/page/state").json()
    assert not state["history"]["changes"]
    assert "optics.zernike.4=0.25" in state["status"]["warnings"][-1]
    for move, session in ("undo", aligned), ("revert", saved):
        console.http.post(f"/page/history/{move}")
        console.loop.wait()
        assert console.shows(session)


def test_undo_keeps_a_limited_number_of_steps_and_of_uploaded_bytes(monkeypatch):
    monkeypatch.setattr(history, "STEPS", 5)
    monkeypatch.setattr(history, "UPLOADED_BYTES", 250)
    uploads = [Upload(Picture(np.zeros((10, 10), np.uint8)), "", "") for _ in range(8)]
    same_picture = new_pictures = History(HistoryEntry(Session()))
    for seed, upload in enumerate(uploads):
        same_picture = same_picture.after(
            HistoryEntry(Session(algorithm={"seed": seed}), uploads[0])
        )
        new_pictures = new_pictures.after(HistoryEntry(Session(), upload))
    assert [step.session.algorithm.seed for step in same_picture.past] == [6, 5, 4, 3, 2]
    assert [step.upload for step in new_pictures.past] == [uploads[6], uploads[5]]
