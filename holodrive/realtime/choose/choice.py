"""Which method makes the frames, as a pure function of the request and of what is known."""

import math
from collections.abc import Container, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, Self

from holodrive.algorithms import auto
from holodrive.algorithms.method import Plan
from holodrive.system.optical_system import OpticalSystem
from holodrive.targets.scene import Layers, Picture, Scene


class Request(NamedTuple):
    """What a session asks of one kind of target."""

    asked: Plan
    ladder: Sequence[Plan]
    """The plans that may make a frame for each refresh, from the quickest to the best."""
    quickest: Plan
    """It stands in while kernels are missing."""
    still: Plan | None
    """For a picture that stands still, in the background."""
    moving: bool
    """Each frame may have a new picture to fit."""
    budget_s: float
    """The time that a frame may take. The rest is for decoding, drawing and bad luck."""

    @classmethod
    def of(
        cls, system: OpticalSystem, asked: Plan, scene: Scene, moving: bool, refresh_hz: float
    ) -> Self:
        # Under `auto` a still leaves as much room as a video: a script may replace it as often.
        moving = moving or asked.chooses
        budget_s = (0.6 if moving else 0.75) / refresh_hz
        if not uses_algorithm(scene):
            return cls(asked, [asked], asked, None, moving, budget_s)
        ladder = auto.ladder(system, asked, isinstance(scene, Layers) and len(scene.pictures) > 1)
        still = asked if asked.stands_in else auto.best_still(system, asked)
        return cls(asked, ladder, auto.plain(asked, "sttm"), still, moving, budget_s)


class Choice(NamedTuple):
    quick: Plan | None
    """It makes a frame for each refresh. None if nothing can until its kernels are compiled."""
    still: Plan | None = None
    promised: bool = False
    """The session asks for the very frame of `still`, so a caller who waits does so for that."""
    rung: int = 0
    """The place in the ladder that `quick` has, or stands in for."""
    highest: int = 0
    """The highest place that fits the budget."""
    untimed: Plan | None = None
    """The choice is open until this plan has been timed."""


def choose(
    request: Request,
    timings: Mapping[str, float],
    uncompiled: Container[Plan] = (),
    ceiling: float = math.inf,
) -> Choice:
    """`timings` are a frame's seconds, by `Plan.describe`, and infinite if it does not fit in
    memory. `ceiling` is the highest rung that late refreshes allow.
    """
    ladder = request.ladder
    fits, too_many = 1, len(ladder) + 1
    while too_many - fits > 1:
        # Doubling at first keeps every trial within a few times the budget.
        count = min(2 * fits, (fits + too_many) // 2)
        plan = ladder[count - 1]
        seconds = math.inf if plan in uncompiled else timings.get(plan.describe())
        if seconds is None:
            return Choice(None, untimed=plan)
        fits, too_many = (count, too_many) if seconds <= request.budget_s else (fits, count)
    rung = int(min(fits - 1, ceiling))
    wanted = ladder[rung]
    stand_ins = wanted, request.quickest, replace(request.quickest, reference=True)
    quick = next((plan for plan in stand_ins if plan not in uncompiled), None)
    if request.still:
        return Choice(quick, request.still, not request.asked.chooses, rung, fits - 1)
    if quick and quick.algorithm is wanted.algorithm and quick.shaping == wanted.shaping:
        return Choice(quick, None, False, rung, fits - 1)
    return Choice(quick, replace(wanted, reference=quick is not None), True, rung, fits - 1)


def uses_algorithm(scene: Scene | None) -> bool:
    """Other kinds of target have a solver of their own."""
    return isinstance(scene, Picture | Layers)
