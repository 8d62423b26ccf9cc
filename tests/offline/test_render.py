import json
import os
from pathlib import Path

import av
import numpy as np
import pytest
from PIL import Image

from holodrive.errors import HolodriveError, InputError
from holodrive.files.atomic import replacing
from holodrive.files.pictures.writing import write_picture
from holodrive.rendered.reading import open_rendered
from tests.offline.running import SIZE, engine_frames, run
from tests.sources.media import play, write_steps, write_video

pytestmark = pytest.mark.usefixtures("slides")


def names(folder="."):
    return sorted(path.name for path in Path(folder).iterdir())


@pytest.mark.parametrize("name", ["out.png", "OUT.BMP"])
def test_a_picture_holds_frame_zero(slides, name):
    run("render", "slides", "-o", name, "--seed", 5)
    np.testing.assert_array_equal(Image.open(name), engine_frames(slides[:1], seed=5)[0])
    assert set(names()) == {name, "slides"}


def test_each_refresh_shows_the_picture_then_due_with_fresh_phases(slides):
    run("render", "slides", "-o", "out.npy", "--set", "source.fps=24")
    frames = np.load("out.npy")
    np.testing.assert_array_equal(frames, engine_frames(slides[[0, 0, 0, 1, 1, 2, 2, 2]]))
    assert (frames[0] != frames[1]).mean() > 0.5


def test_a_source_faster_than_the_device_drops_pictures(slides):
    run("render", "slides", "-o", "out.npy", "--set", "source.fps=120")
    np.testing.assert_array_equal(np.load("out.npy"), engine_frames(slides[[0, 2]]))


def test_timestamps_rounded_to_milliseconds_still_match_refreshes_one_to_one():
    frames = [av.VideoFrame.from_ndarray(np.eye(6, 8, n, np.uint8), "gray") for n in range(7)]
    clip = write_video(Path("clip.mkv"), frames, rate=60, codec="ffv1")
    run("render", clip, "-o", "out.npy")
    expected = engine_frames(item.scene for item in play(clip))
    np.testing.assert_array_equal(np.load("out.npy"), expected)


@pytest.mark.parametrize(
    ("arguments", "count"),
    [
        (["slides/0.png"], 1),
        (["slides/0.png", "--duration", 0.1], 6),
        (["pattern:orbit", "--duration", 0.1, "--set", "device.refresh_hz=120"], 12),
        (["slides", "--set", "source.fps=60", "--duration", 0.1], 3),
        (["slides", "--set", "source={fps: 60, loop: true}", "--duration", 0.1], 6),
        (["slides", "--set", "source={fps: 60, loop: true}"], 3),
    ],
)
def test_length(arguments, count):
    run("render", *arguments, "-o", "out.npy")
    assert len(np.load("out.npy")) == count


@pytest.mark.parametrize("size", [SIZE, (37, 23)])
def test_matroska_is_exact_for_any_reader_and_holds_its_settings(size):
    flags = ["--size", "{}x{}".format(*size), "--seed", 2**63, "--set", "device.refresh_hz=59.94"]
    for name in ("out.npy", "out.mkv"):
        run("render", "pattern:text:λ", "-o", name, "--duration", 0.1, *flags)
    with av.open("out.mkv") as container:
        header = json.loads(container.metadata["HOLODRIVE"])
        assert float(container.streams.video[0].average_rate) == pytest.approx(59.94, abs=1e-3)
        frames = [frame.to_ndarray(format="rgb24") for frame in container.decode(video=0)]
    np.testing.assert_array_equal(frames, np.load("out.npy"))
    assert (header["format"], header["session"]["algorithm"]["seed"]) == (1, 2**63)
    with open_rendered("out.mkv") as rendered:
        assert (rendered.size, rendered.count, rendered.refresh_hz) == (size, 6, 59.94)
        assert rendered.session.source.input == "pattern:text:λ"
        np.testing.assert_array_equal([*rendered, *rendered], frames * 2)


@pytest.mark.parametrize("name", ["out.png", "out.bmp", "out.npy"])
def test_other_formats_read_back(slides, name):
    run("render", "slides/0.png", "-o", name)
    with open_rendered(name) as rendered:
        assert (rendered.size, rendered.count) == (SIZE, 1)
        assert (rendered.session is not None) == (name == "out.png")
        np.testing.assert_array_equal(list(rendered), engine_frames(slides[:1]))


