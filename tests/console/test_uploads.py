"""An upload gives what its file would, or a plain refusal."""

import io
import struct
import zlib

import av
import numpy as np
import pytest
import tifffile
from PIL import Image

from holodrive import InputError
from holodrive.console.uploads import decode_upload
from tests.console.support import encoded
from tests.realtime.support import noise

PIXELS = noise((24, 10))[0]
DEEP = np.random.default_rng(0).integers(0, 2**16, (10, 24, 3), np.uint16)


@pytest.mark.parametrize("kind", ["PNG", "BMP", "TIFF", "WEBP"])
def test_lossless_formats_keep_their_pixels(kind):
    upload = decode_upload(encoded(PIXELS, kind, lossless=True), "named wrongly.txt")
    assert np.array_equal(upload.scene.pixels, PIXELS)


def test_a_phone_photograph_comes_upright():
    exif = Image.Exif()
    exif[0x0112] = 6
    top_lit = np.repeat(np.uint8([255, 0]), 16 * 48).reshape(32, 48)
    pixels = decode_upload(encoded(top_lit, "JPEG", exif=exif)).scene.pixels
    assert pixels.shape == (48, 32) and pixels[:, 16:].min() > 240 and pixels[:, :16].max() < 15


def test_sixteen_bits_survive():
    tiff = io.BytesIO()
    tifffile.imwrite(tiff, DEEP, photometric="rgb")
    coder = av.CodecContext.create("png", "w")
    coder.width, coder.height, coder.pix_fmt = 24, 10, "rgb48be"
    packets = coder.encode(av.VideoFrame.from_ndarray(DEEP, "rgb48be")) + coder.encode(None)
    for data in tiff.getvalue(), bytes(packets[0]):
        assert np.array_equal(decode_upload(data).scene.pixels, DEEP)


def png_claiming(width, height):
    data = encoded(PIXELS)
    header = b"IHDR" + struct.pack(">II", width, height) + data[24:29]
    return data[:12] + header + struct.pack(">I", zlib.crc32(header)) + data[33:]


REFUSED = {
    "is a playlist": b"#EXTM3U\nclip.mp4\n",
    "is a form": b"--boundary\r\nContent-Disposition: form-data",
    "damaged": encoded(PIXELS)[:-40],
    "limit of 67,108,864": png_claiming(8193, 8192),
    "animation": encoded(PIXELS, "GIF", save_all=True, append_images=[Image.new("L", (24, 10))]),
}


@pytest.mark.parametrize("words", REFUSED)
def test_refusals_say_why(words):
    with pytest.raises(InputError, match=f"^a.png .*{words}"):
        decode_upload(REFUSED[words], "a.png")
