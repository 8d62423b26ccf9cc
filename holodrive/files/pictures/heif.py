"""The items of a HEIF file (ISO/IEC 23008-12): pictures, their tiles and their properties."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from holodrive.files.pictures.images import CURVES, Curve, profile_curve

MOST_BOXES = 2**16


class Fields:
    """Big-endian fields, read in turn."""

    def __init__(self, data: memoryview) -> None:
        self.rest = data

    def take(self, size: int) -> memoryview:
        if not 0 <= size <= len(self.rest):
            raise EOFError
        taken, self.rest = self.rest[:size], self.rest[size:]
        return taken

    def number(self, size: int, signed: bool = False) -> int:
        return int.from_bytes(self.take(size), "big", signed=signed)

    def version_and_flags(self) -> tuple[int, int]:
        return self.number(1), self.number(3)

    def boxes(self) -> Iterator[tuple[bytes, "Fields"]]:
        for _ in range(MOST_BOXES):
            if len(self.rest) < 8:
                return
            size, name = self.number(4), bytes(self.take(4))
            size = self.number(8) - 16 if size == 1 else size - 8 if size else len(self.rest)
            yield name, Fields(self.take(size))


@dataclass(eq=False)
class Item:
    kind: bytes = b""
    hidden: bool = False
    extents: list[memoryview] = field(default_factory=list)
    properties: list[tuple[bytes, memoryview]] = field(default_factory=list)
    """In the order in which they apply."""
    references: dict[bytes, list["Item"]] = field(default_factory=dict)

    def first(self, name: bytes, start: bytes = b"") -> memoryview | None:
        """The first property of that name whose content begins with `start`."""
        found = (data for key, data in self.properties if key == name)
        return next((data for data in found if data[: len(start)] == start), None)


def clean_aperture(box: Fields, full_width: int, full_height: int) -> tuple[slice, slice]:
    """The rows and columns that a `clap` box keeps: a width, a height and their center's offset."""
    width, height, x, y = (box.number(4, signed=True) / box.number(4) for _ in range(4))
    left = max(0, int(x + (full_width - width) / 2))
    top = max(0, int(y + (full_height - height) / 2))
    return slice(top, top + round(height)), slice(left, left + round(width))


def shown_part(values: np.ndarray, item: Item) -> np.ndarray:
    """Cropped, turned and mirrored as the item says."""
    for name, data in item.properties:
        if name == b"clap":
            values = values[clean_aperture(Fields(data), *values.shape[1::-1])]
        elif name == b"irot":
            values = np.rot90(values, data[0] & 3)
        elif name == b"imir":
            values = np.flip(values, data[0] & 1)
    return values


def item_curve(item: Item) -> Curve:
    coded = item.references.get(b"dimg", [item])[0]
    colors = item.first(b"colr", b"nclx") or coded.first(b"colr", b"nclx")
    curve = CURVES.get(colors[7]) if colors else None
    return curve or profile_curve(bytes(item.first(b"colr", b"prof") or b""))


def read_items(data: bytes) -> tuple[Item, list[Item]]:
    """The primary item, and all of them."""
    whole = memoryview(data)
    meta = next(box for name, box in Fields(whole).boxes() if name == b"meta")
    meta.version_and_flags()
    boxes = dict(meta.boxes())
    items: defaultdict[int, Item] = defaultdict(Item)
    boxes[b"iinf"].take(_id_size(boxes[b"iinf"], 1))
    for _, entry in boxes[b"iinf"].boxes():
        version, flags = entry.version_and_flags()
        item = items[entry.number(4 if version > 2 else 2)]
        item.hidden, item.kind = bool(flags & 1), bytes(entry.take(6)[2:])
    _locate(boxes[b"iloc"], items, whole, boxes[b"idat"].rest if b"idat" in boxes else whole[:0])
    _describe(dict(boxes[b"iprp"].boxes()), items)
    if b"iref" in boxes:
        size = _id_size(boxes[b"iref"], 1)
        for name, entry in boxes[b"iref"].boxes():
            item, count = items[entry.number(size)], entry.number(2)
            item.references[name] = [items[entry.number(size)] for _ in range(count)]
    return items[boxes[b"pitm"].number(_id_size(boxes[b"pitm"], 1))], list(items.values())


def _id_size(box: Fields, wide_from: int) -> int:
    return 4 if box.version_and_flags()[0] >= wide_from else 2


def _locate(box: Fields, items: dict[int, Item], whole: memoryview, inline: memoryview) -> None:
    version, _ = box.version_and_flags()
    offset_size, length_size = divmod(box.number(1), 16)
    base_size, index_size = divmod(box.number(1), 16)
    id_size, room = 4 if version > 1 else 2, 2 * len(whole)
    for _ in islice(range(box.number(id_size)), MOST_BOXES):
        item = items[box.number(id_size)]
        source = inline if version and box.number(2) & 15 == 1 else whole
        box.take(2)
        base = box.number(base_size)
        for _ in range(box.number(2)):
            box.take(index_size if version else 0)
            extent = Fields(source[base + box.number(offset_size) :])
            item.extents.append(extent.take(box.number(length_size) or len(extent.rest)))
            room -= len(item.extents[-1]) + 1
            if room < 0:  # Extents that overlap could add up to any size.
                raise ValueError


def _describe(boxes: dict[bytes, Fields], items: dict[int, Item]) -> None:
    properties = [(name, box.rest) for name, box in boxes[b"ipco"].boxes()]
    links = boxes[b"ipma"]
    version, flags = links.version_and_flags()
    size = 2 if flags & 1 else 1
    for _ in islice(range(links.number(4)), MOST_BOXES):
        item = items[links.number(4 if version else 2)]
        # The top bit says whether the property is essential.
        indices = [links.number(size) % 2 ** (8 * size - 1) for _ in range(links.number(1))]
        item.properties += [properties[index - 1] for index in indices if index]
