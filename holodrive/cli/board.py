"""`holodrive board status` and `holodrive board setup`."""

import json
import logging
from typing import TYPE_CHECKING, Annotated, Any

import typer

from holodrive.cli.flags import is_session_file, resolve_session, shared_flags
from holodrive.errors import HolodriveError, InputError, suggest

if TYPE_CHECKING:
    from holodrive.boards.status import State
    from holodrive.boards.table import PatternTable

log = logging.getLogger(__name__)

HELP = "Check or set up TI's DLPC900 board over USB."

SessionFile = Annotated[str | None, typer.Argument(help="A session file. Or give --device.")]
BoardNumber = Annotated[
    int | None, typer.Option("--board", metavar="N", min=0, help="Which of several, from 0.")
]


@shared_flags
def status(
    overrides: dict[str, Any],
    session: SessionFile = None,
    board: BoardNumber = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Say what keeps the board from showing every plane.

    It changes nothing, and exits with 1 if something is wrong.
    """
    from holodrive.boards.status import State
    from holodrive.boards.usb import open_board

    table = _table(session, overrides) if session or overrides else None
    with open_board(board) as link:
        state = State.read(link)
    _report(state, table, as_json)


@shared_flags
def setup(
    overrides: dict[str, Any],
    session: SessionFile = None,
    video_input: Annotated[
        str | None,
        typer.Option(
            "--input",
            metavar="NAME",
            help="hdmi or displayport. By default, the one that has a lock already.",
        ),
    ] = None,
    exposure_us: Annotated[
        int | None,
        typer.Option(metavar="N", help="Each plane's time. By default, the longest that fits."),
    ] = None,
    board: BoardNumber = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Print the messages, and open no device.")
    ] = False,
) -> None:
    """Make the board show every plane of the video, in the session's order and at its rate."""
    from holodrive.boards.protocol import RECEIVERS
    from holodrive.boards.setup import set_up, steps, usual_input
    from holodrive.boards.usb import open_board

    if video_input is not None and (video_input := video_input.lower()) not in RECEIVERS:
        raise InputError(f"There is no input {video_input[:40]!r}. {suggest('', RECEIVERS)}")
    table = _table(session, overrides, exposure_us)
    if dry_run:
        for number, step in enumerate(steps(table, video_input or usual_input(table)), 1):
            # In ASCII, so that a script can read it on any system.
            purpose = step.message.purpose.replace("µ", "u")
            print(f"{step.message.encode(number).hex(' ').upper()}  # {purpose}")
        return
    with open_board(board) as link:
        log.info("Setting the board up. Its monitor may vanish and come back.")
        state = set_up(link, table, video_input)
    print(f"Sent {len(table.bits)} planes of {table.exposure_us} µs, for {table.refresh_hz:g} Hz.")
    _report(state, table)


def _table(
    session: str | None, overrides: dict[str, Any], exposure_us: int | None = None
) -> "PatternTable":
    from holodrive.boards.table import PatternTable

    if session is not None and not is_session_file(session):
        raise InputError(
            f"Expected a session file, ending in .yaml or .yml, not {session}. A profile's name"
            " goes after --device."
        )
    return PatternTable.of(resolve_session(session, overrides), exposure_us)


def _report(state: "State", table: "PatternTable | None", as_json: bool = False) -> None:
    facts, problems = state.facts(), state.problems(table)
    if as_json:
        print(json.dumps({**facts, "problems": problems}, indent=2))
    else:
        for name, fact in facts.items():
            print(f"{name.capitalize() + ':':10}{fact}")
        for problem in problems:
            print(f"Problem:  {problem}")
        if not problems:
            print("All that can be read is right. The entries cannot be: project pattern:order.")
    if problems:
        raise HolodriveError("The board is not ready to show holograms.")
