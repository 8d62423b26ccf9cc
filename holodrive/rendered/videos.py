"""Writing video: exact for the SLM, or ordinary for people."""

import itertools
from collections.abc import Iterable, Iterator
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
from av.container import OutputContainer

from holodrive.rendered.header import Header

# Each suffix's container, and its encoders from the best to the one that every FFmpeg has.
VIDEO_FORMATS = {
    ".mp4": ("mp4", ("libx264", "mpeg4")),
    ".mov": ("mov", ("libx264", "mpeg4")),
    ".mkv": ("matroska", ("libx264", "mpeg4")),
    ".webm": ("webm", ("libvpx-vp9",)),
}
BT709 = 1


def write_exact_video(path: Path, frames: Iterable[np.ndarray], header: Header) -> None:
    """(H, W, 3) uint8 frames as uncompressed RGB in Matroska.

    Holograms are noise to a codec: FFV1 makes them larger, and decodes too slowly to play.
    """
    options = {"allow_raw_vfw": "1", "write_crc32": "0"}
    with av.open(f"file:{path}", "w", "matroska", container_options=options) as container:
        container.metadata.update(header.to_tags())
        first, frames = _peek(frames)
        stream = _add_stream(container, "rawvideo", first, header.refresh_hz)
        stream.codec_context.pix_fmt = "bgr24"  # The only order that Matroska can describe.
        _encode(container, stream, (av.VideoFrame.from_ndarray(rgb, "rgb24") for rgb in frames))


def write_ordinary_video(path: Path, pictures: Iterable[np.ndarray], fps: float) -> None:
    """(H, W, 3) uint8 pictures as a video that any player shows, padded to even sides."""
    format, encoders = VIDEO_FORMATS[path.suffix.lower()]
    encoder = next((name for name in encoders if name in av.codecs_available), encoders[-1])
    first, pictures = _peek(map(_evened, pictures))
    with av.open(f"file:{path}", "w", format) as container:
        stream = _add_stream(container, encoder, first, fps)
        stream.codec_context.pix_fmt = "yuv420p"
        # Speckle is the point of a simulation, and default qualities smooth it away.
        codec = stream.codec_context
        codec.options = {"qmax": "2"} if encoder == "mpeg4" else {"crf": "14", "b": "0"}
        codec.colorspace = codec.color_primaries = codec.color_trc = BT709
        frames = (
            av.VideoFrame.from_ndarray(rgb, "rgb24").reformat(
                format="yuv420p", dst_colorspace="ITU709", dst_color_range="MPEG"
            )
            for rgb in pictures
        )
        _encode(container, stream, frames)


def _add_stream(
    container: OutputContainer, encoder: str, first: np.ndarray, fps: float
) -> av.VideoStream:
    stream = container.add_stream(encoder, Fraction(fps).limit_denominator(1001))
    assert isinstance(stream, av.VideoStream)
    stream.codec_context.height, stream.codec_context.width = first.shape[:2]
    return stream


def _encode(
    container: OutputContainer, stream: av.VideoStream, frames: Iterable[av.VideoFrame]
) -> None:
    for frame in itertools.chain(frames, [None]):
        container.mux(stream.encode(frame))


def _peek(arrays: Iterable[np.ndarray]) -> tuple[np.ndarray, Iterator[np.ndarray]]:
    arrays = iter(arrays)
    first = next(arrays)
    return first, itertools.chain([first], arrays)


def _evened(rgb: np.ndarray) -> np.ndarray:
    return np.pad(rgb, ((0, rgb.shape[0] % 2), (0, rgb.shape[1] % 2), (0, 0)))
