"""The values in a frame that FFmpeg has decoded."""

from typing import Any

import av
import numpy as np
from av.video.reformatter import Colorspace, VideoReformatter

from holodrive.files.pictures.containers import decode_still, new_decoder

# Code points of ITU-T H.273, which FFmpeg uses as they are.
UNTAGGED = 2
BT709, YCGCO, BT2020 = 1, 8, 9
UNTAGGED_MATRICES = (UNTAGGED, 3)
KNOWN_MATRICES = (0, BT709, *UNTAGGED_MATRICES, 4, 5, 6, 7, YCGCO, BT2020)
"""FFmpeg converts no others. They are all relatives of BT.2020, which then stands in."""
FULL_RANGE = 2


def decode_samples(data: Any, codec: str) -> np.ndarray:
    """(H, W, C) uint16, as stored. Pillow keeps only 8 bits of color or alpha."""
    frame = decode_still(new_decoder(codec), data)
    samples = _samples(frame)
    if frame.format.is_rgb and frame.format.is_planar:  # Green, blue, red, alpha.
        return samples[..., [2, 0, 1, 3][: samples.shape[2]]]
    return samples


def frame_values(frame: av.VideoFrame, reformatter: VideoReformatter) -> np.ndarray:
    """Grey, RGB or RGBA in uint8 or uint16. It may be a view of FFmpeg's own, padded buffer."""
    # FFmpeg refuses some curves and primaries even though it is not asked to convert them.
    frame.color_trc = frame.color_primaries = UNTAGGED
    if frame.colorspace not in KNOWN_MATRICES:
        frame.colorspace = BT2020
    if frame.colorspace == YCGCO:
        frame.colorspace = BT709
        if not frame.format.is_rgb and len(frame.format.components) > 2:
            return _from_ycgco(frame, reformatter)
    return reformatter.reformat(
        frame, format=_pixel_format(frame.format), src_colorspace=_matrix(frame), threads=1
    ).to_ndarray()


def _samples(frame: av.VideoFrame) -> np.ndarray:
    """(H, W, C) in the order of the planes, for formats of 16 bits with no subsampling."""
    form = frame.format
    dtype = f"{'>' if form.is_big_endian else '<'}u2"
    together = len(form.components) // len(frame.planes)
    rows = (np.frombuffer(bytes(plane), dtype).reshape(frame.height, -1) for plane in frame.planes)
    return np.dstack(
        [row[:, : frame.width * together].reshape(frame.height, -1, together) for row in rows]
    )


def _from_ycgco(frame: av.VideoFrame, reformatter: VideoReformatter) -> np.ndarray:
    bits, is_full = frame.format.components[0].bits, frame.color_range == FULL_RANGE
    has_alpha = len(frame.format.components) == 4
    frame.color_range = FULL_RANGE if is_full else 1
    wide = reformatter.reformat(
        frame, format=f"yuv{'a' * has_alpha}444p16le", dst_color_range=frame.color_range, threads=1
    )
    samples = _samples(wide)
    black, span = (0, 65536 - 2 ** (16 - bits)) if is_full else (16 * 256, 219 * 256)
    y, cg, co = (samples[..., n] - np.float32(32768 if n else black) for n in range(3))
    rgb = np.dstack([y - cg + co, y + cg, y - cg - co]) * np.float32(65535 / span)
    return np.dstack([np.rint(rgb.clip(0, 65535)).astype(np.uint16), samples[..., 3:]])


def _pixel_format(source: av.VideoFormat) -> str:
    deep = source.components[0].bits > 8
    if source.has_palette or any(component.is_alpha for component in source.components):
        return "rgba64le" if deep else "rgba"
    if len(source.components) == 1:
        return "gray16le" if deep else "gray"
    return "rgb48le" if deep else "rgb24"


def _matrix(frame: av.VideoFrame) -> Colorspace | None:
    """Untagged video is BT.709 if it is larger than standard definition, as mpv has it."""
    if frame.colorspace not in UNTAGGED_MATRICES or frame.format.is_rgb:
        return None
    return Colorspace.ITU709 if frame.width >= 1280 or frame.height > 576 else Colorspace.ITU601
