"""Pictures and videos are shown as their files state: cropped, and with their curve or a word."""

import struct

import av
import numpy as np
import OpenEXR
import pytest
from PIL import Image
from PIL.PngImagePlugin import PngInfo

from holodrive.sources.pictures import load_picture
from tests.files.samples import box, heic
from tests.sources.media import play, write_png, write_video

FRAMED = np.zeros((64, 96, 3), np.uint8)
FRAMED[8:40, 18:66] = 255
CLAP = box(b"clap", struct.pack(">8i", 48, 1, 32, 1, -6, 1, -8, 1))


def assert_only_the_white(pixels, shape=(32, 48)):
    assert pixels.shape[:2] == shape and pixels.min() > 0.85 * np.iinfo(pixels.dtype).max


def inserted(data, parents, place, content):
    """With `content` at `place`, and each box that holds it that much longer."""
    data = bytearray(data)
    for name in parents:
        start = data.rindex(name, 0, place) - 4
        struct.pack_into(">I", data, start, int.from_bytes(data[start : start + 4]) + len(content))
    return bytes(data[:place] + content + data[place:])


def video(path, **options):
    frames = [av.VideoFrame.from_ndarray(FRAMED, "rgb24").reformat(format="yuv420p")] * 2
    return write_video(path, frames, **options)


def test_an_mp4_is_cropped(tmp_path):
    data = (path := video(tmp_path / "a.mp4")).read_bytes()
    parents = (b"moov", b"trak", b"mdia", b"minf", b"stbl", b"stsd", b"avc1")
    path.write_bytes(inserted(data, parents, data.rindex(b"avcC") - 4, CLAP))
    assert_only_the_white(play(path)[1].scene.pixels)


def test_a_matroska_file_is_cropped(tmp_path):
    def prepare(stream):
        stream.metadata["title"] = "?" * 13

    data = (path := video(tmp_path / "a.mkv", prepare=prepare, write_crc32="0")).read_bytes()
    # The crop takes the room of the track's name, so that no other size changes.
    name, start = b"\x53\x6e\x8d" + b"?" * 13, data.index(b"\xb0\x81\x60\xba\x81\x40")
    edges = bytes.fromhex("54bb8108 54aa8118 54cc8112 54dd811e")
    data = data[: start - 1] + bytes([data[start - 1] + 16]) + edges + data[start:]
    path.write_bytes(data.replace(name, b"", 1))
    assert_only_the_white(play(path)[1].scene.pixels)


def test_a_crop_inside_the_stream_is_exact(tmp_path):
    def prepare(stream):
        stream.codec_context.options = {"qp": "4", "x264-params": "crop-rect=18,8,30,24"}

    assert_only_the_white(play(video(tmp_path / "a.h264", prepare=prepare))[0].scene.pixels)


def test_an_avif_is_cropped_before_it_is_turned(tmp_path):
    exif = Image.Exif()
    exif[0x0112] = 6
    Image.fromarray(FRAMED).save(path := tmp_path / "a.avif", quality=100, exif=exif)
    data = path.read_bytes()
    grown = len(CLAP) + 1
    count_at = data.index(b"ipma") + 14
    links = data[count_at + 1 : count_at + 1 + data[count_at]]
    # The crop becomes the last property, and is linked just before the turn.
    data = data[:count_at] + bytes([len(links) + 1]) + data[count_at + 1 :]
    number = bytes([0x80 | max(link & 127 for link in links) + 1])
    data = inserted(data, (b"meta", b"iprp", b"ipma"), count_at + len(links), number)
    data = inserted(data, (b"meta", b"iprp", b"ipco"), data.index(b"ipma") - 4, CLAP)
    offset = data.index(b"mdat") + 4
    path.write_bytes(data.replace(struct.pack(">I", offset - grown), struct.pack(">I", offset), 1))
    assert_only_the_white(load_picture(path).pixels, (48, 32))


def test_a_deep_avif_keeps_its_bits_and_tells_of_its_curve(tmp_path, caplog):
    def prepare(stream):
        stream.codec_context.color_trc = 16

    ramp = np.broadcast_to(np.linspace(0, 65535, 1024).astype(np.uint16)[:, None], (64, 1024, 3))
    frame = av.VideoFrame.from_ndarray(ramp.copy(), "rgb48le").reformat(format="yuv420p10le")
    path = write_video(tmp_path / "a.avif", [frame], codec="libsvtav1", prepare=prepare)
    row = load_picture(path).pixels[30, :, 1]
    assert len(set(row)) > 400 and abs(row - ramp[0, :, 1].astype(int)).max() < 1500
    assert "is HDR" in caplog.text


