"""`holodrive project`."""

import logging
from contextlib import ExitStack, nullcontext
from pathlib import Path
from typing import Annotated, Any

import typer

from holodrive.cli.flags import is_session_file, resolve_session, shared_flags
from holodrive.cli.projecting import Duration, Monitor, Stats, add_flag
from holodrive.console.access import DEFAULT_ADDRESS, Access, is_address, listening
from holodrive.errors import InputError
from holodrive.session import Session
from holodrive.session.settings import has_source

log = logging.getLogger(__name__)

CONSOLE_HELP = f"Serve the web page and HTTP API, on {DEFAULT_ADDRESS} unless HOST:PORT follows."
CAMERA_HELP = (
    "Let the console use this camera (one of `holodrive cameras`, such as simulated), and save"
    " calibrations as new files in the working folder."
)


@shared_flags
def project(
    input: Annotated[
        str, typer.Argument(help="A picture, video, folder, pattern:, camera:, or session file.")
    ],
    overrides: dict[str, Any],
    address: Annotated[str | None, typer.Argument(metavar="HOST:PORT", hidden=True)] = None,
    monitor: Monitor = None,
    duration: Duration = None,
    stats: Stats = None,
    loop: Annotated[bool, typer.Option("--loop", help="Repeat a video or folder.")] = False,
    console: Annotated[bool, typer.Option("--console", help=CONSOLE_HELP)] = False,
    camera: Annotated[str | None, typer.Option(metavar="SPEC", help=CAMERA_HELP)] = None,
) -> None:
    """Project until stopped. A session file is applied again each time it is saved."""
    from holodrive.realtime.loop import Loop
    from holodrive.realtime.reload import FileWatch
    from holodrive.realtime.terminal import attended, present
    from holodrive.sources.cameras.spec import CameraSpec
    from holodrive.system.description import describe

    input, address = _sort_arguments(input, address, console)
    if camera is not None and not console:
        raise InputError(
            "--camera is for the console. Add --console, or project from a camera with"
            " camera:NAME as INPUT."
        )
    spec = None if camera is None else CameraSpec.parse(camera)

    def read(check_files: bool = False) -> Session:
        """A source that is already open need not be there any more."""
        session = resolve_session(input, overrides, check_files)
        if not has_source(session.source):
            raise InputError(f"{input} names no source. Add one, such as `source: pattern:photo`.")
        return session

    add_flag(overrides, "--monitor", "output.monitor", monitor)
    add_flag(overrides, "--loop", "source.loop", loop or None)
    session_file = Path(input) if is_session_file(input) else None
    watch = FileWatch(session_file) if session_file else None
    session = read(check_files=True)
    if session.output.monitor == "none" and "monitor" not in (overrides.get("output") or {}):
        log.warning(
            "%s says `output.monitor: none`, so nothing goes to the SLM. Remove that line, or add"
            " --monitor auto.",
            input,
        )
    projection = Loop(session)
    with (
        listening(address) if console else nullcontext() as access,
        attended(projection, stats),
        ExitStack() as extras,
    ):
        log.info("\n".join(describe(projection.system, projection.feed.scene)))
        if access:
            from holodrive.console.server import serving

            extras.enter_context(
                serving(projection, access, session_file=session_file, camera=spec)
            )
            _announce(access)
        if watch:  # After the console has taken the first session as its original.
            extras.enter_context(watch.following(lambda: projection.apply(read())))
        present(projection, duration, watched=console)


def _sort_arguments(first: str, second: str | None, console: bool) -> tuple[str, str]:
    """INPUT and the console's address.

    Typer has no option whose value is optional. So the address arrives as an argument, before or
    after INPUT, and is told from it by its form.
    """
    if second is None:
        return first, DEFAULT_ADDRESS
    if not console:
        raise InputError(f"There can be one INPUT, so '{second[:200]}' is one too many.")
    swapped = not is_address(second) and (is_address(first) or first.isdecimal())
    return (second, first) if swapped else (first, second)


def _announce(access: Access) -> None:
    """Printed, so that the token reaches no log handler."""
    note = " (the page asks for HOLODRIVE_TOKEN)" if access.chosen else ""
    print(f"Console: {access.link}{note}", flush=True)
