"""Putting a board into video pattern mode, with a table for every plane."""

import struct
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace

from holodrive.boards import protocol
from holodrive.boards.protocol import TABLE_LENGTH, Command, Message, Mode, Status, read, write
from holodrive.boards.status import NO_VIDEO, State, read_byte, read_firmware
from holodrive.boards.table import PatternTable
from holodrive.boards.usb import Board, RefusedError
from holodrive.errors import HolodriveError

POLL_S = 0.5
"""Also the wait after a change of mode, of which the board needs 0.3 s without a read."""
LOCK_S, CHANGE_S = 30, 5
_STICKING_FIRMWARE = (4, 1), (5, 0)
"""With these, blocks of mirrors may stick after a change of mode: TI's advisory DLPT028."""


@dataclass(frozen=True)
class Send:
    message: Message
    then_wait_s: float = 0.0
    may_be_refused: bool = False

    def run(self, board: Board) -> None:
        try:
            board.send(self.message)
        except RefusedError:
            if not self.may_be_refused:
                raise
        time.sleep(self.then_wait_s)


@dataclass(frozen=True)
class Await:
    """Read until the reply's first byte has that `value` in the bits of `mask`."""

    message: Message
    mask: int
    value: int
    most_s: float
    failure: str

    def run(self, board: Board) -> None:
        for _ in range(round(self.most_s / POLL_S)):
            if board.send(self.message, 1)[0] & self.mask == self.value:
                return
            time.sleep(POLL_S)
        raise HolodriveError(self.failure)


def usual_input(table: PatternTable) -> str:
    """The PLM gets only 30 Hz over HDMI."""
    return "hdmi" if table.plm and table.refresh_hz < 31 else "displayport"


def set_up(board: Board, table: PatternTable, video_input: str | None) -> State:
    """Return the state that is read back. Without a `video_input`, one that is locked stays."""
    firmware = read_firmware(board)
    if video_input is None and Status.LOCKED & read_byte(board, Command.STATUS, "the main status"):
        receiver = read_byte(board, Command.RECEIVER, "the video input") & 3
        video_input = {number: name for name, number in protocol.RECEIVERS.items()}.get(receiver)
    unstick = not table.plm and _STICKING_FIRMWARE[0] <= firmware[:2] <= _STICKING_FIRMWARE[1]
    for step in steps(table, video_input or usual_input(table), unstick):
        step.run(board)
    return State.read(board)


def steps(table: PatternTable, video_input: str, unstick: bool = False) -> Iterator[Send | Await]:
    # A board in video mode has no sequence to stop.
    yield Send(write(Command.RUN, protocol.STOP, "stop the sequence"), may_be_refused=True)
    yield from map(Send, _video_path(table, video_input))
    # Video pattern mode can be entered only from video mode, and only with a lock.
    yield from _change_mode(Mode.VIDEO, "video mode", unstick)
    name = protocol.RECEIVER_NAMES[protocol.RECEIVERS[video_input]]
    yield Await(
        read(Command.STATUS, "the main status, until the video is locked"),
        Status.LOCKED,
        Status.LOCKED,
        LOCK_S,
        f"The board got no video lock on {name} within {LOCK_S} s, and is left in video mode."
        f" {NO_VIDEO} Then run this again.",
    )
    yield from _change_mode(Mode.VIDEO_PATTERN, "video pattern mode", unstick)
    pulse = struct.pack("<Bhh", 0, 0, 20)
    yield Send(write(Command.TRIGGER_2, pulse, "make trigger 2 a rising pulse of 20 µs"))
    if table.in_color:
        lines = protocol.SEQUENCER_DRIVES_LEDS
        yield Send(write(Command.LED_LINES, lines, "let the table switch the LED lines"))
    count = len(table.bits)
    for index in range(count):
        yield Send(write(Command.TABLE_ENTRY, *table.entry(index)))
    endless = TABLE_LENGTH.pack(count, 0)
    yield Send(write(Command.TABLE_LENGTH, endless, f"repeat these {count} entries"), 1.0)
    yield Send(write(Command.RUN, protocol.START, "start the sequence"), POLL_S)


def _video_path(table: PatternTable, video_input: str) -> Iterator[Message]:
    dual = table.plm and video_input == "displayport"
    ports = protocol.DUAL_PIXEL if dual else protocol.SINGLE_PIXEL
    yield write(Command.PORTS, ports, f"take {'two pixels' if dual else 'one pixel'} a clock")
    receiver = protocol.RECEIVERS[video_input]
    yield write(Command.RECEIVER, receiver, f"switch on {protocol.RECEIVER_NAMES[receiver]}")
    yield write(Command.SOURCE, protocol.PARALLEL_24_BITS, "take 24-bit video from that input")
    for port in range(1 + dual):
        swap = protocol.SWAPS[table.channels] << 1 | port
        yield write(Command.SWAP, swap, f"order the channels of port {port + 1} {table.channels}")


def _change_mode(mode: Mode, name: str, unstick: bool) -> Iterator[Send | Await]:
    # The board is busy for a while, so no reply is asked for, and the mode is read back instead.
    yield Send(replace(write(Command.MODE, mode, f"enter {name}"), flags=0), POLL_S)
    failure = f"The board did not enter {name}. Switch it off and on, and run this again."
    yield Await(read(Command.MODE, f"the mode, until it is {name}"), 3, mode, CHANGE_S, failure)
    if unstick:
        yield Send(write(Command.PARK, 1, "park the mirrors"), POLL_S)
        yield Send(write(Command.PARK, 0, "release the mirrors"), POLL_S)
