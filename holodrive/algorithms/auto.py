"""What `algorithm: auto` and `steps: auto` choose among. The clock is the caller's affair."""

from dataclasses import replace
from typing import Any

from holodrive.algorithms import joint
from holodrive.algorithms.method import MOST_LIVE_STEPS, Plan
from holodrive.algorithms.registry import ALGORITHMS, AUTO, plan_for
from holodrive.session import Session
from holodrive.system.optical_system import OpticalSystem

_LIVE_STEPS = 1, 2, 4, MOST_LIVE_STEPS
_LIVE_SETS = 2, 4
_NEVER = 2**62
"""A period that no projection reaches."""


def ladder(system: OpticalSystem, layered: bool = False) -> list[Session]:
    """Sessions for moving pictures, from the cheapest to the best. All give OSPR's light.

    `layered` says that the pictures have several depth layers.
    """
    session, rungs = system.session, list[dict[str, Any]]()
    if ALGORITHMS[session.algorithm.name] is AUTO:
        name, most = "hybrid" if layered else "adaptive", len(system.channels[0].subframes)
        rungs += [{"name": "sttm"}]
        rungs += [{"name": name, "sets": sets} for sets in _LIVE_SETS if sets < most]
    if joint.fits_in_memory(system):
        limit = session.algorithm.steps
        counts = _LIVE_STEPS if limit == "auto" else sorted({min(n, limit) for n in _LIVE_STEPS})
        rungs += [{"name": "joint", "steps": steps} for steps in counts]
    return [simplified(session, **rung) for rung in rungs]


def simplified(session: Session, name: str, **settings: int) -> Session:
    """The same picture by that algorithm, with no extras but these settings."""
    plain = {"name": name, "sets": None, "shaping": False, "carry": False}
    return session.patched({"algorithm": plain | settings})


def live_plan(system: OpticalSystem) -> Plan:
    """The system's plan without the restarts that only a render needs."""
    plan = plan_for(system)
    if plan.period == 1:
        return plan
    return replace(plan, algorithm=replace(plan.algorithm, period=lambda _: _NEVER))


def improving(system: OpticalSystem) -> tuple[Plan, tuple[int, ...]]:
    """A plan whose frames 0, 1, 2... show one still ever better, and the steps that each takes.

    All give OSPR's light, so that the brightness never jumps. There are no stages if the SLM is
    too large for joint descent.
    """
    algorithm = replace(joint.JOINT, method=joint.Improving, period=lambda _: _NEVER)
    plan = replace(plan_for(system), algorithm=algorithm, shaping=0.0)
    return plan, joint.STAGES if joint.fits_in_memory(system) else ()


def for_video(session: Session) -> Session:
    """The session for rendering many frames, each of which goes on from the one before."""
    if ALGORITHMS[session.algorithm.name] is AUTO and session.algorithm.steps == "auto":
        return session.patched({"algorithm": {"steps": MOST_LIVE_STEPS}})
    return session
