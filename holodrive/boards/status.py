"""Reading a board's state, and saying what is wrong with it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

from holodrive.boards.protocol import (
    DUAL_PIXEL,
    RECEIVER_NAMES,
    RECEIVERS,
    SWAPS,
    TABLE_LENGTH,
    Command,
    Hardware,
    Mode,
    Status,
    read,
)
from holodrive.boards.table import PatternTable
from holodrive.boards.usb import Board, RefusedError

MODELS = {1: "DLP6500", 2: "DLP9000", 3: "DLP670S", 4: "DLP500YX"}
NO_VIDEO = (
    "Check the video cable, that it is in the input that --input names, and that the computer has"
    " the board switched on as a monitor."
)
_SET_UP = "Run `holodrive board setup`."
_OVERRUN = (
    "The planes may not fit into a frame. Set device.refresh_hz to the monitor's true rate, or give"
    " a shorter --exposure-us, and run `holodrive board setup`."
)
_FAULTS = {
    Hardware.WRONG_DMD: "The board's firmware does not match its mirror chip. Load the right one"
    " with TI's program.",
    Hardware.RESET_ERROR: "The board reports a fault in resetting its mirrors. Switch it off, and"
    " check the chip's flat cable.",
    Hardware.FORCED_SWAP: f"A new video frame has cut the sequence short. {_OVERRUN}",
    Hardware.SEQUENCER_ERROR: f"The sequencer reports an error. {_OVERRUN}",
}
_WRONG_MODES: dict[int, str] = {
    Mode.VIDEO: "The board is in video mode, which treats the planes as brightness and ruins them.",
    Mode.STORED_PATTERN: "The board shows patterns from its own flash memory, not the video.",
    Mode.UPLOADED_PATTERN: "The board shows patterns that were uploaded over USB, not the video.",
}


def read_firmware(board: Board) -> tuple[int, int, int]:
    data = board.send(read(Command.VERSION, "the firmware's version"), 4)
    return data[3], data[2], int.from_bytes(data[:2], "little")


def read_byte(board: Board, command: Command, what: str) -> int:
    return board.send(read(command, what), 1)[0]


@dataclass(frozen=True)
class State:
    """What can be read. The table's entries cannot."""

    model: int | None
    firmware: tuple[int, int, int]
    hardware: Hardware
    status: Status
    mode: int
    receiver: int | None
    source: int | None
    ports: int | None
    swap: int | None
    entries: int | None
    patterns: int | None
    """How many are shown before the sequence stops. 0 never stops."""

    @classmethod
    def read(cls, board: Board) -> Self:
        def optional(command: Command, what: str, mask: int) -> int | None:
            try:
                return read_byte(board, command, what) & mask
            except RefusedError:  # Not every firmware has every command in every mode.
                return None

        firmware = read_firmware(board)
        hardware = Hardware(read_byte(board, Command.HARDWARE, "the hardware's status"))
        status = Status(read_byte(board, Command.STATUS, "the main status"))
        mode = read_byte(board, Command.MODE, "the mode") & 3
        entries = patterns = None
        if mode == Mode.VIDEO_PATTERN:
            data = board.send(read(Command.TABLE_LENGTH, "the table's length"), TABLE_LENGTH.size)
            entries, patterns = TABLE_LENGTH.unpack_from(data)
        swap = optional(Command.SWAP, "the channel swap", 0x0E)
        return cls(
            optional(Command.MODEL, "the model", 0xFF),
            firmware,
            hardware,
            status,
            mode,
            optional(Command.RECEIVER, "the video input", 3),
            optional(Command.SOURCE, "the source", 7),
            optional(Command.PORTS, "the ports", 3),
            None if swap is None else swap >> 1,
            entries,
            patterns,
        )

    def facts(self) -> dict[str, str]:
        model = MODELS.get(self.model or 0)
        video = "locked" if Status.LOCKED in self.status else "no lock"
        receiver = "" if self.receiver is None else RECEIVER_NAMES.get(self.receiver, "")
        facts = {
            "board": f"DLPC900 with a {model}" if model else "DLPC900",
            "firmware": "{}.{}.{}".format(*self.firmware),
            "video": f"{receiver}, {video}" if receiver else video,
            "mode": Mode(self.mode).name.lower().replace("_", " "),
            "channels": self._channels(),
        }
        if self.entries is not None:
            running = "running" if Status.RUNNING in self.status else "stopped"
            facts["table"] = f"{self.entries} entr{'y' if self.entries == 1 else 'ies'}, {running}"
        return facts

    def problems(self, table: PatternTable | None) -> list[str]:
        """In plain words, each with its remedy. Without a `table`, any of 24 entries will do."""
        return [*self._faults(), *self._video_problems(table), *self._table_problems(table)]

    def _channels(self) -> str:
        orders: dict[int | None, str] = {swap: order for order, swap in SWAPS.items()}
        return "unknown" if self.swap is None else orders.get(self.swap, f"swap {self.swap}")

    def _faults(self) -> Iterator[str]:
        if Hardware.READY not in self.hardware:
            yield "The board has not finished starting. If that lasts, switch it off and on."
        yield from (words for fault, words in _FAULTS.items() if fault in self.hardware)
        # The flag is also left over from any ordinary stop.
        if Hardware.ABORTED in self.hardware and Status.RUNNING not in self.status:
            yield f"The sequence was aborted. {_OVERRUN}"
        if Status.PARKED in self.status:
            yield (
                "The mirrors are parked, so they show nothing. Wake the board with TI's program,"
                " or switch it off and on."
            )

    def _video_problems(self, table: PatternTable | None) -> Iterator[str]:
        if self.receiver == 0:
            yield f"The board's video input is switched off, so it has no video lock. {_SET_UP}"
        elif Status.LOCKED not in self.status:
            yield f"The board has no video lock. {NO_VIDEO}"
        if self.source:
            yield f"The board takes its picture from within, not from the video input. {_SET_UP}"
        if Status.FROZEN in self.status and self.mode in (Mode.VIDEO, Mode.VIDEO_PATTERN):
            yield f"The board has frozen its video, and shows an old frame. {_SET_UP}"
        needs_dual = table and table.plm and self.receiver == RECEIVERS["displayport"]
        if needs_dual and self.ports is not None and self.ports < DUAL_PIXEL:
            yield f"A PLM on DisplayPort needs two pixels a clock, and this takes one. {_SET_UP}"

    def _table_problems(self, table: PatternTable | None) -> Iterator[str]:
        if self.mode in _WRONG_MODES:
            yield f"{_WRONG_MODES[self.mode]} {_SET_UP}"
            return
        wanted = len(table.bits) if table else 24
        if self.entries == 1 and wanted > 1:
            yield (
                f"The table has one entry, so the board shows only one plane of {wanted}, and the"
                f" picture is very noisy. slmsuite leaves it so. {_SET_UP}"
            )
        elif self.entries != wanted:
            yield f"The table has {self.entries} entries, but there are {wanted} planes. {_SET_UP}"
        if self.patterns:
            yield f"The sequence stops after {self.patterns} patterns, and never repeats. {_SET_UP}"
        if Status.RUNNING not in self.status:
            yield f"The sequence is not running. {_SET_UP}"
        if table and self.swap not in (None, SWAPS[table.channels]):
            yield (
                f"The board's channel swap gives {self._channels()}, where the session's table"
                f" needs {table.channels}, so the planes may come in another order. {_SET_UP}"
            )
