"""What `auto` chooses among, as an algorithm or a number of steps or sets. It reads no clock."""

from dataclasses import replace

from holodrive.algorithms import joint
from holodrive.algorithms.method import MOST_LIVE_STEPS, Plan
from holodrive.algorithms.registry import ALGORITHMS, AUTO
from holodrive.session import Session
from holodrive.system.optical_system import OpticalSystem

_LIVE_STEPS = 1, 2, 4, MOST_LIVE_STEPS
_LIVE_SETS = 2, 4


def ladder(system: OpticalSystem, asked: Plan, layered: bool) -> list[Plan]:
    """The plans that may make a frame for each refresh, from the quickest to the best.

    `layered` says that the pictures have several depth layers.
    """
    settings, most = asked.settings, len(system.channels[0].subframes)
    if asked.stands_in:
        return [plain(asked, "sttm")]
    if not asked.chooses:
        free = asked.algorithm.takes_sets and settings.sets == "auto"
        return [replace(asked, sets=sets) for sets in range(1, most + 1)] if free else [asked]
    plans = []
    if ALGORITHMS[settings.name] is AUTO:
        name = "hybrid" if layered else "adaptive"
        plans = [plain(asked, "sttm"), *(plain(asked, name, n) for n in _LIVE_SETS if n < most)]
    if joint.fits_in_memory(system):
        limit = MOST_LIVE_STEPS if settings.steps == "auto" else settings.steps
        counts = sorted({min(count, limit) for count in _LIVE_STEPS})
        plans += [plain(asked, "joint", most, steps) for steps in counts]
    return plans


def best_still(system: OpticalSystem, asked: Plan) -> Plan | None:
    """What improves a still that the ladder's plans have shown, if the SLM is not too large."""
    if not (asked.chooses and joint.fits_in_memory(system)):
        return None
    return plain(asked, "joint", len(system.channels[0].subframes), joint.FULL_STEPS)


def plain(asked: Plan, name: str, sets: int = 1, steps: int | None = None) -> Plan:
    """That algorithm with no extras. All such give OSPR's light, so a change never shows as one."""
    return Plan(ALGORITHMS[name], asked.settings, sets, steps=steps)


def for_video(session: Session) -> Session:
    """The session for rendering many frames, each of which goes on from the one before."""
    if ALGORITHMS[session.algorithm.name] is AUTO and session.algorithm.steps == "auto":
        return session.patched({"algorithm": {"steps": MOST_LIVE_STEPS}})
    return session