def test_files_that_may_have_lost_bits_are_refused():
    write_steps(Path("lossy.mkv"), 2)
    write_steps(Path("yuv.mkv"), 2, codec="ffv1")
    write_picture("lossy.jpg", np.zeros((4, 6, 3), np.uint8))
    write_picture("future.png", np.zeros((4, 6, 3), np.uint8), {"HOLODRIVE": '{"format": 2}'})
    np.save("floats.npy", np.zeros((4, 6, 3)))
    run("render", "pattern:grid", "-o", "cut.mkv", "--duration", 0.1)
    os.truncate("cut.mkv", 20_000)
    for name, message in {
        "lossy.mkv": "lossy",
        "yuv.mkv": "lossy",
        "lossy.jpg": "lossy",
        "future.png": "Upgrade",
        "floats.npy": "not uint8",
        "cut.mkv": "truncated",
    }.items():
        with pytest.raises(InputError, match=message), open_rendered(name):
            pass


def test_a_hole_in_a_rendered_clip_is_reported():
    run("render", "pattern:grid", "-o", "out.mkv", "--duration", 0.1)
    with Path("out.mkv").open("r+b") as file:
        file.seek(12_000)
        file.write(bytes(6_000))
    with pytest.raises(HolodriveError, match="Render it again"), open_rendered("out.mkv") as frames:
        list(frames)


def read_planes(folder):
    images = [Image.open(path) for path in sorted(Path(folder).glob("*.bmp"))]
    assert {image.mode for image in images} == {"1"}
    return np.array(images)


def test_planes_are_numbered_in_the_order_shown_and_replace_an_earlier_export(slides):
    run("render", "slides", "-o", "planes", "--duration", 0.05)
    run("render", "slides", "-o", "planes", "--duration", 0.03, "--subframes", 10)
    assert names("planes") == [*(f"{number:04}.bmp" for number in range(20)), "holodrive.json"]
    frames = engine_frames(slides[[0, 0]], subframes=10)
    expected = [rgb[..., k // 8] >> k % 8 & 1 for rgb in frames for k in range(10)]
    np.testing.assert_array_equal(read_planes("planes"), expected)


def test_planes_follow_the_devices_order_and_dc_balance(slides):
    device = "device={plane_order: GRB, dc_balance: true}"
    run("render", "slides/0.png", "-o", "balanced.v2/", "--set", device)
    run("render", "slides/0.png", "-o", "plain", "--subframes", 12)
    np.testing.assert_array_equal(read_planes("balanced.v2")[::2], read_planes("plain"))
    np.testing.assert_array_equal(read_planes("balanced.v2")[1::2], ~read_planes("plain"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["pattern:grid", "-o", "out.jpg"], "Every bit counts"),
        (["pattern:grid", "-o", "nowhere/out.png"], "no folder"),
        (["pattern:grid", "-o", "slides"], "holds other files"),
        (["slides/0.png", "-o", "slides/../slides/0.png"], "is an input"),
        (["pattern:grid", "-o", "planes", "--device", "hamamatsu-x15213"], "grey levels"),
        (["pattern:orbit", "-o", "out.mkv"], "--duration"),
        (["pattern:grid", "-o", "out.mkv", "--duration", "nan"], "--duration"),
        (["pattern:grid", "-o", "out.mkv", "--duration", "0"], "--duration"),
        (["pattern:grid", "-o", "out.png", "--duration", "1"], "one frame"),
        (["pattern:grid", "-o", "out.mkv", "--duration", 1e6, "--size", "999x999"], "B free"),
    ],
)
def test_mistakes_are_refused_and_leave_nothing(arguments, message):
    assert message in run("render", *arguments, status=2).stderr
    assert (names(), names("slides")) == (["slides"], ["0.png", "1.png", "2.png"])


def test_a_denied_folder_is_refused_at_the_first_try(monkeypatch):
    tries, real_open = [], os.open

    def deny_new_files(path, flags, *others, **named):
        if flags & os.O_EXCL:
            tries.append(path)
            raise PermissionError(13, "Permission denied")
        return real_open(path, flags, *others, **named)

    monkeypatch.setattr(os, "open", deny_new_files)
    refusal = run("render", "pattern:grid", "-o", "out.png", status=2).stderr
    assert "Cannot write out.png: Permission denied" in refusal and len(tries) == 1


@pytest.mark.parametrize(
    ("failure", "seen"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(28, "No space"), HolodriveError)],
)
def test_a_failed_write_keeps_the_old_file(failure, seen):
    Path("out.txt").write_text("old")
    with pytest.raises(seen), replacing("out.txt") as temporary:
        temporary.write_text("half")
        raise failure
    assert (Path("out.txt").read_text(), names()) == ("old", ["out.txt", "slides"])
