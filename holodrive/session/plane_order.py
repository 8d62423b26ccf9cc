"""The order in which a device shows the 24 bits of a video pixel."""

import re

from holodrive.errors import InputError

CHANNELS = "RGB"
RANGE = re.compile(r"([RGB])([0-7])(?:-\1?([0-7]))?")


def parse_plane_order(text: str) -> list[int]:
    """Text such as GRB or G0-G7 R7-R0 B3, as bits of the word red + 256·green + 65536·blue."""
    bits: list[int] = []
    spaced = re.sub(r"[\s,;]+", " ", text.upper()).strip()
    for word in re.sub(" ?[-–] ?", "-", spaced).split(" "):
        for bit in _bits_of(word):
            if bit in bits:
                raise InputError(f"The plane {plane_name(bit)} comes twice.", "plane_order")
            bits.append(bit)
    return bits


def plane_name(bit: int) -> str:
    return f"{CHANNELS[bit // 8]}{bit % 8}"


def _bits_of(word: str) -> list[int]:
    if re.fullmatch(r"[RGB]{1,3}", word):
        return [8 * CHANNELS.index(channel) + bit for channel in word for bit in range(8)]
    if not (found := RANGE.fullmatch(word)):
        remedy = "Write channels, as in GRB, or their bits 0 to 7, as in G0-G7 R7-R0 B3."
        raise InputError(f"'{word[:40]}' is not a plane. {remedy}", "plane_order")
    first, last = int(found[2]), int(found[3] or found[2])
    step = 1 if last >= first else -1
    return [8 * CHANNELS.index(found[1]) + bit for bit in range(first, last + step, step)]
