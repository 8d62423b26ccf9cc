"""The `holodrive` command and its subcommands."""

from collections.abc import Callable
from typing import Annotated, Any

import typer

from holodrive import __version__
from holodrive.cli import board
from holodrive.cli.bench import bench
from holodrive.cli.calibrate import calibrate
from holodrive.cli.cameras import cameras
from holodrive.cli.demo import demo
from holodrive.cli.devices import devices
from holodrive.cli.doctor import doctor
from holodrive.cli.flags import with_options
from holodrive.cli.monitors import monitors
from holodrive.cli.play import play
from holodrive.cli.project import project
from holodrive.cli.render import render
from holodrive.cli.reporting import logging_to_stderr, reporting_errors
from holodrive.cli.simulate import simulate

Debug = Annotated[bool, typer.Option("--debug", help="Show details, and tracebacks of errors.")]

# Plain help and usage errors: Rich would read brackets in users' text as markup.
app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"holodrive {__version__}")
        raise typer.Exit


@app.callback()
def _start(
    context: typer.Context,
    debug: Debug = False,
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Turn pictures and video into holograms, and show them on a spatial light modulator.

    Start with: holodrive demo
    """
    context.with_resource(logging_to_stderr(debug))


def reported(command: Callable[..., Any]) -> Callable[..., None]:
    """`command` with --debug, and with its errors turned into messages and exit codes."""

    def run(debug: bool = False, **arguments: Any) -> None:
        with reporting_errors(debug):
            command(**arguments)

    return with_options(run, command, {"debug": (Debug, False)})


COMMANDS: dict[str, Callable[..., Any]] = {
    "demo": demo,
    "project": project,
    "render": render,
    "play": play,
    "simulate": simulate,
    "calibrate": calibrate,
    "bench": bench,
    "monitors": monitors,
    "cameras": cameras,
    "devices": devices,
    "doctor": doctor,
}


def _add(group: typer.Typer, commands: dict[str, Callable[..., Any]]) -> typer.Typer:
    for name, command in commands.items():
        # Left to itself, Typer cuts a summary off at the end of the line.
        summary = (command.__doc__ or "").partition("\n\n")[0]
        group.command(name, short_help=summary)(reported(command))
    return group


_add(app, COMMANDS)
_board = typer.Typer(help=board.HELP, no_args_is_help=True, rich_markup_mode=None)
app.add_typer(_add(_board, {"status": board.status, "setup": board.setup}), name="board")
