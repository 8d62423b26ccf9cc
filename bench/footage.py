"""A made-up 1080p H.264 clip that costs as much to decode as a real one."""

from collections.abc import Iterator
from pathlib import Path

import av
import numpy as np
from PIL import Image

CLIP_SIZE = (1920, 1080)
CLIP_SECONDS = 4


def footage(count: int) -> Iterator[np.ndarray]:
    """A pan over colored texture with detail at every scale, as in a real scene."""
    random, (width, height) = np.random.default_rng(0), CLIP_SIZE
    canvas = (width + 3 * count, height + count)
    texture = np.zeros((canvas[1], canvas[0], 3), np.float32)
    for scale, weight in ((256, 0.5), (64, 0.25), (16, 0.15), (4, 0.1)):
        coarse = random.integers(0, 256, (canvas[1] // scale, canvas[0] // scale, 3), np.uint8)
        texture += weight * np.asarray(Image.fromarray(coarse).resize(canvas))
    scene = texture.astype(np.uint8)
    for i in range(count):
        yield np.ascontiguousarray(scene[i : i + height, 3 * i : 3 * i + width])


def write_clip(path: Path, fps: int) -> None:
    with av.open(str(path), "w") as container:
        stream = container.add_stream("libx264", rate=fps, options={"preset": "veryfast"})
        (stream.width, stream.height), stream.pix_fmt = CLIP_SIZE, "yuv420p"
        stream.bit_rate = 8_000_000
        for rgb in footage(CLIP_SECONDS * fps):
            container.mux(stream.encode(av.VideoFrame.from_ndarray(rgb, format="rgb24")))
        container.mux(stream.encode())


def describe(clip: Path) -> str:
    with av.open(str(clip)) as container:
        video = container.streams.video[0]
        rate = f"{float(video.average_rate):.4g} frames/s, {container.bit_rate / 1e6:.1f} Mbit/s"
        return f"{video.width}x{video.height} {video.codec_context.name}, {rate}"
