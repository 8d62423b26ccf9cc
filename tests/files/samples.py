"""Files in formats that no test dependency writes, made straight from their specifications."""

import io
import struct
import zlib

import av
import numpy as np


def csv(values, separator=",", missing="", end=""):
    rows = (separator.join(missing if np.isnan(v) else f"{v:g}" for v in row) for row in values)
    return "".join(f"{row}{end}\n" for row in rows)


def pfm(values, order="<"):
    height, width = values.shape[:2]
    header = f"P{'fF'[values.ndim - 2]}\n{width} {height}\n{'-' * (order == '<')}1.0\n"
    return header.encode() + values[::-1].astype(f"{order}f4").tobytes()


def exr(channels, dtype="<f4"):
    """An uncompressed OpenEXR file of {name: (H, W) values}."""
    names = sorted(channels)
    height, width = channels[names[0]].shape
    layout = struct.pack("<4i", np.dtype(dtype).itemsize // 2, 0, 1, 1)
    box = struct.pack("<4i", 0, 0, width - 1, height - 1)
    attributes = {
        "channels\0chlist": b"".join(name.encode() + b"\0" + layout for name in names) + b"\0",
        "compression\0compression": b"\0",
        "dataWindow\0box2i": box,
        "displayWindow\0box2i": box,
        "lineOrder\0lineOrder": b"\0",
        "pixelAspectRatio\0float": struct.pack("<f", 1),
        "screenWindowCenter\0v2f": bytes(8),
        "screenWindowWidth\0float": struct.pack("<f", 1),
    }
    header = b"v/1\x01\x02\0\0\0"
    for name, value in attributes.items():
        header += name.encode() + struct.pack("<xi", len(value)) + value
    rows = [b"".join(channels[n][y].astype(dtype).tobytes() for n in names) for y in range(height)]
    offsets = len(header) + 1 + 8 * height + np.arange(height) * (8 + len(rows[0]))
    chunks = b"".join(struct.pack("<2i", y, len(row)) + row for y, row in enumerate(rows))
    return header + b"\0" + offsets.astype("<u8").tobytes() + chunks


def box(name, *parts):
    content = b"".join(parts)
    return struct.pack(">I4s", 8 + len(content), name) + content


def hevc(greys, side):
    """The decoder's configuration, and a flat intra frame for each grey."""
    file = io.BytesIO()
    with av.open(file, "w", format="mp4") as container:
        stream = container.add_stream("libx265", 25, width=side, height=side)
        stream.codec_context.options = {"x265-params": "keyint=1:qp=4:info=0:log-level=none"}
        for grey in greys:
            frame = av.VideoFrame.from_ndarray(np.full((side, side, 3), grey, np.uint8), "rgb24")
            container.mux(stream.encode(frame))
        container.mux(stream.encode(None))
    file.seek(0)
    with av.open(file) as container:
        packets = [bytes(packet) for packet in container.demux() if packet.size]
        return container.streams.video[0].codec_context.extradata, packets


def heic(greys, size, *properties, side=64):
    """A grid of 2×2 flat tiles, cut to `size`, as phones save. Item 1 is the grid."""
    configuration, tiles = hevc(greys, side)
    contents = [struct.pack(">4B2H", 0, 0, 1, 1, *size), *tiles]
    starts = np.cumsum([0, *map(len, contents)])
    entries, places = b"", b""
    for index, content in enumerate(contents):
        kind = b"hvc1" if index else b"grid"
        entries += box(b"infe", struct.pack(">B2xBH2x4sx", 2, index > 0, index + 1, kind))
        places += struct.pack(">4H2I", index + 1, 1, 0, 1, starts[index], len(content))
    sizes = (box(b"ispe", struct.pack(">4x2I", *one)) for one in ((side, side), size))
    own = bytes(range(3, 4 + len(properties)))
    links = struct.pack(">4xIHB", 5, 1, len(own)) + own
    links += b"".join(struct.pack(">H3B", item, 2, 129, 2) for item in range(2, 6))
    described = box(b"ipco", box(b"hvcC", configuration), *sizes, *properties)
    return box(b"ftyp", b"heic\0\0\0\0mif1heic") + box(
        b"meta",
        bytes(4),
        box(b"pitm", struct.pack(">4xH", 1)),
        box(b"iinf", struct.pack(">4xH", 5), entries),
        box(b"iloc", struct.pack(">B3xBxH", 1, 0x44, 5), places),
        box(b"iref", bytes(4), box(b"dimg", struct.pack(">6H", 1, 4, 2, 3, 4, 5))),
        box(b"iprp", described, box(b"ipma", links)),
        box(b"idat", *contents),
    )


def mat5(name, values, kind, order="<", compressed=False):
    """A MATLAB file of one array of that class, packed as bytes as MATLAB does when it can."""

    def element(code, data):
        return struct.pack(f"{order}2I", code, len(data)) + data + bytes(-len(data) % 8)

    matrix = element(
        14,
        element(6, struct.pack(f"{order}2I", kind, 0))
        + element(5, struct.pack(f"{order}2i", *values.shape))
        + element(1, name.encode())
        + element(2, values.astype("u1").tobytes("F")),
    )
    if compressed:
        matrix = struct.pack(f"{order}2I", 15, len(packed := zlib.compress(matrix))) + packed
    return b"MATLAB 5.0 MAT-file".ljust(124) + struct.pack(f"{order}2H", 256, 0x4D49) + matrix
