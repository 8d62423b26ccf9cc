"""The methods that may make a session's frames in real time, and those that improve a still."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple, Self

from holodrive.algorithms import auto
from holodrive.algorithms.method import Plan
from holodrive.algorithms.multiplex import STTM
from holodrive.algorithms.registry import ALGORITHMS, plan_for
from holodrive.pipeline import Pipeline
from holodrive.session import Session
from holodrive.system.checks import StandingWarnings
from holodrive.system.optical_system import OpticalSystem
from holodrive.targets.field import ComplexField
from holodrive.targets.hologram import Hologram
from holodrive.targets.scene import Layers, Picture, PlaneTest, Scene
from holodrive.targets.spots import Spots

_SOLVERS: dict[type, str] = {
    Spots: "spots",
    ComplexField: "complex field",
    Hologram: "ready-made hologram",
    PlaneTest: "plane test",
}


class MethodInUse(NamedTuple):
    """What made a frame, as the status reports it."""

    algorithm: str
    sets: int
    words: str

    @classmethod
    def of(cls, plan: Plan, scene: Scene | None) -> Self:
        return cls(plan.algorithm.name, plan.sets, _SOLVERS.get(type(scene)) or plan.describe())


@dataclass(frozen=True, eq=False)
class Refinement:
    """Frames of a still that are made in the background, each better than the last."""

    system: OpticalSystem
    plan: Plan
    stages: Sequence[Session | None]
    """For each frame, the settings that it stands for; None if it is not worth showing."""
    promised: bool
    """The session asks for these very frames, so a caller who waits does so for the last."""

    @classmethod
    def exactly(cls, session: Session) -> Self:
        system = OpticalSystem.of(session)
        return cls(system, plan_for(system), [session], promised=True)

    @classmethod
    def improving(cls, system: OpticalSystem, quick: Plan) -> Self:
        """By more and more steps of descent, beyond those of the `quick` frames."""
        plan, steps = auto.improving(system)
        stages: list[Session | None] = []
        for total, more in zip(accumulate(steps), steps, strict=True):
            patch = {"algorithm": {"name": plan.algorithm.name, "steps": total, "shaping": False}}
            stages.append(system.session.patched(patch) if more > (quick.steps or 0) else None)
        return cls(system, plan, stages, promised=False)


def uses_algorithm(scene: Scene | None) -> bool:
    """Other kinds of target have a solver of their own."""
    return isinstance(scene, Picture | Layers)


def ladder_for(system: OpticalSystem, scene: Scene) -> list[Session]:
    """The exact sessions that may make a frame for each refresh, from quickest to best."""
    session, plan = system.session, plan_for(system)
    if plan.chooses:
        return auto.ladder(system, isinstance(scene, Layers) and len(scene.pictures) > 1)
    if plan.refines:
        return [quickest(session)]
    return by_sets(session) if wants_auto_sets(session) else [session]


def by_sets(session: Session) -> list[Session]:
    most = len(OpticalSystem.of(session).channels[0].subframes)
    return [with_sets(session, sets) for sets in range(1, most + 1)]


def wants_auto_sets(session: Session) -> bool:
    return session.algorithm.sets == "auto" and ALGORITHMS[session.algorithm.name].takes_sets


def with_sets(session: Session, sets: int) -> Session:
    return session.patched({"algorithm": {"sets": sets}})


def quickest(session: Session) -> Session:
    return auto.simplified(session, STTM.name)


def on_reference(session: Session) -> Session:
    return session.patched({"backend": "numpy"})


def live_pipeline(session: Session, warnings: StandingWarnings) -> Pipeline:
    system = OpticalSystem.of(session)
    return Pipeline(system, warnings=warnings, plan=auto.live_plan(system))
