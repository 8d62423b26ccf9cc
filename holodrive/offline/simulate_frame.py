"""`holodrive.simulate`: one frame's replay, for a Python caller."""

import os
from typing import Any, Unpack

from holodrive.engine import Keywords, with_keywords
from holodrive.errors import InputError
from holodrive.files.paths import is_yaml
from holodrive.frame import Frame, session_of
from holodrive.pipeline import Pipeline
from holodrive.session import Session
from holodrive.session.settings import has_source
from holodrive.simulation.bench import SimulatedBench
from holodrive.simulation.result import Simulation
from holodrive.simulation.simulator import Simulator
from holodrive.simulation.through import open_optics
from holodrive.sources.offered import as_scene, session_scene
from holodrive.targets.hologram import Hologram
from holodrive.targets.scene import Scene


def simulate(
    session: Session | Any = None,
    target: Any = None,
    /,
    *,
    frame: Frame | None = None,
    through: SimulatedBench | str | os.PathLike[str] | None = None,
    focus_mm: float | None = None,
    **keywords: Unpack[Keywords],
) -> Simulation:
    """What the eye would see of a target: anything that `Engine.set_target` takes.

    The session may be left out, and the keywords are `Engine`'s. Without a target, the session's
    source gives one. Without a `frame`, frame 0 is made; one with no target is shown, not judged.
    `through` is a simulated bench, "simulated" or the path of a calibration; by default the
    optics have exactly the aberration that the session corrects. `focus_mm` moves the wall.
    """
    if not isinstance(session, Session | None):
        if target is not None or (isinstance(session, str | os.PathLike) and is_yaml(str(session))):
            raise InputError("simulate takes a Session first, such as Session.load(path).")
        session, target = None, session
    if isinstance(target, Frame) and frame is None:
        frame, target = target, None
    session = with_keywords(session or session_of(frame), **keywords)
    if not isinstance(frame, Frame | None):
        raise InputError("frame must be a Frame, as Engine.frame returns.")
    if focus_mm is not None and not focus_mm >= 1:
        raise InputError("focus_mm is a distance of at least 1 mm, or inf for the far field.")
    optics = open_optics(through, session) if isinstance(through, str | os.PathLike) else through
    simulator = Simulator(session, optics)
    layout = simulator.system.layout
    scene: Scene
    if target is not None:
        scene = as_scene(target, layout)
    elif has_source(session.source):
        scene = session_scene(session.source, layout)
    elif frame is not None:
        scene = Hologram(frame.subframes)
    else:
        raise InputError('There is nothing to simulate. Give a target, such as "pattern:photo".')
    if frame is None:
        with Pipeline(simulator.system) as engine:
            engine.set_target(scene)
            frame = engine.frame(0)
    return simulator.look(frame.rgb, scene, focus_mm, laser_powers=frame.laser_powers)
