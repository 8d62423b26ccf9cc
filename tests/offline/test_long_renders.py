import os
import socket
import subprocess
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster
from PIL import Image

from holodrive import Session
from holodrive.offline import cluster, render
from holodrive.offline.journal import Journal
from holodrive.offline.tasks import Refresh, RenderSpec, Task
from holodrive.pipeline import Pipeline
from holodrive.targets.scene import Picture
from tests.offline.running import engine_frames, run, start
from tests.realtime.support import children_running, gone
from tests.sources.media import write_steps
from tests.waiting import eventually

pytestmark = pytest.mark.usefixtures("slides")

CLIP = ("render", "slides", "-o", "out.npy", "--set", "source.fps=20")
SHOWN = np.repeat([0, 1, 2], 3)


@pytest.fixture
def attempt(monkeypatch):
    """Render the clip, with Ctrl-C at frame `stop`, and return the frames that were computed."""
    make = Pipeline.frame

    def render(*flags, stop=None):
        computed = []

        def frame(engine, index):
            if index == stop:
                raise KeyboardInterrupt
            computed.append(index)
            return make(engine, index)

        with monkeypatch.context() as patch:
            patch.setattr(Pipeline, "frame", frame)
            run(*CLIP, *flags, status=0 if stop is None else 130)
        return computed

    return render


def journals():
    return list(Path().glob("*.partial/frames-*"))


def test_an_interrupted_render_goes_on_where_it_stopped(slides, attempt):
    attempt(stop=5)
    assert not Path("out.npy").exists()
    assert attempt() == [5, 6, 7, 8]
    np.testing.assert_array_equal(np.load("out.npy"), engine_frames(slides[SHOWN]))
    assert not journals()


def test_damaged_and_torn_frames_are_made_again(slides, attempt):
    attempt(stop=5)
    data = bytearray(journals()[0].read_bytes())
    data[100] ^= 1
    journals()[0].write_bytes(data[:-7])
    assert attempt() == [0, 4, 5, 6, 7, 8]
    np.testing.assert_array_equal(np.load("out.npy"), engine_frames(slides[SHOWN]))


def test_frames_of_an_edited_source_are_made_again(slides, attempt):
    attempt(stop=8)
    slides[1] = 255 - slides[1]
    Image.fromarray(slides[1]).save("slides/1.png")
    assert attempt() == [3, 4, 5, 8]
    np.testing.assert_array_equal(np.load("out.npy"), engine_frames(slides[SHOWN]))


def test_other_settings_start_afresh_and_destroy_nothing(attempt):
    attempt(stop=5)
    assert attempt("--seed", 1) == list(range(9))
    assert attempt() == [5, 6, 7, 8]


def test_an_edited_calibration_starts_afresh(attempt):
    np.save("map.npy", np.eye(3))
    attempt("--set", "optics.wavefront=map.npy", stop=5)
    np.save("map.npy", 2 * np.eye(3))
    assert attempt("--set", "optics.wavefront=map.npy") == list(range(9))


CARRIED = ("--algorithm", "adaptive", "--sets", 2, "--set", "algorithm.carry=true")


@pytest.fixture
def chunks_of_4(monkeypatch):
    monkeypatch.setattr(render, "CHUNK_FRAMES", 4)
    monkeypatch.setattr(render, "RUN_IN_FRAMES", 2)


def test_frames_that_depend_on_earlier_ones_resume_from_the_last_chunk(attempt, chunks_of_4):
    attempt(*CARRIED)
    unbroken = np.load("out.npy")
    attempt(*CARRIED, stop=6)
    assert attempt(*CARRIED) == [2, 3, 4, 5, 6, 7, 6, 7, 8]
    np.testing.assert_array_equal(np.load("out.npy"), unbroken)


def test_an_edited_picture_makes_again_the_frames_that_inherit_from_it(
    slides, attempt, chunks_of_4
):
    attempt(*CARRIED, stop=8)
    Image.fromarray(255 - slides[0]).save("slides/0.png")
    # It shows in frames 0 to 2, and the second chunk runs in on frames 2 and 3.
    assert attempt(*CARRIED) == [0, 1, 2, 3, 2, 3, 4, 5, 6, 7, 6, 7, 8]


@pytest.mark.parametrize("method", [CARRIED, ("--algorithm", "auto", "--steps", 1)])
def test_frames_that_depend_on_earlier_ones_are_the_same_from_several_jobs(method, chunks_of_4):
    flags = (*method, "--set", "source.loop=true", "--duration", 21 / 60, "--subframes", 4)
    run(*CLIP, *flags)
    serial = np.load("out.npy")
    run(*CLIP, *flags, "--jobs", 2)
    np.testing.assert_array_equal(np.load("out.npy"), serial)


