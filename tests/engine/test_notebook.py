"""The Python interface as someone at a prompt, in a notebook or under mypy meets it."""

import base64
import io
import pickle
import sys
from pathlib import Path

import numpy as np
import pytest
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import KernelManager
from PIL import Image

import holodrive
from holodrive import Engine, InputError, Session, simulate
from holodrive.rendered.reading import open_rendered

SMALL = Session(device={"size": (48, 32)}, backend="numpy", algorithm="ospr")


def frame_of(target="pattern:photo", session=SMALL):
    with Engine(session) as engine:
        engine.set_target(target)
        return engine.frame(3)


def test_public_objects_print_briefly_and_say_what_they_are():
    engine = Engine(SMALL)
    texts = {
        "Frame 3: 24 sub-frames of 48×32": frame_of(),
        "ospr for generic at 48×32, on numpy": engine,
        "PSNR": simulate(SMALL, "pattern:photo"),
        "Session(device={'size': [48, 32]}": SMALL,
        "500": holodrive.Spots(np.random.default_rng(0).random((500, 2))),
        "48×32": holodrive.Hologram(np.zeros((32, 48), bool)),
        "SimulatedBench": holodrive.SimulatedBench(SMALL),
    }
    for words, thing in texts.items():
        assert words in repr(thing) and len(repr(thing)) < 160 and " at 0x" not in repr(thing)
    engine.close()
    assert "closed" in repr(engine)


NOTEBOOK = """
import holodrive
session = holodrive.Session(device={"size": (192, 128)}, backend="numpy", source="pattern:photo")
display(holodrive.Engine(session).frame())
display(holodrive.simulate(session))
bench = holodrive.SimulatedBench(session, waves_rms=0.1, faults=holodrive.Faults(0, 0, 0, 0, 0))
display(holodrive.calibrate(session, bench.photograph))
"""


def test_frames_simulations_and_calibrations_are_pictures_in_a_real_kernel():
    manager, shown = KernelManager(), []
    command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    manager._kernel_spec = KernelSpec(argv=command)
    manager.start_kernel(cwd=Path(holodrive.__file__).parents[1])
    client = manager.client()
    try:
        client.start_channels()
        client.wait_for_ready(120)
        reply = client.execute_interactive(NOTEBOOK, output_hook=shown.append, timeout=300)
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
    assert reply["content"]["status"] == "ok", reply["content"]
    outputs = [one["content"]["data"] for one in shown if one["msg_type"] == "display_data"]
    pictures = [Image.open(io.BytesIO(base64.b64decode(one["image/png"]))) for one in outputs]
    assert len(pictures) == 3 and pictures[0].size == (192, 128)
    assert all(np.std(picture) > 10 for picture in pictures)
    assert all(len(one["text/plain"]) < 200 for one in outputs)


PROGRAM = """
import numpy as np
import holodrive
from holodrive import Engine, Session, Spots, simulate

session = Session(algorithm="joint", device={"size": (64, 48)}).patched({"algorithm.steps": 2})
with Engine(session, algorithm="ospr", window="full", size=(64, 48)) as engine:
    engine.set_target(Spots([(1, 2)], unit="um", powers=[0.1]))
    frame = engine.frame()
figures = simulate(session, np.ones((2, 2)), frame=frame, steps="auto").figures
total: float = figures["psnr_db"] + 1 + figures["laser_powers"][0] + frame.laser_power
Engine(algorithm="jiont")  # wrong
Engine(backend="cdua")  # wrong
Engine(fit="strech")  # wrong
Session(algorithm="jiont")  # wrong
Session(algoritm="joint")  # wrong
simulate(session, algorithm="jiont")  # wrong
simulate(session, stpes=3)  # wrong
figures["psnr_db"] + "dB"  # wrong
holodrive.Engin()  # wrong
Spots([(1, 2)], unit="mm")  # wrong
"""


