"""`holodrive play`."""

import logging
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from holodrive.cli.flags import resolve_session, shared_flags
from holodrive.cli.projecting import Duration, Monitor, Stats, add_flag
from holodrive.errors import InputError
from holodrive.session import Session

if TYPE_CHECKING:
    from holodrive.rendered.reading import Rendered

LOG_HELP = "Write when each frame was shown, for how long, and its laser powers, as .csv or .json."


@shared_flags
def play(
    file: Annotated[
        Path, typer.Argument(help="Frames from `render`, or one array in .npy, PNG, BMP or TIFF.")
    ],
    overrides: dict[str, Any],
    monitor: Monitor = None,
    duration: Duration = None,
    stats: Stats = None,
    loop: Annotated[bool, typer.Option("--loop", help="Start again at the end.")] = False,
    log: Annotated[Path | None, typer.Option(metavar="FILE", help=LOG_HELP)] = None,
) -> None:
    """Show rendered frames bit for bit, and hold the last until stopped.

    With --device or --size, a file made for another size is refused.
    """
    from holodrive.realtime.present.log_file import log_file
    from holodrive.realtime.present.playback import Playback
    from holodrive.realtime.report import laser_report
    from holodrive.realtime.terminal import attended, present
    from holodrive.rendered.reading import open_rendered

    add_flag(overrides, "--monitor", "output.monitor", monitor)
    if fixed := sorted(overrides.keys() - {"device", "output"}):
        raise InputError(
            f"Rendered frames are shown as they are, so `{fixed[0]}` settings cannot change. "
            "Give them to `holodrive render`."
        )
    for output in filter(None, (log, stats)):
        if output.resolve() == file.resolve():
            raise InputError(f"{output} is the file to play. Choose another name to write to.")
    with open_rendered(file) as rendered, log_file(log) if log else nullcontext() as frame_log:
        playback = Playback(rendered, _session_for(rendered, file, overrides), loop, frame_log)
        with attended(playback, stats):
            logging.getLogger(__name__).info("%s", laser_report(rendered.laser_powers))
            present(playback, duration)


def _session_for(rendered: "Rendered", file: Path, overrides: dict[str, Any]) -> Session:
    """The settings that the file was made with, on the monitor that the flags name."""
    from holodrive.devices.profiles import load_device

    asked, made = resolve_session(None, overrides), rendered.session
    expected = [made] if made and _loads(made) else []
    if asked.device.size or "profile" in (overrides.get("device") or {}):
        expected.append(asked)
    for session in expected:
        width, height = load_device(session.device).video_size
        if (width, height) != rendered.size:
            owner = "the device takes" if session is asked else "it was rendered at"
            raise InputError(
                f"{file} has frames of {rendered.size[0]}x{rendered.size[1]}, but {owner} "
                f"{width}x{height}. A hologram cannot be scaled: render it again for this SLM."
            )
    session = expected[0] if expected else Session().patched({"device": {"size": rendered.size}})
    position = asked.output.position or (made.output.position if made else None)
    refresh_hz = asked.device.refresh_hz or rendered.refresh_hz or session.device.refresh_hz
    output = {"monitor": asked.output.monitor, "position": position}
    return session.patched({"device": {"refresh_hz": refresh_hz}, "output": output})


def _loads(session: Session) -> bool:
    """A file may come from another computer, without the profile or table that it names."""
    from holodrive.devices.profiles import load_device

    try:
        load_device(session.device)
    except InputError:
        return False
    return True
