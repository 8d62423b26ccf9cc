"""Files for the tests, made without the code under test."""

import struct
import zlib
from fractions import Fraction

import av
import numpy as np

from holodrive.optics.geometry import Layout, Window
from holodrive.session.settings import SourceSettings
from holodrive.sources import open_source


def layout(size):
    return Layout(size, Window(0, 0, *size))


def opened(path, **settings):
    return open_source(SourceSettings(input=str(path), **settings), layout((48, 32)))


def play(path, **settings):
    with opened(path, **settings) as source:
        return list(source)


def write_png(path, samples, depth, color_type, **chunks):
    """(H, W, C) samples as a PNG, straight from the specification."""

    def chunk(name, data):
        return (
            struct.pack(">I", len(data)) + name + data + struct.pack(">I", zlib.crc32(name + data))
        )

    bits = np.unpackbits(samples.astype(">u2")[..., None].view(np.uint8), axis=-1)[..., -depth:]
    rows = np.packbits(bits.reshape(len(samples), -1), axis=1)
    header = struct.pack(">IIBBBBB", *samples.shape[1::-1], depth, color_type, 0, 0, 0)
    path.write_bytes(
        b"\x89PNG\r\n\x1a\n"
        + chunk(b"IHDR", header)
        + b"".join(chunk(name.encode(), data) for name, data in chunks.items())
        + chunk(b"IDAT", zlib.compress(b"".join(b"\0" + row.tobytes() for row in rows)))
        + chunk(b"IEND", b"")
    )
    return path


def yuv_frame(y, u=128, v=128, size=(48, 32), format="yuv420p"):
    frame = av.VideoFrame(*size, format)
    dtype = np.dtype("<u2" if "10" in format else "u1")
    for plane, value in zip(frame.planes, (y, u, v), strict=True):
        rows = np.zeros((plane.height, plane.line_size // dtype.itemsize), dtype)
        rows[:, : plane.width] = value
        plane.update(rows)
    return frame


def write_video(path, frames, rate=25, times_ms=None, codec="libx264", prepare=None, **options):
    with av.open(str(path), "w", options=options) as container:
        stream = container.add_stream(codec, rate)
        context = stream.codec_context
        context.width, context.height = frames[0].width, frames[0].height
        context.pix_fmt = frames[0].format.name
        if codec == "libx264":
            context.options = {"qp": "4", "g": "10", "x264-params": "b-adapt=0:scenecut=0"}
        tick = Fraction(1, 1000) if times_ms else 1 / Fraction(rate)
        context.time_base = tick
        if prepare:
            prepare(stream)
        for index, frame in enumerate(frames):
            frame.pts, frame.time_base = times_ms[index] if times_ms else index, tick
            container.mux(stream.encode(frame))
        container.mux(stream.encode(None))
    return path


def write_steps(path, count, **options):
    """A clip whose frame n is a flat grey that `step_of` reads as n."""
    return write_video(path, [yuv_frame(30 + 6 * index) for index in range(count)], **options)


def step_of(item):
    return round((item.scene.pixels.mean() * 219 / 255 + 16 - 30) / 6)
