"""The DLPC900's USB messages, as TI's programmer's guide DLPU018 defines them."""

import struct
from dataclasses import dataclass
from enum import IntEnum, IntFlag

READ, REPLY_WANTED, ERROR = 0x80, 0x40, 0x20
REPORT_BYTES = 64
HEAD = struct.Struct("<BBH")
"""Flags, sequence byte, and the length of what follows. A reply starts in the same way."""
TABLE_LENGTH = struct.Struct("<HI")
"""The number of entries, and of patterns to show before stopping. 0 never stops."""


class Command(IntEnum):
    """All that is ever sent. LED currents, standby, firmware and uploads are left alone."""

    ERROR_NUMBER = 0x0100
    ERROR_TEXT = 0x0101
    VERSION = 0x0205
    MODEL = 0x0206
    PARK = 0x0609
    SOURCE = 0x1A00
    RECEIVER = 0x1A01
    PORTS = 0x1A03
    LED_LINES = 0x1A07
    HARDWARE = 0x1A0A
    STATUS = 0x1A0C
    MODE = 0x1A1B
    TRIGGER_2 = 0x1A1E
    RUN = 0x1A24
    TABLE_LENGTH = 0x1A31
    TABLE_ENTRY = 0x1A34
    SWAP = 0x1A37


class Hardware(IntFlag):
    READY = 0x01
    WRONG_DMD = 0x02
    RESET_ERROR = 0x04
    FORCED_SWAP = 0x08
    ABORTED = 0x40
    SEQUENCER_ERROR = 0x80


class Status(IntFlag):
    PARKED = 0x01
    RUNNING = 0x02
    FROZEN = 0x04
    LOCKED = 0x08


class Mode(IntEnum):
    VIDEO = 0
    STORED_PATTERN = 1
    VIDEO_PATTERN = 2
    UPLOADED_PATTERN = 3


RECEIVERS = {"hdmi": 1, "displayport": 2}
RECEIVER_NAMES = {0: "off", 1: "HDMI", 2: "DisplayPort"}
PARALLEL_24_BITS = 0x08
SINGLE_PIXEL, DUAL_PIXEL = 0, 2
SWAPS = {"RGB": 0, "GRB": 4}
"""The channel swap that puts the video's channels in that order. The board starts with 4."""
STOP, START = 0, 2
SEQUENCER_DRIVES_LEDS = 0x08
RED, GREEN, BLUE = 1, 2, 4


@dataclass(frozen=True)
class Message:
    command: int
    data: bytes
    purpose: str
    """What it does, as the words that follow "to"."""
    flags: int = REPLY_WANTED

    def encode(self, sequence: int) -> bytes:
        body = struct.pack("<H", self.command) + self.data
        return HEAD.pack(self.flags, sequence % 256, len(body)) + body


def write(command: Command, value: int | bytes, purpose: str) -> Message:
    """It asks for a reply, whose error flag tells whether the board took it."""
    return Message(command, bytes([value]) if isinstance(value, int) else value, purpose)


def read(command: int, what: str) -> Message:
    return Message(command, b"", f"read {what}", READ | REPLY_WANTED)


def table_entry(
    index: int, exposure_us: int, position: int, leds: int, *, waits: bool, pulses: bool
) -> bytes:
    """A one-bit pattern from that bit `position` of the video, with no dark time after it."""
    return (
        struct.pack("<H", index)
        + exposure_us.to_bytes(3, "little")
        + bytes([waits << 7 | leds << 4, 0, 0, 0, not pulses])
        + struct.pack("<H", position << 11)
    )
