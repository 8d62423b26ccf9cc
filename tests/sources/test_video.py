import itertools
import socket
import wave
from fractions import Fraction

import av
import numpy as np
import pytest

from holodrive.errors import InputError
from tests.sources.media import opened, play, step_of, write_steps, write_video, yuv_frame


@pytest.mark.parametrize("suffix", ["mp4", "mkv", "avi", "ts", "mov", "h264", "flv"])
def test_frames_come_in_order_at_their_own_rate(tmp_path, suffix):
    items = play(write_steps(tmp_path / f"clip.{suffix}", 12, rate=Fraction(30000, 1001)))
    assert [step_of(item) for item in items] == list(range(12))
    assert [item.time_s for item in items] == pytest.approx(np.arange(12) / 29.97, abs=1e-3)
    assert items[-1].duration_s == pytest.approx(1 / 29.97, abs=1e-3)


def test_a_variable_rate_keeps_its_timing_from_zero(tmp_path):
    items = play(write_steps(tmp_path / "clip.mkv", 4, times_ms=[500, 510, 900, 30_000]))
    assert [item.time_s for item in items] == pytest.approx([0, 0.01, 0.4, 29.5])
    assert [item.duration_s for item in items[:3]] == pytest.approx([0.01, 0.39, 29.1])


def test_time_runs_on_through_loops(tmp_path):
    path = write_steps(tmp_path / "clip.mp4", 3, rate=10)
    with opened(path) as once, opened(path, loop=True) as looped:
        assert (once.duration_s, once.endless) == (pytest.approx(0.3), False)
        assert (looped.duration_s, looped.endless) == (None, True)
        items = list(itertools.islice(looped, 8))
    assert [step_of(item) for item in items] == [0, 1, 2, 0, 1, 2, 0, 1]
    assert [item.time_s for item in items] == pytest.approx(np.arange(8) / 10)


def test_a_loop_ends_with_a_warning_when_its_file_goes(tmp_path, caplog):
    path = write_steps(tmp_path / "clip.mp4", 3)
    with opened(path, loop=True) as source:
        path.write_bytes(b"")
        assert len(list(source)) <= 3
    assert "clip.mp4" in caplog.text


def encode_color(rgb, red_weight, blue_weight, full_range):
    red, green, blue = np.array(rgb) / 255
    luma = red_weight * red + (1 - red_weight - blue_weight) * green + blue_weight * blue
    chroma = np.array([(blue - luma) / (1 - blue_weight), (red - luma) / (1 - red_weight)]) / 2
    if full_range:
        return np.rint([255 * luma, *(128 + 255 * chroma)])
    return np.rint([16 + 219 * luma, *(128 + 224 * chroma)])


@pytest.mark.parametrize(
    ("size", "tag", "weights", "full_range"),
    [
        ((48, 32), 2, (0.299, 0.114), False),
        ((1280, 32), 2, (0.2126, 0.0722), False),
        ((48, 32), 1, (0.2126, 0.0722), False),
        ((48, 32), 1, (0.2126, 0.0722), True),
        ((1280, 32), 6, (0.299, 0.114), True),
        ((48, 32), 9, (0.2627, 0.0593), False),
    ],
)
def test_matrix_and_range_follow_the_tags_or_else_the_size(
    tmp_path, size, tag, weights, full_range
):
    def tag_stream(stream):
        stream.codec_context.colorspace, stream.codec_context.color_range = (
            tag,
            2 if full_range else 1,
        )

    color = (30, 220, 60)
    frame = yuv_frame(*encode_color(color, *weights, full_range), size)
    (item,) = play(write_video(tmp_path / "clip.mkv", [frame], prepare=tag_stream))
    assert item.scene.pixels[8, 8].tolist() == pytest.approx(color, abs=3)


def test_video_black_and_white_reach_the_ends_of_the_range(tmp_path):
    black, white = play(write_video(tmp_path / "clip.mp4", [yuv_frame(16), yuv_frame(235)]))
    assert (black.scene.pixels.max(), white.scene.pixels.min()) == (0, 255)


def test_ten_bits_are_kept(tmp_path):
    frame = yuv_frame(500 + np.arange(48), 512, 512, format="yuv420p10le")
    (item,) = play(write_video(tmp_path / "clip.mkv", [frame], codec="ffv1"))
    row = item.scene.pixels[0, :, 1]
    assert row.dtype == np.uint16
    assert len(set(row)) == 48
    assert row / 65535 == pytest.approx((500 + np.arange(48) - 64) / 876, abs=0.003)


