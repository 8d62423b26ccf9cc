"""Files that hold several images, or say how they are to be shown."""

import struct
from fractions import Fraction

import av
import numpy as np
import pytest
import tifffile
from PIL import Image

from holodrive import Engine, InputError, Session
from holodrive.files.opening import open_bytes
from holodrive.files.stored import Request
from holodrive.sources.pictures import load_picture
from tests.files.samples import box, heic
from tests.sources.media import opened, play, write_png, write_video, yuv_frame

GREYS = [250, 30, 90, 160]
TILES = np.kron(np.reshape(GREYS, (2, 2)), np.ones((64, 64)))[:90, :100]
CROP = box(b"clap", struct.pack(">8i", 60, 1, 40, 1, 10, 1, 5, 1))


@pytest.mark.parametrize(
    ("properties", "expected"),
    [
        ((), TILES),
        ((box(b"irot", b"\3"),), np.rot90(TILES, -1)),
        ((CROP, box(b"irot", b"\1"), box(b"imir", b"\1")), np.rot90(TILES[30:70, 30:90])[:, ::-1]),
    ],
)
def test_a_tiled_heic_is_whole_and_upright_also_in_a_folder(tmp_path, properties, expected):
    (tmp_path / "phone.HEIC").write_bytes(heic(GREYS, (100, 90), *properties))
    (shown,) = play(tmp_path)
    np.testing.assert_allclose(shown.scene.pixels[..., 1], expected, atol=3)


def test_a_folder_names_what_it_leaves_out(tmp_path, caplog):
    Image.new("L", (4, 3)).save(tmp_path / "a.png")
    for name in ("b.jxl", "Thumbs.db"):
        (tmp_path / name).write_text("other")
    play(tmp_path)
    assert "not pictures: b.jxl." in caplog.text


