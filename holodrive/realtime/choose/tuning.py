"""What fits in a refresh, found by timing real frames."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import median

from holodrive.algorithms.auto import simplified
from holodrive.algorithms.multiplex import HYBRID
from holodrive.algorithms.registry import ALGORITHMS
from holodrive.frame import completed
from holodrive.kernels.compiling import NotCompiled, cached_only
from holodrive.pipeline import Pipeline
from holodrive.realtime.choose.compiler import MissingKernel
from holodrive.realtime.choose.live_engine import LiveEngine, Uncompiled
from holodrive.realtime.choose.methods import by_sets, live_pipeline, quickest
from holodrive.session import Session
from holodrive.system.checks import StandingWarnings
from holodrive.targets.scene import Scene

Cost = Callable[[Session], float]
"""The seconds that one frame of a session takes."""

AUTO_ADVICE = "With `algorithm: auto`, holodrive takes the best method that keeps up."

_ENOUGH_S = 0.15


def time_frames(
    engine: Pipeline | LiveEngine, scene: Scene, moving: bool, contended: bool = False
) -> float:
    """The seconds a frame takes once warm. A moving source needs a new target each time.

    Beside a running projection, which will soon make way, the best time is the truest.
    """
    engine.set_target(scene)
    completed(engine.frame(0))
    times_s: list[float] = []
    while len(times_s) < 5 and sum(times_s) < _ENOUGH_S:
        started_s = time.perf_counter()
        if moving:
            engine.set_target(scene)
        completed(engine.frame(len(times_s) + 1))
        times_s.append(time.perf_counter() - started_s)
    return min(times_s) if contended else median(times_s)


@dataclass
class Trials:
    """A `Cost` that times real frames. A method that is not compiled yet counts as too slow."""

    scene: Scene
    moving: bool
    contended: bool
    warnings: StandingWarnings
    uncompiled: Uncompiled | None = None

    def __call__(self, session: Session) -> float:
        try:
            with cached_only(), live_pipeline(session, self.warnings) as engine:
                return time_frames(engine, self.scene, self.moving, self.contended)
        except NotCompiled as error:
            self.uncompiled = Uncompiled(session, self.scene, MissingKernel.of(error))
            return math.inf


def budget_s(refresh_hz: float, moving: bool) -> float:
    """The time a frame may take. The rest is for decoding, drawing and bad luck."""
    return (0.6 if moving else 0.75) / refresh_hz


def count_fitting(ladder: Sequence[Session], budget_s: float, cost: Cost) -> int:
    """How many of these sessions, each slower than the last, make a frame within the budget."""
    fits, too_many = 0, len(ladder) + 1
    while too_many - fits > 1:
        # Doubling at first keeps every trial within a few times the budget.
        count = min(max(1, 2 * fits), (fits + too_many) // 2)
        if cost(ladder[count - 1]) <= budget_s:
            fits = count
        else:
            too_many = count
    return fits


def advice(session: Session, backend: str, budget_s: float, period_s: float, cost: Cost) -> str:
    """What would keep up, for a session that does not."""
    if backend == "numpy":
        return "The numpy back end is only a reference: use `backend: cpu`."
    takes_sets = ALGORITHMS[session.algorithm.name].takes_sets
    if takes_sets and (sets := count_fitting(by_sets(session), budget_s, cost)) > 1:
        return f"`sets: {sets}` would keep up, and `sets: auto` finds that number by itself."
    sets = count_fitting(by_sets(simplified(session, HYBRID.name)), budget_s, cost)
    if not sets and cost(quickest(session)) >= period_s:
        return (
            "No algorithm would keep up at this size on this back end. Use a smaller "
            "`device.size`, or render the frames first and then play them."
        )
    choice = f"{HYBRID.name} with {sets} sets" if sets > 1 else quickest(session).algorithm.name
    unshaped = ", without shaping" if session.algorithm.shaping else ""
    return f"{choice} would keep up{unshaped}. {AUTO_ADVICE}"
