"""holodrive simulate."""

import json
from collections.abc import Iterator
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from holodrive.cli.flags import is_session_file, resolve_session, shared_flags
from holodrive.cli.reporting import printable
from holodrive.errors import InputError
from holodrive.files.paths import has_scheme
from holodrive.session import Session
from holodrive.session.resources import named_resources


class ViewName(StrEnum):
    picture = "picture"
    side_by_side = "side-by-side"
    field = "field"


@shared_flags
def simulate(
    input: Annotated[
        str,
        typer.Argument(
            help="A picture, video, folder, pattern:NAME, session file, or rendered .png or .mkv."
        ),
    ],
    overrides: dict[str, Any],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="OUT", help="A picture, or a video such as .mp4."),
    ] = None,
    view: Annotated[
        ViewName,
        typer.Option(
            case_sensitive=False,
            help="The window, the window beside its target, or the whole field.",
        ),
    ] = ViewName.picture,
    focus: Annotated[
        float | None, typer.Option(metavar="MM", help="Put the wall at this distance.")
    ] = None,
    sweep: Annotated[
        str | None,
        typer.Option(metavar="FROM,TO[,STEPS]", help="Move the wall through these millimeters."),
    ] = None,
    duration: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="How much of the source to follow.")
    ] = None,
    rendered: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Look at these packed frames, with INPUT as their target."
        ),
    ] = None,
    through: Annotated[
        str | None,
        typer.Option(metavar="OPTICS", help="Look through a calibration file, or simulated."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the figures as JSON.")] = False,
) -> None:
    """Show what the eye would see, and print its figures."""
    from holodrive.offline import simulate as offline
    from holodrive.rendered.reading import is_rendered

    if rendered is None and is_rendered(Path(input)):
        rendered = Path(input)
    session = (
        _session_of(rendered, input, overrides) if rendered else resolve_session(input, overrides)
    )
    sweep_mm = () if sweep is None else offline.parse_sweep(sweep)
    request = offline.SimulationRequest(
        output, view.value, focus, sweep_mm, duration, rendered, through
    )
    report = offline.simulate(session, request)
    if as_json:
        print(json.dumps(report, indent=2))
        return
    for line in _lines(report, session):
        print(line)
    if output:
        print(printable(f"Wrote {output}."))


def _session_of(rendered: Path, input: str, overrides: dict[str, Any]) -> Session:
    """The settings that a file was rendered with, unless INPUT is a session file."""
    from holodrive.rendered.reading import open_rendered

    with open_rendered(rendered) as frames:
        stored = frames.session
    if Path(input) != rendered:
        if stored is None or is_session_file(input):
            return resolve_session(input, overrides)
        return stored.patched({"source": input}).patched(overrides)
    if stored is None or not _source_at_hand(stored):
        raise InputError(
            f"The source of {rendered} is not here to compare with. "
            f"Give it as INPUT, with --rendered {rendered}."
        )
    return stored.patched(overrides)


def _source_at_hand(session: Session) -> bool:
    """A camera's past is gone, and no file should be able to turn one on."""
    names = [name for key, name in named_resources(session).items() if key.startswith("source.")]
    given = bool(session.source.input or session.source.layers)
    return given and all(not has_scheme(name) and Path(name).exists() for name in names)


def _lines(report: dict[str, Any], session: Session) -> Iterator[str]:
    from holodrive.simulation.result import in_words

    smooth = session.algorithm.name == "smooth" or report["subframes"] == 1
    yield from report["geometry"]
    if report["algorithm"]:
        yield f"Algorithm: {report['algorithm']}"
    if report["laser_powers"] and len(report["laser_powers"]) > 1:
        lasers = zip(session.optics.wavelengths_nm, report["laser_powers"], strict=True)
        yield "Laser powers: " + ", ".join(f"{nm:g} nm {power:.3f}" for nm, power in lasers)
    for step in report["sweep"]:
        place = f"{step['focus_mm']:.1f} mm" if step["focus_mm"] else "infinity"
        yield f"At {place}: {in_words(step, smooth)}"
    if not report["sweep"]:
        yield in_words(report, smooth) + (
            f" (mean of {report['frames']} frames)" * (report["frames"] > 1)
        )
