"""Which method makes the frames, as a pure function of the request and of what is known."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

from holodrive.algorithms import auto
from holodrive.algorithms.method import Plan
from holodrive.system.optical_system import OpticalSystem
from holodrive.targets.scene import Layers, Picture, Scene


class Workload(NamedTuple):
    """Equal for targets whose frames take equally long."""

    kind: tuple[type, int]
    moving: bool
    shape: tuple[int, ...]
    """A moving picture's. A still is fitted only once, so its own size does not count."""


class LiveRequest(NamedTuple):
    """What a session asks of one kind of target."""

    asked: Plan
    ladder: Sequence[Plan]
    """The plans that may make a frame for each refresh, from the quickest to the best."""
    quickest: Plan
    """It stands in while kernels are missing."""
    still: Plan | None
    """For a picture that stands still, in the background."""
    workload: Workload
    period_s: float

    @classmethod
    def of(cls, system: OpticalSystem, asked: Plan, scene: Scene, moving: bool, hz: float) -> Self:
        shape = scene.pixels.shape if moving and isinstance(scene, Picture) else ()
        workload = Workload(kind_of(scene), moving, shape)
        if not uses_algorithm(scene):
            return cls(asked, [asked], asked, None, workload, 1 / hz)
        ladder = auto.ladder(system, asked, layered=workload.kind[1] > 1)
        still = asked if asked.stands_in else auto.best_still(system, asked)
        return cls(asked, ladder, auto.plain(asked, "sttm"), still, workload, 1 / hz)

    @property
    def refits(self) -> bool:
        """Under `auto` even a still leaves time for a new picture, which a script may well send."""
        return self.workload.moving or self.asked.chooses

    @property
    def budget_s(self) -> float:
        """The time that a frame may take. The rest is for decoding, drawing and bad luck."""
        return (0.6 if self.refits else 0.75) * self.period_s


@dataclass
class Known:
    """What running one workload has shown."""

    timings: dict[str, float] = field(default_factory=dict)
    """A frame's seconds, by `Plan.describe`. Infinite if it does not fit in memory."""
    uncompiled: set[Plan] = field(default_factory=set)
    ceiling: float = math.inf
    """The highest rung that late refreshes allow."""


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
    lacking: Plan | None = None
    """A plan that is wanted, or is yet to be timed, and whose kernels are not compiled."""
    untimed: Plan | None = None
    """The choice is open until this plan has been timed."""


def choose(request: LiveRequest, known: Known) -> Choice:
    ladder, uncompiled = request.ladder, known.uncompiled
    fits, too_many = 1, len(ladder) + 1
    while too_many - fits > 1:
        # Doubling at first keeps every trial within a few times the budget.
        count = min(2 * fits, (fits + too_many) // 2)
        plan = ladder[count - 1]
        seconds = math.inf if plan in uncompiled else known.timings.get(plan.describe())
        if seconds is None:
            return Choice(None, untimed=plan)
        fits, too_many = (count, too_many) if seconds <= request.budget_s else (fits, count)
    rung = int(min(fits - 1, known.ceiling))
    wanted = ladder[rung]
    stand_ins = wanted, request.quickest, replace(request.quickest, reference=True)
    quick = next((plan for plan in stand_ins if plan not in uncompiled), None)
    still, promised = request.still, request.asked.stands_in
    stood_in = not quick or (quick.algorithm, quick.shaping) != (wanted.algorithm, wanted.shaping)
    if still is None:
        still = replace(wanted, reference=quick is not None) if stood_in else None
        promised = stood_in
    lacking = next((plan for plan in ladder if plan in uncompiled), None)
    return Choice(quick, still, promised, rung, fits - 1, lacking)


def kind_of(scene: Scene) -> tuple[type, int]:
    """Its class, and its number of depth layers."""
    return type(scene), len(scene.pictures) if isinstance(scene, Layers) else 1


def uses_algorithm(scene: Scene | None) -> bool:
    """Other kinds of target have a solver of their own."""
    return isinstance(scene, Picture | Layers)