def cut_short(path):
    os.truncate(path, path.stat().st_size // 2)


def overwrite(path):
    write_steps(path, 3, codec="ffv1")


@pytest.mark.parametrize(
    ("source", "victim", "harm", "words"),
    [
        ("clip.mkv", "clip.mkv", cut_short, "cut short"),
        ("clip.mkv", "clip.mkv", overwrite, "overwritten"),
        ("slides", "slides/2.png", cut_short, "cut short"),
        ("slides", "slides/2.png", Path.unlink, "moved or deleted"),
    ],
)
def test_a_source_that_changes_midway_fails_the_render(monkeypatch, source, victim, harm, words):
    write_steps(Path("clip.mkv"), 12, codec="ffv1")
    Path("out.npy").write_text("An earlier render")
    add = Journal.add

    def add_and_harm(journal, result):
        add(journal, result)
        if result.index == 0:
            harm(Path(victim))

    monkeypatch.setattr(Journal, "add", add_and_harm)
    error = run("render", source, "-o", "out.npy", "--set", "source.fps=60", status=1).stderr
    assert f"{Path(victim)} was" in error and words in error
    assert Path("out.npy").read_text() == "An earlier render"


def test_carry_is_nothing_to_an_algorithm_that_ignores_it(attempt):
    attempt("--set", "algorithm.carry=true", stop=5)
    assert attempt("--set", "algorithm.carry=true") == [5, 6, 7, 8]


@pytest.mark.parametrize("victim", ["parent", "worker"])
def test_killed_jobs_leave_no_process_and_resume_to_the_same_bits(slides, victim):
    arguments = ("render", "slides/0.png", "-o", "out.npy", "--jobs", 2)
    with start(*arguments, "--duration", 600, stderr=subprocess.PIPE, encoding="utf-8") as process:
        try:
            eventually(lambda: journals() and journals()[0].stat().st_size > 150_000)
            children = psutil.Process(process.pid).children(recursive=True)
            workers = children_running("holodrive.offline.processes", process.pid)
            (process if victim == "parent" else workers[0]).kill()
            errors = process.communicate(timeout=60)[1]
        finally:
            process.kill()
    eventually(lambda: all(map(gone, children)))
    assert victim == "parent" or (process.returncode == 1 and "process died" in errors)
    assert not Path("out.npy").exists()
    assert "Resumed" in run(*arguments[:-2], "--duration", 1).stderr
    np.testing.assert_array_equal(np.load("out.npy"), engine_frames([slides[0]] * 60))


def test_jobs_give_the_bits_of_a_serial_run(slides):
    run(*CLIP, "--jobs", 2)
    np.testing.assert_array_equal(np.load("out.npy"), engine_frames(slides[SHOWN]))


def test_a_task_carries_a_profile_and_its_table(slides):
    Path("table.csv").write_text("\n".join(str(6.2 * (level / 255) ** 2) for level in range(256)))
    Path("slm.yaml").write_text(
        "description: A test panel\nsize: [48, 36]\npitch_um: 8\n"
        "modulation: multilevel-phase\nphase_table: table.csv\n"
    )
    session = Session(device="slm.yaml", backend="numpy")
    expected, spec = engine_frames(slides[:1], session), RenderSpec.of(session)
    Path("table.csv").unlink()
    Path("slm.yaml").unlink()
    (result,) = cluster.render_task(spec, Task([Refresh(0, Picture(slides[0]), b"")]))
    np.testing.assert_array_equal(result.rgb, expected[0])


def test_a_scheduler_that_does_not_answer_is_reported(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_S", 0.2)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        assert "No Dask scheduler" in run(*CLIP, "--scheduler", address, status=1).stderr
    assert not list(Path().glob("out*"))


def test_a_cluster_that_loses_a_worker_and_has_no_files_gives_the_same_bits(slides, monkeypatch):
    np.save("map.npy", np.eye(3))
    shown = np.tile(SHOWN, 5)
    expected = engine_frames(slides[shown], Session(optics={"wavefront": "map.npy"}))
    local = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with local, Client(local, set_as_default=False) as client:
        first_workers = set(client.nthreads())
        victim = psutil.Process(next(iter(local.workers.values())).pid)
        add, added = Journal.add, []

        def add_and_sabotage(journal, result):
            add(journal, result)
            added.append(result.index)
            if len(added) == 1:
                Path("map.npy").unlink()
            if len(added) == 7:
                victim.kill()

        monkeypatch.setattr(Journal, "add", add_and_sabotage)
        flags = ("--set", "source.loop=true", "--set", "optics.wavefront=map.npy")
        run(*CLIP, *flags, "--duration", 0.75, "--scheduler", local.scheduler_address)
        eventually(lambda: first_workers - set(client.nthreads()))
    np.testing.assert_array_equal(np.load("out.npy"), expected)


def test_a_small_full_disk_is_described_in_a_unit_that_shows_it(monkeypatch):
    monkeypatch.setattr("shutil.disk_usage", lambda _: SimpleNamespace(free=20_000))
    # Nine frames of 48×36×3 bytes, twice over.
    assert "need 93.3 kB while rendering, and the disk has 20.0 kB" in run(*CLIP, status=2).stderr
