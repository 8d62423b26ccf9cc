"""A downloaded session file works on the bench, and moves with its folder."""

import numpy as np
import pytest

from holodrive import Session
from tests.console.support import console_of, encoded
from tests.realtime.support import SIZE, noise


@pytest.mark.parametrize(("in_file", "saved"), [("1", 1), ("none", "auto"), ("auto", "auto")])
def test_a_rehearsal_is_saved_for_the_slm_with_its_paths_relative(tmp_path, in_file, saved):
    folder, elsewhere = tmp_path / "bench", tmp_path / "beam.npy"
    (folder / "art").mkdir(parents=True)
    (folder / "art/a b.png").write_bytes(encoded(noise((30, 20))[0]))
    np.save(folder / "flat.npy", np.zeros(SIZE[::-1]))
    np.save(elsewhere, np.ones(SIZE[::-1]))
    (folder / "run.yaml").write_text(
        f"""
        source: {{layers: [{{input: art/a b.png, distance_mm: 900}}]}}
        optics: {{wavefront: {{file: flat.npy, unit: waves}}, beam_map: '{elsewhere}'}}
        device: {{size: {list(SIZE)}}}
        backend: numpy
        output: {{monitor: {in_file}}}
        """
    )
    rehearsal = Session.load(folder / "run.yaml").patched({"output": {"monitor": "none"}})
    with console_of(rehearsal, session_file=folder / "run.yaml") as console:
        text = console.http.get("/api/session.yaml").text
    assert "beside run.yaml" in " ".join(text.replace("#", "").split())
    moved = folder.rename(tmp_path / "moved")
    (moved / "saved.yaml").write_text(text, "utf-8")
    expected = Session.load(moved / "run.yaml").patched({"output": {"monitor": saved}})
    assert Session.load(moved / "saved.yaml") == expected
