"""HEIC photographs. FFmpeg decodes their tiles, but PyAV does not say how those fit together."""

from typing import IO

import numpy as np
from av.video.reformatter import VideoReformatter

from holodrive.files.formats import check_size
from holodrive.files.pictures.containers import decode_still, new_decoder
from holodrive.files.pictures.decoded import FULL_RANGE, UNTAGGED_MATRICES, frame_values
from holodrive.files.pictures.heif import Fields, Item, read_items
from holodrive.files.pictures.images import Stored

ALPHA = (b"urn:mpeg:hevc:2015:auxid:1", b"urn:mpeg:mpegB:cicp:systems:auxiliary:alpha")
BT601 = 6


def read_heic(file: IO[bytes], most_pixels: int) -> Stored:
    """The primary picture: its tiles joined, then cropped, turned and mirrored as it says."""
    file.seek(0)
    primary, items = read_items(file.read())
    values = _picture(primary, most_pixels)
    alphas = (item for item in items if _is_alpha_of(item, primary))
    # Alpha that is already multiplied in leaves the picture over black as it is.
    if b"prem" not in primary.references and (alpha := next(alphas, None)):
        opacity = np.atleast_3d(_picture(alpha, most_pixels))[..., 0]
        scale = np.iinfo(values.dtype).max / np.iinfo(opacity.dtype).max
        values = np.dstack([values, np.rint(opacity * scale).astype(values.dtype)])
    for name, data in primary.properties:
        if name == b"clap":
            values = _cropped(values, Fields(data))
        elif name == b"irot":
            values = np.rot90(values, data[0] & 3)
        elif name == b"imir":
            values = np.flip(values, data[0] & 1)
    tiles = {tile for item in items for tile in item.references.get(b"dimg", ())}
    count = sum(
        item.kind in (b"hvc1", b"grid")
        and not (item.hidden or item in tiles or item.references.keys() & {b"thmb", b"auxl"})
        for item in items
    )
    return Stored(values, None, f"holds {count} images. Only the main one is used." * (count > 1))


def _is_alpha_of(item: Item, picture: Item) -> bool:
    is_alpha = any(item.first(b"auxC", bytes(4) + name) for name in ALPHA)
    return is_alpha and picture in item.references.get(b"auxl", ())


def _picture(item: Item, most_pixels: int) -> np.ndarray:
    if item.kind != b"grid":
        return _tile(item, item, most_pixels)
    grid = Fields(memoryview(b"".join(item.extents)))
    _, flags, rows, columns = (grid.number(1) + extra for extra in (0, 0, 1, 1))
    width, height = (grid.number(4 if flags & 1 else 2) for _ in range(2))
    check_size(width, height, most_pixels)
    tiles = item.references[b"dimg"]
    first = _tile(tiles[0], item, most_pixels)
    tall, wide = first.shape[:2]
    if (len(tiles), rows, columns) != (rows * columns, -(-height // tall), -(-width // wide)):
        raise ValueError
    values = np.empty((height, width, *first.shape[2:]), first.dtype)
    for index, tile in enumerate(tiles):
        row, column = divmod(index, columns)
        place = values[row * tall :, column * wide :][:tall, :wide]
        pixels = _tile(tile, item, most_pixels) if index else first
        if (pixels.shape, pixels.dtype) != (first.shape, first.dtype):
            raise ValueError
        place[:] = pixels[: place.shape[0], : place.shape[1]]
    return values


def _tile(item: Item, whole: Item, most_pixels: int) -> np.ndarray:
    if item.kind != b"hvc1":
        raise NotImplementedError
    size = Fields((item.first(b"ispe") or memoryview(b""))[4:])
    width, height = size.number(4), size.number(4)
    check_size(width, height, most_pixels)
    decoder = new_decoder("hevc", (width + 256) * (height + 256))  # Coded blocks may overhang.
    decoder.extradata = bytes(item.first(b"hvcC") or b"")
    frame = decode_still(decoder, b"".join(item.extents))
    if colors := item.first(b"colr", b"nclx") or whole.first(b"colr", b"nclx"):
        frame.colorspace, frame.color_range = colors[9], FULL_RANGE if colors[10] & 128 else 1
    if frame.colorspace in UNTAGGED_MATRICES:
        frame.colorspace = BT601
    return np.array(frame_values(frame, VideoReformatter())[:height, :width])


def _cropped(values: np.ndarray, box: Fields) -> np.ndarray:
    """Four fractions: a width, a height, and the offsets of their center from the picture's."""
    width, height, x, y = (box.number(4, signed=True) / box.number(4) for _ in range(4))
    left = max(0, int(x + (values.shape[1] - width) / 2))
    top = max(0, int(y + (values.shape[0] - height) / 2))
    return values[top : top + round(height), left : left + round(width)]
