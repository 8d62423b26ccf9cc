"""HEIC and AVIF. FFmpeg decodes their tiles, but PyAV does not say how those fit together.

Pillow reads AVIF too, but at 8 bits and uncropped.
"""

from typing import IO

import numpy as np
from av.video.reformatter import VideoReformatter

from holodrive.files.formats import check_bytes, check_size
from holodrive.files.pictures.containers import decode_still, new_decoder
from holodrive.files.pictures.decoded import FULL_RANGE, UNTAGGED_MATRICES, frame_values
from holodrive.files.pictures.heif import Fields, Item, item_curve, read_items, shown_part
from holodrive.files.pictures.images import first_of, image_values, open_image
from holodrive.files.stored import Request, Stored

ALPHA = (b"urn:mpeg:hevc:2015:auxid:1", b"urn:mpeg:mpegB:cicp:systems:auxiliary:alpha")
BT601 = 6
DECODERS = {b"hvc1": ("hevc", b"hvcC"), b"av01": ("libdav1d", b"av1C")}


def read_heic(file: IO[bytes], request: Request) -> Stored:
    primary, items = read_items(file.read())
    return _as_stated(_with_alpha(primary, items, request.most_pixels), primary, items)


def read_avif(file: IO[bytes], request: Request) -> Stored:
    primary, items = read_items(file.read())
    configuration = primary.references.get(b"dimg", [primary])[0].first(b"av1C")
    if configuration and configuration[2] & 0x40:  # More than 8 bits.
        return _as_stated(_with_alpha(primary, items, request.most_pixels), primary, items)
    image = open_image(file, "Avif", request.most_pixels)
    stored = _as_stated(image_values(image, turn=False), primary, items)
    return stored.remarking(*first_of(getattr(image, "n_frames", 1)))


def _as_stated(values: np.ndarray, primary: Item, items: list[Item]) -> Stored:
    parts = {tile for item in items for tile in item.references.get(b"dimg", ())}
    count = sum(
        item.kind in (*DECODERS, b"grid")
        and not (item.hidden or item in parts or item.references.keys() & {b"thmb", b"auxl"})
        for item in items
    )
    aspect = 1.0
    if sides := primary.first(b"pasp"):
        across, down = (int.from_bytes(sides[at : at + 4]) or 1 for at in (0, 4))
        aspect = down / across if (primary.first(b"irot") or b"\0")[0] & 1 else across / down
    return Stored(
        shown_part(values, primary),
        transfer=item_curve(primary),
        pixel_aspect=aspect,
        lossy=True,
        remarks=(f"holds {count} images. Only the main one is used.",) * (count > 1),
    )


def _with_alpha(primary: Item, items: list[Item], most_pixels: int) -> np.ndarray:
    values = _picture(primary, most_pixels)
    alphas = (item for item in items if _is_alpha_of(item, primary))
    # Alpha that is already multiplied in leaves the picture over black as it is.
    if b"prem" not in primary.references and (alpha := next(alphas, None)):
        opacity = np.atleast_3d(_picture(alpha, most_pixels))[..., 0]
        scale = np.iinfo(values.dtype).max / np.iinfo(opacity.dtype).max
        values = np.dstack([values, np.rint(opacity * scale).astype(values.dtype)])
    return values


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
    check_bytes(height * width * first[0, 0].nbytes)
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
    if item.kind not in DECODERS:
        raise NotImplementedError
    size = Fields((item.first(b"ispe") or memoryview(b""))[4:])
    width, height = size.number(4), size.number(4)
    check_size(width, height, most_pixels)
    codec, configuration = DECODERS[item.kind]
    decoder = new_decoder(codec, (width + 256) * (height + 256))  # Coded blocks may overhang.
    decoder.extradata = bytes(item.first(configuration) or b"")
    frame = decode_still(decoder, b"".join(item.extents))
    if colors := item.first(b"colr", b"nclx") or whole.first(b"colr", b"nclx"):
        frame.colorspace, frame.color_range = colors[9], FULL_RANGE if colors[10] & 128 else 1
    if frame.colorspace in UNTAGGED_MATRICES:
        frame.colorspace = BT601
    return np.array(frame_values(frame, VideoReformatter())[:height, :width])
