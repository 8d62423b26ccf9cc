import json
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from holodrive.boards.lock import is_projecting
from tests.waiting import eventually

DMD = "--device", "dlpc900"
COLOR = "--set", "optics.wavelengths_nm=[638, 520, 450]"


def planes(channels):
    return [f"{channel}{bit}" for channel in channels for bit in range(8)]


@pytest.fixture
def ready(board, run):
    assert run("board", "setup", *DMD).status == 0
    board.messages.clear()
    return board


def test_setup_leaves_24_planes_running_with_one_pulse_a_frame(ready):
    assert ready.running and ready.opened is None
    assert (ready.registers[0x1A1B], ready.registers[0x1A31].hex()) == (b"\2", "180000000000")
    assert ready.entries[0] == bytes.fromhex("00 00 B6 02 00 F0 00 00 00 00 00 00")
    assert ready.entries[23] == bytes.fromhex("17 00 B6 02 00 70 00 00 00 01 00 B8")
    assert [n for n, entry in ready.entries.items() if entry[5] & 0x80 or not entry[9]] == [0]


@pytest.mark.parametrize(
    ("device", "shown"),
    [
        ("{profile: dlpc900}", planes("GRB")),
        ("{profile: plm-67}", planes("RGB")),
        ("{profile: dlpc900, plane_order: BGR}", planes("BGR")),
        ("{profile: dlpc900, plane_order: R7-R5 B2 G1, planes: 4}", ["R7", "R6", "R5", "B2"]),
    ],
)
def test_the_planes_come_in_the_sessions_order(board, run, device, shown):
    Path("bench.yaml").write_text(f"device: {device}")
    assert run("board", "setup", "bench.yaml").status == 0
    assert board.planes() == shown


@pytest.mark.parametrize(("hertz", "exposure_us"), [(30, 1388), (60.05, 693), (120, 347)])
def test_the_exposures_fit_the_frame(board, run, hertz, exposure_us):
    run("board", "setup", *DMD, "--set", f"device.refresh_hz={hertz}")
    assert {int.from_bytes(one[2:5], "little") for one in board.entries.values()} == {exposure_us}


@pytest.mark.parametrize(
    ("device", "leds"),
    [
        ("device.planes=24", [1] * 8 + [2] * 8 + [4] * 8),
        ("device={planes: 14, dc_balance: true}", [1] * 4 + [2] * 4 + [4] * 4 + [0] * 2),
    ],
)
def test_each_laser_has_its_led_line_for_its_planes(board, run, device, leds):
    assert run("board", "setup", *DMD, *COLOR, "--set", device).status == 0
    assert [entry[5] >> 4 & 7 for entry in board.entries.values()] == leds
    assert board.written(0x1A07) == [b"\x08"]
    currents, standby, uploads = (0x0B01, 0x1A05), (0x0200, 0x0201, 0x0609), (0x1A2A, 0x1A2B)
    assert not any(map(board.written, (*currents, *standby, *uploads)))


def test_an_input_that_is_locked_is_kept(board, run):
    board.cable, board.registers[0x1A01] = 1, b"\1"
    assert run("board", "setup", "--device", "plm-67").status == 0
    assert (board.written(0x1A01), board.written(0x1A03)) == ([b"\1"], [b"\0"])


def test_no_lock_is_explained_and_the_advice_works(board, run):
    board.cable = 1
    outcome = run("board", "setup", *DMD)
    assert outcome.status == 1 and "no video lock on DisplayPort" in outcome.err
    assert "--input" in outcome.err and not board.entries
    assert run("board", "setup", *DMD, "--input", "HDMI").status == 0


def test_old_firmware_has_its_mirrors_parked_and_released(board, run):
    board.registers[0x0205] = bytes([0, 0, 2, 4])
    assert run("board", "setup", *DMD).status == 0
    assert board.written(0x0609) == [b"\1", b"\0"] * 2


