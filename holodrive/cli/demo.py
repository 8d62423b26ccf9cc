"""`holodrive demo`."""

import logging
from pathlib import Path
from typing import Any

import typer

from holodrive.cli.flags import resolve_session, shared_flags
from holodrive.cli.projecting import Duration, Monitor, Stats, add_flag
from holodrive.display.monitors import NoDisplayError
from holodrive.session import Session

log = logging.getLogger(__name__)

PICTURE = Path("holodrive-demo.png")
FILE_STEPS = 16
"""For the picture in a file, in place of `auto`. More would not be seen on a monitor."""


@shared_flags
def demo(
    overrides: dict[str, Any],
    monitor: Monitor = None,
    duration: Duration = None,
    stats: Stats = None,
) -> None:
    """Show a picture at its best: on the SLM, else in a window, else as holodrive-demo.png."""
    from holodrive.realtime.loop import Loop
    from holodrive.realtime.terminal import attended, present

    add_flag(overrides, "--monitor", "output.monitor", monitor)
    session = resolve_session("pattern:photo", overrides)
    if "name" not in session.algorithm.model_fields_set:
        session = session.patched({"algorithm": "auto"})
    if session.output.monitor != "none":
        try:
            projection = Loop(session)
            with attended(projection, stats):
                present(projection, duration)
            return
        except NoDisplayError as error:
            if session.output.monitor != "auto":
                raise
            log.info("There is no display (%s), so the replay goes to a file.", error.reason)
    _write_replay(session)
    if duration or stats:
        projection = Loop(session.patched({"output": {"monitor": "none"}}))
        with attended(projection, stats):
            present(projection, duration or 1.0)


def _write_replay(session: Session) -> None:
    from holodrive.files.pictures.writing import write_picture
    from holodrive.offline.progress import progress_bar, slow_frame_bar
    from holodrive.pipeline import Pipeline
    from holodrive.simulation.simulator import Simulator
    from holodrive.sources.offered import session_scene

    if session.algorithm.steps == "auto":
        session = session.patched({"algorithm": {"steps": FILE_STEPS}})
    simulator = Simulator(session)
    system, scene = simulator.system, session_scene(session.source, simulator.system.layout)
    with progress_bar() as progress, Pipeline(system, slow_frame_bar(progress)) as engine:
        engine.set_target(scene)
        frame = engine.frame(0)
        view = simulator.look(frame.rgb, scene, laser_powers=frame.laser_powers)
    write_picture(PICTURE, view.side_by_side())
    (width, height), psnr_db = system.device.size, view.figures["psnr_db"]
    typer.echo(
        f"Made {system.subframes} sub-frames of {width}×{height} by {engine.plan.describe()}"
        + (f": PSNR {psnr_db:.1f} dB." if psnr_db else ".")
        + f"\nWrote {PICTURE}: the target on the left, its simulated replay on the right."
        "\n`holodrive bench` shows what this computer can project in real time."
    )
