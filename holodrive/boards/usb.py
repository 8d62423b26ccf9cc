"""A link to one DLPC900, through hidapi."""

import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from types import ModuleType
from typing import Any

from holodrive.boards.lock import is_projecting
from holodrive.boards.protocol import (
    ERROR,
    HEAD,
    REPLY_WANTED,
    REPORT_BYTES,
    Command,
    Message,
    read,
)
from holodrive.errors import HolodriveError, InputError, install_extra

VENDOR, PRODUCT = 0x0451, 0xC900
UDEV_RULE = 'SUBSYSTEM=="usb", ATTRS{idVendor}=="0451", ATTRS{idProduct}=="c900", TAG+="uaccess"'
_REPLY_MS = 2000
_MOST_STALE_REPORTS = 200
_MOST_REPLY_BYTES = 512


class RefusedError(HolodriveError):
    """The board answered with its error flag."""


class Board:
    """Sends messages one at a time. `device` is an open `hid.device`."""

    def __init__(self, device: Any) -> None:
        self._device, self._sequence = device, 0

    def send(self, message: Message, least: int = 0) -> bytes:
        """The data of the reply, which must have at least that many bytes."""
        flags, data = self._exchange(message)
        if flags & ERROR:
            raise RefusedError(f"The board refused to {message.purpose}{self._last_error()}.")
        if len(data) < least:
            raise HolodriveError(
                f"The board's answer was too short when asked to {message.purpose}. Close TI's"
                " program if it is open, and try again."
            )
        return data

    def discard_old_replies(self) -> None:
        """Another program's unread replies could bear the same sequence bytes as ours."""
        with suppress(OSError):
            for _ in range(_MOST_STALE_REPORTS):
                if not self._device.read(REPORT_BYTES, timeout_ms=10):
                    break

    def _last_error(self) -> str:
        with suppress(HolodriveError):
            flags, number = self._exchange(read(Command.ERROR_NUMBER, "the last error"))
            if number and number[0] and not flags & ERROR:
                flags, text = self._exchange(read(Command.ERROR_TEXT, "the last error's text"))
                words = "" if flags & ERROR else text_of(text)
                return f" (error {number[0]}{': ' * bool(words)}{words})"
        return ""

    def _exchange(self, message: Message) -> tuple[int, bytes]:
        _refuse_while_projecting()
        self._sequence = (self._sequence + 1) % 256
        report = message.encode(self._sequence).ljust(REPORT_BYTES, b"\0")
        try:
            if self._device.write(b"\0" + report) == -1:  # hidapi takes a report number first.
                raise OSError("write error")
            return self._reply(message) if message.flags & REPLY_WANTED else (0, b"")
        except (OSError, ValueError) as error:
            raise HolodriveError(
                f"The link to the board failed while trying to {message.purpose}: {error}. Check"
                " its USB cable and its power."
            ) from error

    def _reply(self, message: Message) -> tuple[int, bytes]:
        for _ in range(_MOST_STALE_REPORTS):
            if len(report := self._report()) < HEAD.size:
                break
            flags, sequence, length = HEAD.unpack_from(report)
            if sequence != self._sequence or length > _MOST_REPLY_BYTES:
                continue
            data = report[HEAD.size :]
            while len(data) < length and (more := self._report()):
                data += more
            return flags, data[:length]
        raise HolodriveError(
            f"The board did not answer when asked to {message.purpose}. Close TI's program, which"
            " takes its answers. If it stays silent, press its reset button."
        )

    def _report(self) -> bytes:
        return bytes(self._device.read(REPORT_BYTES, timeout_ms=_REPLY_MS) or b"")


def text_of(data: bytes) -> str:
    """Up to its first zero, and without anything that could command a terminal."""
    text = data.partition(b"\0")[0].decode("ascii", "ignore")
    return "".join(filter(str.isprintable, text)).strip(" .")


@contextmanager
def open_board(number: int | None = None) -> Iterator[Board]:
    """The only board that is plugged in, or that one of several, counted from 0."""
    _refuse_while_projecting()
    hid = _hidapi()
    path = _choose(hid.enumerate(VENDOR, PRODUCT), number)
    device = hid.device()
    try:
        device.open_path(path)
    except OSError as error:
        raise HolodriveError(f"The board is there, but cannot be opened. {_access()}") from error
    with closing(device):
        board = Board(device)
        board.discard_old_replies()
        yield board


def _refuse_while_projecting() -> None:
    if is_projecting():
        raise HolodriveError(
            "holodrive is projecting on this computer, and even reading a board's status can"
            " stall it. Stop the projection first."
        )


def _hidapi() -> ModuleType:
    try:
        import hid
    except ImportError as error:
        raise InputError(
            f"The board needs hidapi ({error}). Install it with: {install_extra('board')}"
        ) from None
    if not hasattr(hid, "device"):
        raise InputError(
            "The package `hid` is installed, and hides `hidapi`, which has the same module name."
            " Run: pip uninstall hid, and then: pip install --force-reinstall hidapi"
        )
    return hid


def _choose(interfaces: list[dict[str, Any]], number: int | None) -> bytes:
    """A board may offer several interfaces. The first takes commands."""
    first = min((one.get("interface_number", 0) for one in interfaces), default=0)
    paths = sorted({one["path"] for one in interfaces if one.get("interface_number", 0) == first})
    if not paths:
        raise HolodriveError(
            f"No DLPC900 board was found on USB ({VENDOR:04X}:{PRODUCT:04X}). Check its power and"
            " its USB cable: the video cable carries no commands."
        )
    if (len(paths) > 1) if number is None else number >= len(paths):
        listed = ", ".join(f"{n} at {text_of(path)}" for n, path in enumerate(paths))
        raise InputError(f"Choose a board with --board N. These are plugged in: {listed}.")
    return paths[number or 0]


def _access() -> str:
    if sys.platform != "linux":
        return "Close TI's program, and any other that uses it."
    return (
        "Close any other program that uses it. If you have no permission, save this udev rule as"
        " /etc/udev/rules.d/70-dlpc900.rules, run `sudo udevadm control --reload`, and plug the"
        f" board in again:\n{UDEV_RULE}"
    )