def test_other_stills_tell_of_an_hdr_curve(tmp_path, caplog):
    grey = np.full((4, 6, 1), 128)
    colors = box(b"colr", b"nclx", struct.pack(">3HB", 9, 18, 9, 0))
    (tmp_path / "a.heic").write_bytes(heic([99] * 4, (100, 90), colors))
    write_png(tmp_path / "a.png", grey, 8, 0, cICP=bytes([9, 16, 0, 1]))
    profile = bytes(128) + "Rec. ITU-R BT.2100 PQ".encode("utf-16-be")
    Image.new("RGB", (6, 4), "grey").save(tmp_path / "a.jpg", icc_profile=profile)
    play(tmp_path)
    assert caplog.text.count("is HDR") == 3


def test_an_animation_tells_of_its_curve(tmp_path, caplog):
    first, second = (Image.new("L", (6, 4), grey) for grey in (10, 200))
    (info := PngInfo()).add(b"cICP", bytes([9, 16, 0, 1]))
    first.save(path := tmp_path / "a.png", save_all=True, append_images=[second], pnginfo=info)
    assert [item.scene.pixels.max() for item in play(path)] == [10, 200]
    assert "is HDR" in caplog.text


def test_linear_light_is_shown_as_such_under_any_transfer(tmp_path):
    write_png(tmp_path / "a.png", np.full((4, 6, 1), 51), 8, 0, cICP=bytes([1, 8, 0, 1]))
    OpenEXR.File({}, {"RGB": np.full((4, 6, 3), 0.2, np.float32)}).write(str(tmp_path / "a.exr"))
    for path in tmp_path.iterdir():
        assert load_picture(path).pixels.mean() == pytest.approx(0.4845, abs=1e-3)
        linear = load_picture(path, "linear").pixels
        assert linear.mean() == pytest.approx(51 if linear.dtype == np.uint8 else 0.2)


def test_a_pngs_gamma_is_told_and_not_applied(tmp_path, caplog):
    for gamma, transfer, is_told in (
        (1, "srgb", True),
        (1, "linear", False),
        (0.45, "srgb", False),
    ):
        caplog.clear()
        chunk = struct.pack(">I", round(gamma * 1e5))
        write_png(tmp_path / "a.png", np.full((4, 6, 1), 51), 8, 0, gAMA=chunk)
        assert (load_picture(tmp_path / "a.png", transfer).pixels == 51).all()
        assert ("image.transfer: linear" in caplog.text) == is_told


def test_a_grey_render_is_shown_and_not_its_depth(tmp_path):
    depth, grey = np.full((4, 6), 7, np.float32), np.full((4, 6), 0.2, np.float32)
    parts = [OpenEXR.Part({}, {"Z": depth}, "depth"), OpenEXR.Part({}, {"Y": grey}, "grey")]
    for contents in ([parts], [{}, {"Y": grey, "Z": depth}]):
        OpenEXR.File(*contents).write(str(tmp_path / "a.exr"))
        assert load_picture(tmp_path / "a.exr", "linear").pixels.mean() == pytest.approx(0.2)


def test_further_pictures_in_a_jpeg_are_told_of(tmp_path, caplog):
    one = Image.new("L", (8, 8), 99)
    one.save(tmp_path / "a.jpg")
    load_picture(tmp_path / "a.jpg")
    assert not caplog.records
    (tmp_path / "a.mjpeg").write_bytes((tmp_path / "a.jpg").read_bytes() * 3)
    one.save(tmp_path / "a.mpo", save_all=True, append_images=[one])
    for name, count in (("a.mjpeg", 3), ("a.mpo", 2)):
        load_picture(tmp_path / name)
        assert f"{name} holds {count} images" in caplog.text


def test_a_picture_that_shows_nothing_gets_a_warning(tmp_path, caplog):
    for name, values in (
        ("mask.png", np.eye(8, dtype="u1")),
        ("clear.png", np.full((8, 8, 2), (255, 0), "u1")),
    ):
        Image.fromarray(values).save(tmp_path / name)
        play(tmp_path / name)
        assert f"{name} is black, or transparent" in caplog.text
