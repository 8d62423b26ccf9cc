"""`holodrive.simulate`: one frame's replay, for a Python caller."""

import os
from typing import Any

from holodrive.errors import InputError
from holodrive.frame import Frame
from holodrive.pipeline import Pipeline
from holodrive.session import Session
from holodrive.simulation.bench import SimulatedBench
from holodrive.simulation.simulator import Simulation, Simulator
from holodrive.simulation.through import open_optics
from holodrive.sources.offered import as_scene, session_scene


def simulate(
    session: Session,
    target: Any = None,
    /,
    *,
    frame: Frame | None = None,
    through: SimulatedBench | str | os.PathLike[str] | None = None,
    focus_mm: float | None = None,
) -> Simulation:
    """What the eye would see of a target: anything that `Engine.set_target` takes.

    Without a target, the session's source gives one. Without a `frame`, frame 0 is made.
    `through` is a simulated bench, "simulated" or the path of a calibration; by default the
    optics have exactly the aberration that the session corrects. `focus_mm` moves the wall.
    """
    if not isinstance(session, Session):
        raise InputError("simulate takes a Session first, such as Session.load(path).")
    if not isinstance(frame, Frame | None):
        raise InputError("frame must be a Frame, as Engine.frame returns.")
    if focus_mm is not None and not focus_mm >= 1:
        raise InputError("focus_mm is a distance of at least 1 mm, or inf for the far field.")
    optics = open_optics(through, session) if isinstance(through, str | os.PathLike) else through
    simulator = Simulator(session, optics)
    layout = simulator.system.layout
    scene = session_scene(session.source, layout) if target is None else as_scene(target, layout)
    if frame is None:
        with Pipeline(simulator.system) as engine:
            engine.set_target(scene)
            frame = engine.frame(0)
    return simulator.look(frame.rgb, scene, focus_mm)
