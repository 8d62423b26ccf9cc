"""Opening video files with FFmpeg, and nothing but the one file named."""

import logging
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import av
from av.container import InputContainer

from holodrive import limits
from holodrive.errors import InputError
from holodrive.files.formats import ARRAY_KINDS, PICTURE_KINDS, ValueProblem, check_size, reading
from holodrive.files.opening import open_file

log = logging.getLogger(__name__)

# Formats that hold their own frames. Playlists and scripts could name other files and URLs.
# Raw MJPEG is left out: FFmpeg would take the JPEG preview inside any unknown file for it.
CONTAINERS = (
    "mov,matroska,avi,mpegts,mpeg,flv,ogg,asf,mxf,nut,ivf,rm,dv,yuv4mpegpipe,cine,ser,"
    "h264,hevc,vvc,av1,obu,m4v,mpegvideo"
)

# Tags in a legacy code page must not stop a video. PyAV 19 dropped this option.
_LENIENT_TAGS: dict[str, Any] = (
    {"metadata_errors": "replace"} if av.__version__.startswith("18.") else {}
)


def open_video(path: Path) -> tuple[InputContainer, av.VideoStream]:
    """The open container, for the caller to close, and its main video stream."""
    options = {"protocol_whitelist": "file", "format_whitelist": CONTAINERS}
    try:
        container = av.open(
            f"file:{path}",
            options={"max_pixels": str(limits.PICTURE_PIXELS)},
            container_options=options,
            **_LENIENT_TAGS,
        )
    except (av.FFmpegError, OSError) as error:
        with open_file(path) as file:  # That names the cause if it is gone or out of reach.
            if file.kind == "video":
                raise ValueProblem(
                    "is a video that is cut short or damaged, or is still being written."
                ) from error
            raise ValueProblem(
                f"is a {file.kind} file, but not a picture or a video that holodrive reads."
                f" It reads common video formats, tables of text, {PICTURE_KINDS}, {ARRAY_KINDS}."
            ) from error
    try:
        return container, _main_stream(container, path)
    except BaseException:
        container.close()
        raise


def copied_packet(data: Any) -> av.Packet:
    """Any buffer's bytes in FFmpeg's own memory, with the padding that its decoders read into."""
    packet = av.Packet(memoryview(data).nbytes)
    packet.update(data)
    return packet


def _main_stream(container: InputContainer, path: Path) -> av.VideoStream:
    cover_art = av.stream.Disposition.attached_pic
    streams = [stream for stream in container.streams.video if not stream.disposition & cover_art]
    if not streams:
        raise InputError(f"{path} holds no video. Give a picture or a video.")
    best = container.streams.best("video")
    stream = next((stream for stream in streams if stream is best), streams[0])
    # A first or default track may be a small preview of another.
    largest = max(streams, key=_pixels)
    stream = largest if _pixels(largest) > 2 * _pixels(stream) else stream
    if stream.codec_context is None:
        raise InputError(f"There is no decoder for the video in {path}. Convert it to H.264.")
    with reading(path):
        check_size(stream.codec_context.width, stream.codec_context.height)
    stream.codec_context.options = {"max_pixels": str(limits.PICTURE_PIXELS)}
    # Without this, FFmpeg keeps the columns of a left crop that would spoil its alignment.
    stream.codec_context.flags |= av.codec.context.Flags.unaligned.value
    return stream


def _pixels(stream: av.VideoStream) -> int:
    return stream.codec_context.width * stream.codec_context.height if stream.codec_context else 0


def decoder_for(stream: av.VideoStream) -> av.VideoCodecContext:
    """The stream's own decoder or, for WebM with alpha, libvpx: FFmpeg's own drops the alpha."""
    name = {"vp8": "libvpx", "vp9": "libvpx-vp9"}.get(stream.codec_context.name)
    tags = {key.lower(): value for key, value in stream.metadata.items()}
    if name and tags.get("alpha_mode") == "1":
        if name in av.codecs_available:
            return new_decoder(name)
        log.warning("This build of PyAV cannot decode the video's transparency, so it is opaque.")
    return stream.codec_context


def new_decoder(codec: str, most_pixels: int = limits.PICTURE_PIXELS) -> av.VideoCodecContext:
    decoder = av.CodecContext.create(codec, "r")
    assert isinstance(decoder, av.VideoCodecContext)
    decoder.options = {"max_pixels": str(most_pixels)}
    return decoder


def decode_still(decoder: av.VideoCodecContext, data: Any) -> av.VideoFrame:
    """The one picture in a buffer."""
    frame = [*decoder.decode(copied_packet(data)), *decoder.decode(None)][0]
    decoder.flush_buffers()
    return frame


def decode(
    container: InputContainer, stream: av.VideoStream, decoder: av.VideoCodecContext | None = None
) -> Iterator[av.VideoFrame | None]:
    """Every frame that can be had, with None in the place of each damaged one."""
    try:
        for packet in container.demux(stream):
            if packet.is_corrupt:
                yield None
            elif packet.size:  # An empty packet would end the decoding.
                yield from decode_packet(decoder or stream, packet)
    except av.FFmpegError:
        yield None
    yield from decode_packet(decoder or stream, None)


def decode_packet(
    decoder: av.VideoStream | av.VideoCodecContext, packet: av.Packet | None
) -> list[av.VideoFrame | None]:
    try:
        return [None if frame.is_corrupt else frame for frame in decoder.decode(packet)]
    except av.FFmpegError:
        return [None]


def stated_duration(container: InputContainer, stream: av.VideoStream) -> float | None:
    """The video's own running time. The container's may be that of a longer sound track."""
    if stream.duration and stream.time_base:
        return float(stream.duration * stream.time_base)
    start_s = float((stream.start_time or 0) * (stream.time_base or 0))
    if tag := re.fullmatch(r"(\d+):(\d+):(\d+\.\d+)", stream.metadata.get("DURATION", "")):
        return 3600 * int(tag[1]) + 60 * int(tag[2]) + float(tag[3]) - start_s
    if container.duration and len(container.streams) == 1:
        return container.duration / av.time_base - start_s
    return None
