"""Timing real frames, telling when a timing still holds, and advice for what is too slow."""

from collections.abc import Callable
from dataclasses import replace
from statistics import median
from time import perf_counter
from typing import Any

from holodrive.algorithms import auto
from holodrive.algorithms.method import Plan
from holodrive.frame import completed
from holodrive.kernels.compiling import NotCompiled
from holodrive.pipeline import Pipeline
from holodrive.realtime.choose.choice import Known, LiveRequest, choose
from holodrive.system.optical_system import OpticalSystem
from holodrive.targets.scene import Scene

Cost = Callable[[Plan], float]
"""The seconds that one frame of a plan takes."""

AUTO_ADVICE = "With `algorithm: auto`, holodrive takes the best method that keeps up."

_ENOUGH_S = 0.15

# Every other key counts, so that a new setting can cost a needless timing but never a stale one.
_COSTLESS: dict[str, Any] = {
    "source": True,
    "output": True,
    "algorithm": {"seed", "reseed"},
    "image": {"window"},
}


def time_frames(pipeline: Pipeline, scene: Scene, moving: bool, contended: bool = False) -> float:
    """The seconds that a frame takes after the first. A moving source needs a new target each time.

    Beside a running projection, which will soon make way, the best time is the truest.
    """
    pipeline.set_target(scene)
    completed(pipeline.frame(0))
    times_s: list[float] = []
    while len(times_s) < 5 and sum(times_s) < _ENOUGH_S:
        started_s = perf_counter()
        if moving:
            pipeline.set_target(scene)
        completed(pipeline.frame(len(times_s) + 1))
        times_s.append(perf_counter() - started_s)
    return min(times_s) if contended else median(times_s)


def system_workload(system: OpticalSystem) -> object:
    """Equal for systems whose frames take equally long."""
    settings = system.session.model_dump(exclude=_COSTLESS)
    # Any correction costs the same, whichever its terms.
    settings["optics"]["zernike"] = any(system.session.optics.zernike.values())
    return _in_outline(settings), [(one.window.shape, one.symmetric) for one in system.channels]


def too_slow_to_move(plan: Plan) -> str:
    return (
        f"{plan.describe()} is too slow for moving pictures, so the quickest method shows them."
        f" Render the clip first, and then play it. {AUTO_ADVICE}"
    )


def too_slow(request: LiveRequest, pipeline: Pipeline, frame_s: float, cost: Cost) -> str:
    words = "The numpy back end is only a reference: use `backend: cpu`."
    if pipeline.backend.name != "numpy":
        try:
            words = advice(request, len(pipeline.system.channels[0].subframes), cost)
        except (NotCompiled, MemoryError):
            words = AUTO_ADVICE
    return (
        f"{pipeline.plan.algorithm.name} cannot keep up: a frame takes {1e3 * frame_s:.1f} ms and"
        f" a refresh {1e3 * request.period_s:.1f} ms, so frames will repeat. {words}"
    )


def advice(request: LiveRequest, most_sets: int, cost: Cost) -> str:
    """What would keep up, where the request does not."""

    def fitting_sets(plan: Plan) -> int:
        ladder, known = [replace(plan, sets=sets) for sets in range(1, most_sets + 1)], Known()
        while untimed := (choice := choose(request._replace(ladder=ladder), known)).untimed:
            known.timings[untimed.describe()] = cost(untimed)
        return choice.rung + 1

    asked = request.asked
    if asked.algorithm.takes_sets and (sets := fitting_sets(asked)) > 1:
        return f"`sets: {sets}` would keep up, and `sets: auto` finds that number by itself."
    sets = fitting_sets(auto.plain(asked, "hybrid"))
    if sets == 1 and cost(request.quickest) >= request.period_s:
        return (
            "No algorithm would keep up at this size on this back end. Use a smaller "
            "`device.size`, or render the frames first and then play them."
        )
    choice = f"hybrid with {sets} sets" if sets > 1 else request.quickest.algorithm.name
    return f"{choice} would keep up{', without shaping' * bool(asked.shaping)}. {AUTO_ADVICE}"


def _in_outline(value: Any) -> Any:
    """Of a fraction, such as a distance or a strength, only whether it is zero."""
    if isinstance(value, dict):
        return {key: _in_outline(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return tuple(map(_in_outline, value))
    return bool(value) if isinstance(value, float) else value
