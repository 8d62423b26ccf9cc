"""`holodrive cameras`."""

import json
import logging
from typing import Annotated

import typer

from holodrive.cli.reporting import printable

log = logging.getLogger(__name__)


def cameras(
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """List the cameras that `holodrive calibrate --camera` can use."""
    from holodrive.sources.cameras.spec import find_cameras

    found, notes = find_cameras()
    if as_json:
        typer.echo(json.dumps([camera._asdict() for camera in found], indent=2))
    else:
        width = max(len(camera.spec) for camera in found)
        for spec, description in found:
            typer.echo(printable(f"{spec:{width}}  {description}"))
    for note in notes:
        log.info("%s", note)
