"""The command line: thin commands over the rest of the package."""

import sys
from collections.abc import Sequence


def main(args: Sequence[str] | None = None) -> None:
    """Run a command, and exit with 0 when done, 2 on bad input or 1 on a failure."""
    try:
        from holodrive.cli.app import app
        from holodrive.cli.reporting import tolerate_any_console
        from holodrive.processes.ending import exit_if_abandoned
    except KeyboardInterrupt:
        raise SystemExit(130) from None

    tolerate_any_console()
    # On Windows, Typer would otherwise expand *, ~ and %NAME% in users' text.
    try:
        app(
            _spaced(sys.argv[1:] if args is None else args),
            prog_name="holodrive",
            windows_expand_args=False,
        )
    except SystemExit as end:
        exit_if_abandoned(int(end.code or 0))
        raise


def _spaced(args: Sequence[str]) -> list[str]:
    """`--console=ADDRESS` in two words, since Typer knows `--console` only as a switch."""
    return [
        w for arg in args for w in (arg.split("=", 1) if arg.startswith("--console=") else [arg])
    ]