def test_transparent_video_lies_over_black_at_an_odd_size(tmp_path):
    frame = av.VideoFrame.from_ndarray(np.full((5, 7, 4), (250, 100, 50, 51), np.uint8), "rgba")
    (item,) = play(write_video(tmp_path / "clip.mov", [frame], codec="png"))
    np.testing.assert_array_equal(item.scene.pixels, np.full((5, 7, 3), (50, 20, 10)))


@pytest.mark.parametrize("mirror", [False, True])
@pytest.mark.parametrize("turns", range(4))
def test_rotation_and_pixel_aspect_are_applied(tmp_path, turns, mirror):
    def tag_stream(stream):
        stream.set_display_rotation(90 * turns, hflip=mirror)
        stream.codec_context.sample_aspect_ratio = Fraction(2)

    mark = np.zeros((32, 48), bool)
    mark[:8, :16] = True
    (item,) = play(
        write_video(tmp_path / "clip.mp4", [yuv_frame(16 + 200 * mark)], prepare=tag_stream)
    )
    expected = np.rot90(mark, turns)[:, :: -1 if mirror else 1]
    np.testing.assert_array_equal(item.scene.pixels[..., 1] > 128, expected)
    assert item.scene.pixel_aspect == (0.5 if turns % 2 else 2)


def test_spliced_streams_may_change_size_and_restart_their_clock(tmp_path):
    parts = [
        write_video(tmp_path / f"{width}.h264", [yuv_frame(99, size=(width, 32)) for _ in range(3)])
        for width in (48, 64)
    ]
    path = tmp_path / "both.h264"
    path.write_bytes(b"".join(part.read_bytes() for part in parts))
    items = play(path)
    assert [item.scene.pixels.shape[1] for item in items] == [48] * 3 + [64] * 3
    assert [item.time_s for item in items] == pytest.approx(np.arange(6) / 25)


def packet_spans(path):
    with av.open(str(path)) as container:
        return [(packet.pos, packet.size) for packet in container.demux() if packet.size]


@pytest.mark.parametrize(("name", "options"), [("a.mkv", {}), ("a.mp4", {"movflags": "faststart"})])
def test_a_truncated_video_plays_what_is_there_and_says_so(tmp_path, caplog, name, options):
    path = write_steps(tmp_path / name, 30, **options)
    path.write_bytes(path.read_bytes()[: packet_spans(path)[20][0] + 6])
    assert [step_of(item) for item in play(path)] == list(range(20))
    assert "truncated" in caplog.text


def test_damage_holds_the_last_good_frame_and_keeps_time(tmp_path, caplog):
    path = write_steps(tmp_path / "clip.mp4", 30)
    data = bytearray(path.read_bytes())
    for start, size in packet_spans(path)[10:20]:
        data[start : start + size] = b"\xff" * size
    path.write_bytes(data)
    items = play(path)
    assert [step_of(item) for item in items] == [*range(10), *range(20, 30)]
    assert items[9].duration_s == pytest.approx(11 / 25)
    assert caplog.text.count("is damaged") == 1


def test_a_sound_video_gives_no_warning_whatever_its_name(tmp_path, caplog):
    path = write_steps(tmp_path / "clip.mkv", 30).rename(tmp_path / "Ünï 100%.PNG")
    assert len(play(path)) == 30
    assert not caplog.records


def test_files_without_video_are_refused(tmp_path):
    (tmp_path / "notes.nfo").write_text("FFmpeg would draw this as a terminal.\n" * 50)
    with wave.open(str(tmp_path / "sound.wav"), "wb") as sound:
        sound.setparams((1, 2, 8000, 0, "NONE", ""))
        sound.writeframes(bytes(1000))
    cut = write_steps(tmp_path / "cut.mp4", 30)
    cut.write_bytes(cut.read_bytes()[:900])
    (tmp_path / "noise.avi").write_bytes(bytes(range(256)))
    for name, cause in {
        "notes.nfo": "no numbers",
        "sound.wav": "is a sound file",
        "cut.mp4": "is a video that is cut short",
        "noise.avi": "is a binary file, but not a picture or a video",
    }.items():
        with pytest.raises(InputError, match=cause):
            opened(tmp_path / name)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("list.m3u8", "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{}\n#EXT-X-ENDLIST\n"),
        ("list.mp4", "ffconcat version 1.0\nfile '{}'\n"),
    ],
)
def test_a_playlist_opens_nothing(tmp_path, name, text):
    write_steps(tmp_path / "clip.ts", 3)
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"http://127.0.0.1:{server.getsockname()[1]}/clip.ts"
        for entry in ("clip.ts", url):
            (tmp_path / name).write_text(text.format(entry))
            with pytest.raises(InputError, match="playlist"):
                opened(tmp_path / name)
        with pytest.raises(InputError, match="network address"):
            opened(url)
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()