def test_a_users_mypy_refuses_the_misspellings_and_nothing_else(tmp_path, monkeypatch):
    mypy = pytest.importorskip("mypy.api")
    (tmp_path / "program.py").write_text(PROGRAM)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mypy.ini").write_text(
        "[mypy]\nfollow_imports = silent\nignore_missing_imports = True\n"
        f"mypy_path = {Path(holodrive.__file__).parents[1]}\n"
        "[mypy-numba.*,cupy.*,matplotlib.*,av.*,rich.*,pyopencl.*]\nfollow_imports = skip\n"
    )
    report = mypy.run(["program.py"])[0]
    refused = {int(line.split(":")[1]) for line in report.splitlines() if ": error:" in line}
    wrong = {n for n, line in enumerate(PROGRAM.splitlines(), 1) if line.endswith("# wrong")}
    assert refused == wrong, report


@pytest.mark.parametrize("name", ["frame.png", "frame.BMP", "frame.npy", "frame.mkv"])
def test_a_saved_frame_plays_with_its_bits_and_laser_powers(name, tmp_path):
    frame = pickle.loads(pickle.dumps(frame_of(session=SMALL.patched({"source": "pattern:grid"}))))
    frame.save(tmp_path / name)
    with open_rendered(tmp_path / name) as rendered:
        [stored] = rendered.frames()
        assert np.array_equal(stored.rgb, frame.rgb)
        assert stored.laser_powers == pytest.approx(frame.laser_powers, rel=1e-4)
        assert rendered.session in (None, SMALL)  # The grid is not what it shows.
    with pytest.raises(InputError, match="Every bit counts"):
        frame.save(tmp_path / "frame.jpg")


def test_a_saved_session_moves_with_its_folder(tmp_path):
    (tmp_path / "old").mkdir()
    inside, outside = tmp_path / "old" / "größe.png", tmp_path / "beam.png"
    for path in inside, outside:
        Image.new("L", (4, 4), 200).save(path)
    session = SMALL.patched({"source": inside, "optics.beam_map": outside})
    session.save(tmp_path / "old" / "session.yaml")
    assert Session.load(tmp_path / "old" / "session.yaml") == session
    moved = (tmp_path / "old").rename(tmp_path / "new")
    assert Session.load(moved / "session.yaml") == session.patched({"source": moved / inside.name})
    with pytest.raises(InputError, match=r"\.yaml"):
        session.save(outside)


def test_patched_takes_dotted_keys_beside_nested_ones():
    dotted = {
        "algorithm": "joint",
        "algorithm.steps": 2,
        "optics.zernike.4": 1,
        "device.size": None,
    }
    nested = {"algorithm": {"name": "joint", "steps": 2}, "optics": {"zernike": {4: 1}}}
    assert SMALL.patched(dotted) == SMALL.patched(nested | {"device": {"size": None}})
    with pytest.raises(InputError, match=r"algorithm\.stpes.*steps"):
        SMALL.patched({"algorithm.stpes": 2})


def test_simulate_takes_the_engines_keywords_with_or_without_a_session():
    expected = simulate(SMALL, "pattern:photo").picture
    keywords = {"size": (48, 32), "backend": "numpy", "algorithm": "ospr"}
    for session in (), (Session(algorithm="sttm"),):
        assert np.array_equal(simulate(*session, "pattern:photo", **keywords).picture, expected)
    with pytest.raises(TypeError, match="stpes"):
        simulate(SMALL, "pattern:photo", stpes=2)


def test_a_frame_with_no_target_is_shown_and_not_judged():
    frame = frame_of()
    judged = simulate(SMALL, "pattern:photo", frame=frame)
    for view in simulate(SMALL, frame=frame), simulate(frame):
        assert np.array_equal(view.intensity, judged.intensity) and view.figures["psnr_db"] is None
    with pytest.raises(InputError, match="Give a target"):
        simulate(SMALL)
