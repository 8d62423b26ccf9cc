"""`holodrive calibrate`."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from holodrive.cli.flags import is_session_file, resolve_session, shared_flags
from holodrive.cli.projecting import Monitor, add_flag
from holodrive.cli.reporting import printable
from holodrive.errors import InputError
from holodrive.session import Session

if TYPE_CHECKING:
    from holodrive.calibration.measure import Progress
    from holodrive.calibration.view import CameraView

log = logging.getLogger(__name__)

_SHOW_TIMEOUT_S = 60


@shared_flags
def calibrate(
    overrides: dict[str, Any],
    output: Annotated[
        Path,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="The calibration, as .npz. Its report and its exposures are written beside it.",
        ),
    ],
    session: Annotated[str | None, typer.Argument(help="The bench's session file.")] = None,
    camera: Annotated[
        str | None,
        typer.Option(metavar="SPEC", help="One of `holodrive cameras`, such as simulated."),
    ] = None,
    refit: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Fit kept exposures again, with no camera or SLM."),
    ] = None,
    monitor: Monitor = None,
) -> None:
    """Measure the SLM, the wavefront and the beam with a camera that sees the window.

    Then name the result in the session, as optics.calibration.
    """
    from holodrive.calibration import measure
    from holodrive.calibration.outputs import Outputs, calibrate_to

    if (camera is None) == (refit is None):
        raise InputError(
            "Give either --camera or --refit. `holodrive cameras` lists the cameras, and"
            " --camera simulated needs no hardware."
        )
    if session is not None and not is_session_file(session):
        raise InputError(f"Expected a session file, ending in .yaml or .yml, not {session}.")
    outputs = Outputs.beside(output)
    if refit is not None:
        if output.exists() and refit.exists() and output.samefile(refit):
            raise InputError(f"That would replace the exposures in {refit}. Give another --output.")
        with _progress() as progress:
            result = measure.refit(refit, progress)
        outputs.write(result)
    elif camera is not None:
        add_flag(overrides, "--monitor", "output.monitor", monitor)
        # The session may name the very file that is about to be made.
        add_flag(overrides, "--output", "optics", {"calibration": None})
        settings = resolve_session(session, overrides)
        with _viewing(camera, settings) as (view, settings), _progress() as progress:
            result = calibrate_to(outputs, settings, view, progress)
    written = ", ".join(map(str, outputs[: 2 if refit else 3]))
    typer.echo(printable(f"{result}\nWrote {written}."))
    log.info("To use it, set optics.calibration to %s in the session.", output)


@contextmanager
def _viewing(camera: str, session: Session) -> Iterator[tuple["CameraView", Session]]:
    """The camera, and the session in force: the SLM's size may come from its monitor."""
    from holodrive.calibration.view import CameraView, as_hologram
    from holodrive.projector import Projector
    from holodrive.sources.cameras.spec import CameraSpec

    spec = CameraSpec.parse(camera)
    with CameraView(spec, session) as view:
        if spec.kind == "simulated":
            yield view, session
            return
        # The source may be this very camera, and no algorithm is needed.
        with Projector(session.patched({"source": None, "algorithm": None})) as projector:
            view.set_session(projector.session)
            view.show = lambda frame: projector.show(
                as_hologram(frame), wait=True, timeout_s=_SHOW_TIMEOUT_S
            )
            yield view, projector.session


@contextmanager
def _progress() -> Iterator["Progress"]:
    from holodrive.offline.progress import progress_bar

    with progress_bar() as bars:
        bar = bars.add_task("Starting", total=100)
        yield lambda done, stage: bars.update(bar, completed=round(100 * done), description=stage)
