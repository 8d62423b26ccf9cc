"""What the previews show, and that they cost nothing unless someone looks."""

import io
import threading

import numpy as np
from PIL import Image

from holodrive.console.preview_client import PRIORITY, PreviewClient, PreviewJob
from holodrive.console.preview_worker import answers
from holodrive.console.previews import Previews
from holodrive.realtime.loop import Loop
from holodrive.targets.scene import Picture
from tests.console.support import encoded, preview_workers
from tests.realtime.support import made_offline, running, small
from tests.waiting import eventually

LEFT_LIT = np.repeat(np.uint8([[255, 0]]), 20, axis=1).repeat(12, axis=0)
GRID = np.tile(np.uint8([255, 255, 255, 0, 0, 0]), (16, 8))


def test_the_replay_is_of_the_frames_and_comes_from_a_process_of_its_own(console):
    def replay(view):
        reply = console.http.get("/api/replay.png", params={"view": view})
        return np.asarray(Image.open(io.BytesIO(reply.content)).resize((61, 43)), float)

    console.patch({"image": {"window": [4, 4, 40, 12], "fit": "stretch"}})
    console.http.post("/api/picture", content=encoded(LEFT_LIT))
    console.http.get("/api/status")
    assert not preview_workers()
    picture, field = replay("picture"), replay("field")
    assert picture[:, :28].mean() > 2 * picture[:, 33:].mean()
    window, twin, dark = field[5:15, 5:23], field[28:38, 38:56], field[28:38, 5:23]
    assert min(window.mean(), twin.mean()) > 2 * dark.mean()
    assert console.http.get("/api/replay.png?view=wall").status_code == 422

    (process,) = preview_workers()
    assert process.environ()["HOLODRIVE_THREADS"] == "1" and PRIORITY == "idle"
    process.kill()
    console.patch({"source": "pattern:white"})
    assert console.http.get("/api/replay.png").status_code == 503
    assert replay("target").min() > 200


def test_a_replay_that_gets_no_processor_time_is_an_error(console, monkeypatch):
    released = threading.Event()
    monkeypatch.setattr("holodrive.console.api.WAIT_S", 0.05)
    monkeypatch.setattr(PreviewClient, "simulate", lambda *_: released.wait(20) and [])
    reply = console.http.get("/api/replay.png")
    released.set()
    assert reply.status_code == 503 and "close other programs" in reply.json()["error"]


def watch_for_frames(previews, loop, count):
    last = loop.latest.frame.index + count
    eventually(lambda: not previews.watch() and loop.latest.frame.index > last)


def test_a_still_is_simulated_once_for_each_change_that_is_watched(jobs):
    with running(Loop(small(source="pattern:grid"))) as loop:
        previews = Previews(loop)
        watch_for_frames(previews, loop, 10)
        for seed in 1, 2:
            loop.apply(loop.session.patched({"algorithm": {"seed": seed}}))
            loop.wait()
        watch_for_frames(previews, loop, 10)
    assert [job.session.algorithm.seed for job in jobs] == [0, 2]


def test_a_still_is_simulated_again_when_it_has_improved(jobs, monkeypatch):
    monkeypatch.setattr("holodrive.console.previews._LEAST_REST_S", 0)
    with running(Loop(small(source="pattern:grid"))) as loop:
        previews, status = Previews(loop), loop.status
        watch_for_frames(previews, loop, 2)
        monkeypatch.setattr(loop, "status", lambda: status() | {"method": "a better one"})
        eventually(lambda: not previews.watch() and len(jobs) == 2)


def test_video_rests_between_previews(jobs, monkeypatch):
    monkeypatch.setattr("holodrive.console.previews._LEAST_REST_S", 1000)
    with running(Loop(small(source="pattern:orbit"))) as loop:
        previews = Previews(loop)
        watch_for_frames(previews, loop, 20)
        assert len(jobs) == 1
        loop.pause()
        loop.wait()
        watch_for_frames(previews, loop, 2)
        assert jobs[-1].scene is loop.latest.scene is not jobs[0].scene


def test_a_preview_that_a_change_overtakes_is_given_up(monkeypatch):
    given_up = threading.Event()
    monkeypatch.setattr(PreviewClient, "simulate", lambda *_: given_up.wait(20) and [])
    monkeypatch.setattr(PreviewClient, "give_up", lambda _: given_up.set())
    with running(Loop(small(source="pattern:grid"))) as loop:
        previews = Previews(loop)
        eventually(lambda: previews.watch() and loop.latest.frame.index > 10)
        assert not given_up.is_set()
        loop.show(Picture(LEFT_LIT), wait=True)
        assert previews.watch() and given_up.is_set()


def test_a_quick_look_comes_first_even_if_the_rest_is_given_up():
    job = PreviewJob(small(), Picture(LEFT_LIT), made_offline(small(), LEFT_LIT), quick_first=True)
    quick, full = answers(job, given_up=lambda: False)
    assert quick.quick and not quick.figures and not full.quick and full.figures["psnr_db"] > 5
    for simulated in quick, full:
        picture = np.asarray(Image.open(io.BytesIO(simulated.pngs["picture"])), float)
        left, right = np.array_split(picture, 2, axis=1)
        assert left.mean() > 1.5 * right.mean()
    assert list(answers(job, given_up=lambda: True)) == [quick, None]


def test_through_a_bench_a_wrong_correction_blurs_the_picture():
    def psnr_db(focus, through):
        session = small(optics={"zernike": {4: focus}})
        frame = made_offline(session, GRID)
        (full,) = answers(PreviewJob(session, Picture(GRID), frame, False, through), lambda: False)
        return full.figures["psnr_db"]

    assert psnr_db(2, None) > psnr_db(2, "simulated") + 2
