"""The messages, against the examples in TI's guide DLPU018J and against slmsuite's own class."""

import sys

import pytest

from holodrive.boards.protocol import Message, read, table_entry
from tests.interop.conftest import slmsuite  # noqa: F401


def test_the_guides_read_and_write():
    assert read(0x1100, "").encode(0x11) == bytes.fromhex("C0 11 02 00 00 11")
    curtain = Message(0x1100, bytes.fromhex("FF 01") * 3, "", flags=0)
    assert curtain.encode(0x12) == bytes.fromhex("00 12 08 00 00 11 FF 01 FF 01 FF 01")


def test_the_guides_table_entry():
    """Its 200 µs of red also clears the mirrors afterwards, which is bit 0 of byte 5."""
    entry = bytearray(table_entry(0, 200, 0, 1, waits=False, pulses=True))
    entry[5] |= 1
    assert entry == bytes.fromhex("00 00 C8 00 00 11 00 00 00 00 00 00")


@pytest.fixture
def theirs(slmsuite, board, monkeypatch):  # noqa: F811
    from slmsuite.hardware.slms import texasinstruments

    monkeypatch.setattr(texasinstruments, "_hid", board)
    monkeypatch.setattr(texasinstruments, "HID_AVAILABLE", True)
    monkeypatch.setattr(texasinstruments, "time", FakeTime(board))
    return texasinstruments


class FakeTime:
    def __init__(self, board):
        self.sleep, self.time = board.sleep, lambda: board.now_s


def test_slmsuite_sends_the_same_bytes_for_the_same_steps(theirs, board, run):
    assert run("board", "setup", "--device", "plm-67").status == 0
    ours = [message[2:] for message in board.messages if not message[0] & 0x80]
    board.messages.clear()
    dlpc = theirs.DLPC900()
    dlpc.stop_pattern()
    dlpc.set_port_clock(data_port=2)
    dlpc.set_it6535_power("displayport")
    dlpc.set_input_source(0, 1)
    dlpc.set_display_mode("video")
    dlpc.set_display_mode("video-pattern")
    for n in range(24):
        dlpc.define_pattern(n, wait_for_trigger=n == 0, trigger_out2=n == 0, bit_position=n)
    dlpc.configure_pattern_lut(24)
    dlpc.start_pattern()
    swap_and_trigger = b"\x37\x1a", b"\x1e\x1a"  # slmsuite has neither.
    shared = [message for message in ours if message[2:4] not in swap_and_trigger]
    assert shared == [message[2:] for message in board.messages]


def test_a_board_that_slmsuite_has_used_is_diagnosed_and_mended(theirs, board, run):
    theirs.PLM.configure_usb().close()
    outcome = run("board", "status", "--device", "plm-67")
    assert outcome.status == 1 and "one entry" in outcome.out
    assert run("board", "setup", "--device", "plm-67").status == 0
    assert run("board", "status", "--device", "plm-67").status == 0


def test_a_dry_run_opens_nothing_and_prints_what_would_be_sent(board, run, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "hid", None)
        outcome = run("board", "setup", "--device", "dlpc900", "--dry-run")
    lines = [line.split("#") for line in outcome.out.splitlines()]
    assert outcome.status == 0 and all(words.strip() for _, words in lines)
    run("board", "setup", "--device", "dlpc900")

    def writes(messages):
        return [message[:1] + message[2:] for message in messages if not message[0] & 0x80]

    assert writes(bytes.fromhex(digits) for digits, _ in lines) == writes(board.messages)
