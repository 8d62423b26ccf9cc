"""holodrive render."""

from typing import Annotated, Any

import typer

from holodrive.cli.flags import resolve_session, shared_flags
from holodrive.cli.reporting import printable

MOST_JOBS = 61
"""Windows cannot wait on many more processes at once."""


@shared_flags
def render(
    input: Annotated[
        str, typer.Argument(help="A picture, video, folder, pattern:NAME or session file.")
    ],
    output: Annotated[
        str,
        typer.Option(
            "--output",
            "-o",
            metavar="OUT",
            help=".png or .bmp for frame 0, .mkv or .npy for all, or a folder for 1-bit planes.",
        ),
    ],
    overrides: dict[str, Any],
    duration: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS", help="How much to render. A still has one frame if not told."
        ),
    ] = None,
    jobs: Annotated[
        int,
        typer.Option(metavar="N", min=1, max=MOST_JOBS, help="Spread frames over local processes."),
    ] = 1,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Spread frames over a Dask cluster.")
    ] = None,
) -> None:
    """Write packed frames to a file, to play later.

    If it is interrupted, the same command goes on from where it stopped.
    """
    from holodrive.offline import render as offline
    from holodrive.system.description import describe
    from holodrive.system.optical_system import OpticalSystem
    from holodrive.targets.scene import Layers, Picture

    system = OpticalSystem.of(resolve_session(input, overrides))
    count, plan, scene = offline.render(system, output, duration, offline.Spread(jobs, scheduler))
    (width, height), refresh_hz = system.device.video_size, system.device.refresh_hz
    frames = (
        "1 frame"
        if count == 1
        else f"{count} frames ({count / refresh_hz:.2f} s at {refresh_hz:g} Hz)"
    )
    for line in describe(system, scene):
        print(line)
    if isinstance(scene, Picture | Layers):
        print(f"Algorithm: {plan.describe()}")
    print(printable(f"Wrote {output}: {frames}, {width}×{height}, {system.subframes} sub-frames."))