@pytest.mark.parametrize("truncate", [False, True])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_an_imagej_composite_has_its_colors(tmp_path, caplog, dtype, truncate):
    path, white = tmp_path / "a.tif", np.iinfo(dtype).max
    channels = np.full((3, 5, 7), np.reshape([white // 5, white, 0], (3, 1, 1)), dtype)
    metadata = {"axes": "CYX", "mode": "composite"}
    tifffile.imwrite(path, channels, imagej=True, metadata=metadata, truncate=truncate)
    assert load_picture(path).pixels[2, 3] == pytest.approx([0.2, 1, 0])
    magenta, green = (np.outer(rgb, range(256)).astype(np.uint8) for rgb in ([1, 0, 1], [0, 1, 0]))
    metadata |= {"LUTs": [magenta, green], "Ranges": (0, 0.4 * white, 0, 4.0 * white)}
    tifffile.imwrite(path, channels[:2], imagej=True, metadata=metadata, truncate=truncate)
    assert load_picture(path).pixels[2, 3] == pytest.approx([0.5, 0.25, 0.5], abs=1e-6)
    assert not caplog.records


def test_a_stack_says_what_is_left_out(tmp_path, caplog):
    tifffile.imwrite(tmp_path / "a.tif", np.zeros((6, 5, 7), np.uint8))
    assert load_picture(tmp_path / "a.tif").pixels.shape == (5, 7)
    assert "holds 6 images. Only the first" in caplog.text


@pytest.mark.parametrize(
    "options",
    [
        {"ome": True, "metadata": {"SignificantBits": 12}},
        {"extratags": [(281, "H", 1, 4095)]},
        {"imagej": True, "metadata": {"min": 0, "max": 4095}},
    ],
)
def test_twelve_bits_in_sixteen_span_the_range_where_the_file_says_so(tmp_path, options):
    tifffile.imwrite(tmp_path / "a.tif", np.array([[0, 819, 4095]] * 2, np.uint16), **options)
    assert load_picture(tmp_path / "a.tif").pixels[0].tolist() == [0, 13107, 65535]


def test_twelve_bits_at_the_top_of_sixteen_stay(tmp_path):
    values = np.array([[0, 16, 65520]] * 2, np.uint16)
    tifffile.imwrite(tmp_path / "a.tif", values, ome=True, metadata={"SignificantBits": 12})
    np.testing.assert_array_equal(load_picture(tmp_path / "a.tif").pixels, values)


def first(path):
    with opened(path) as source:
        return next(source).scene


def test_twelve_bits_that_are_not_stated_get_a_warning(tmp_path, caplog):
    first(write_png(tmp_path / "a.png", np.full((2, 3, 1), 4000), 16, 0))
    assert "nearly black" in caplog.text


def test_a_webm_lies_over_black(tmp_path):
    rgba = np.full((32, 64, 4), 255, np.uint8)
    rgba[:, 16:, 3] = 0
    frame = av.VideoFrame.from_ndarray(rgba, "rgba").reformat(format="yuva420p")
    items = play(write_video(tmp_path / "a.webm", [frame] * 3, codec="libvpx-vp9"))
    assert [item.scene.pixels.mean() / 255 for item in items] == pytest.approx([0.25] * 3, abs=0.01)


def test_the_pixel_aspect_changes_with_its_own_frame(tmp_path):
    data = b""
    for aspect in (1, 2, 1):

        def prepare(stream, aspect=aspect):
            stream.codec_context.sample_aspect_ratio = Fraction(aspect)

        frames = [yuv_frame(200) for _ in range(6)]
        data += write_video(tmp_path / "a.h264", frames, prepare=prepare).read_bytes()
    (tmp_path / "a.h264").write_bytes(data)
    aspects = [item.scene.pixel_aspect for item in play(tmp_path / "a.h264")]
    assert aspects == [1] * 6 + [2] * 6 + [1] * 6


def tagged(path, frame, **tags):
    def prepare(stream):
        for name, value in tags.items():
            setattr(stream.codec_context, name, value)

    return first(write_video(path, [frame], prepare=prepare)).pixels


@pytest.mark.parametrize(("color_range", "yuv"), [(2, (125, 103, 178)), (1, (123, 107, 171))])
def test_ycgco(tmp_path, color_range, yuv):
    pixels = tagged(tmp_path / "a.mp4", yuv_frame(*yuv), colorspace=8, color_range=color_range)
    assert pixels[9, 9] / 257 == pytest.approx([200, 100, 100], abs=2)


@pytest.mark.parametrize(
    "tags", [{"colorspace": n} for n in (10, 11, 13, 14)] + [{"color_trc": n} for n in (9, 10)]
)
def test_white_is_white_under_rare_tags(tmp_path, tags):
    assert tagged(tmp_path / "a.mp4", yuv_frame(235), **tags).min() > 252


@pytest.mark.parametrize("device", ["generic", "hamamatsu-x15213"])
def test_a_hologram_without_our_header_gets_one_hint(tmp_path, caplog, device):
    photo = np.uint8(np.add.outer(range(96), range(128)))
    engine = Engine(Session(device=device, backend="numpy"), size=(128, 96))
    engine.set_target(photo)
    checks = np.uint8(np.add.outer(range(96), range(128)) % 2 * 255)
    for pixels, hints in ((photo, 0), (checks, 0), (engine.frame().rgb, 1)):
        Image.fromarray(pixels).save(tmp_path / "a.bmp")
        first(tmp_path / "a.bmp")
        assert caplog.text.count("looks like a hologram") == hints


def test_each_side_is_limited(tmp_path):
    path = write_png(tmp_path / "a.png", np.zeros((1, 70_000, 1)), 8, 0)
    with pytest.raises(InputError, match=r"70000×1 pixels, over the limit .* 65,536 a side"):
        load_picture(path)


@pytest.mark.parametrize("format", ["PNG", "TIFF", "BMP"])
def test_bytes_are_held_to_the_callers_limit(tmp_path, format):
    Image.new("L", (7, 5), 9).save(tmp_path / "a", format)
    data = (tmp_path / "a").read_bytes()
    with open_bytes(data, "a") as file:
        assert file.read(Request(most_pixels=35)).values.tolist() == [[9] * 7] * 5
    with pytest.raises(InputError, match="over the limit of 34 in"), open_bytes(data, "a") as file:
        file.read(Request(most_pixels=34))


def test_a_sound_file_of_a_rare_kind_is_not_called_damaged(tmp_path):
    Image.new("L", (8, 8)).save(tmp_path / "a.jpg")
    data = (tmp_path / "a.jpg").read_bytes()
    (tmp_path / "a.jpg").write_bytes(data.replace(b"\xff\xc0\0\x0b\x08", b"\xff\xc1\0\x0b\x0c"))
    with pytest.raises(InputError, match="variant of its format"):
        load_picture(tmp_path / "a.jpg")