def test_status_only_reads_and_passes_over_old_replies(ready, run):
    ready.replies.extend(bytes([0xC0, n, 1, 0, 0]).ljust(64, b"\0") for n in range(1, 9))
    outcome = run("board", "status", *DMD, "--json")
    facts = json.loads(outcome.out)
    assert (outcome.status, facts["problems"], facts["firmware"]) == (0, [], "6.2.0")
    assert {message[0] for message in ready.messages} == {0xC0}


@pytest.mark.parametrize(
    ("register", "value", "words"),
    [
        (0x1A31, "01 00 00 00 00 00", "only one plane of 24"),
        (0x1A31, "0C 00 00 00 00 00", "12 entries"),
        (0x1A31, "18 00 18 00 00 00", "stops after 24"),
        (0x1A01, "01", "no video lock"),
        (0x1A1B, "00", "video mode"),
        (0x1A1B, "01", "flash"),
        (0x1A0A, "09", "true rate"),
        (0x1A0A, "03", "firmware does not match"),
        (0x1A37, "00", "another order"),
        (0x1A00, "01", "from within"),
    ],
)
def test_status_names_the_one_thing_that_is_wrong(ready, run, register, value, words):
    ready.registers[register] = bytes.fromhex(value)
    outcome = run("board", "status", *DMD)
    assert outcome.status == 1 and words in outcome.out and outcome.out.count("Problem:") == 1


@pytest.mark.parametrize("command", ["status", "setup"])
@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"interfaces": []}, "No DLPC900 board was found"),
        ({"denied": True}, 'idProduct}=="c900"' if sys.platform == "linux" else "Close TI's"),
        ({"silent": True}, "did not answer"),
        ({"unplugged_after": 3}, "Check its USB cable"),
        ({"refuses": {0x1A0C}}, "refused to read the main status (error 14: Bad exposure)"),
    ],
)
def test_a_board_that_cannot_be_used_is_explained(board, run, command, fault, words):
    vars(board).update(fault)
    outcome = run("board", command, *DMD)
    assert outcome.status == 1 and words in outcome.err and board.opened is None


def test_a_refused_entry_is_named_and_the_sequence_is_not_started(board, run):
    board.refuses = {0x1A34}
    outcome = run("board", "setup", *DMD)
    assert outcome.status == 1 and "refused to show plane G0" in outcome.err and not board.running


def test_one_of_several_boards_must_be_chosen(board, run):
    board.interfaces.append({"path": b"1-5:1.0", "interface_number": 0})
    assert "1 at 1-5:1.0" in run("board", "setup", *DMD).err and not board.messages
    assert run("board", "setup", *DMD, "--board", "2").status == 2
    assert run("board", "setup", *DMD, "--board", "1").status == 0


@pytest.mark.parametrize(("module", "words"), [(None, "[board]"), (SimpleNamespace(), "uninstall")])
def test_a_missing_or_wrong_package_is_named(board, run, monkeypatch, module, words):
    monkeypatch.setitem(sys.modules, "hid", module)
    assert words in run("board", "status", *DMD).err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((), "--device dlpc900"),
        (("--device", "dlpc350"), "no DLPC900"),
        (("dlpc900",), "after --device"),
        ((*DMD, "--input", "vga"), "hdmi, displayport"),
        ((*DMD, "--exposure-us", "695"), "105 to 694"),
        ((*DMD, "--set", "device.refresh_hz=480"), "needs 105"),
    ],
)
def test_mistakes_are_refused_before_anything_is_sent(board, run, arguments, words):
    outcome = run("board", "setup", *arguments)
    assert outcome.status == 2 and words in outcome.err and not board.messages


def test_nothing_is_sent_while_another_process_projects(board, run, tmp_path):
    script = (
        "import sys, tempfile; tempfile.tempdir = sys.argv[1]\n"
        "from holodrive.boards.lock import projecting\n"
        "with projecting(): print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "cwd": Path(__file__).parents[2]}
    with subprocess.Popen([sys.executable, "-c", script, tmp_path], **pipes) as other:
        other.stdout.readline()
        for command in ("status", "setup"):
            assert "Stop the projection" in run("board", command, *DMD).err
        other.kill()
    assert not board.messages
    eventually(lambda: not is_projecting())
