"""The algorithms for pictures, by name."""

from dataclasses import replace

from holodrive.algorithms import adaptive, joint, multiplex
from holodrive.algorithms.method import Algorithm, Plan
from holodrive.algorithms.smooth.method import SMOOTH
from holodrive.errors import InputError
from holodrive.session.session import errors_located
from holodrive.system.budget import fixed_colors
from holodrive.system.optical_system import OpticalSystem

DEFAULT_SHAPING = 0.5

AUTO = replace(joint.JOINT, name="auto", summary="the best that keeps up")
"""It stands for another entry, which `plan_for` chooses. A live projection asks `auto.py`."""

ALGORITHMS: dict[str, Algorithm] = {
    algorithm.name: algorithm
    for algorithm in (
        AUTO,
        replace(multiplex.STTM, summary="one transform, the fastest"),
        replace(multiplex.HYBRID, summary="one transform a set"),
        replace(multiplex.OSPR, summary="independent sub-frames"),
        replace(
            adaptive.ADAPTIVE,
            summary="each set mends the last",
            heeds=frozenset({"shaping", "carry"}),
        ),
        joint.JOINT,
        joint.OPTIMIZE,
        SMOOTH,
    )
}


def plan_for(system: OpticalSystem) -> Plan:
    """The same on every machine: it never looks at a clock."""
    settings, most = system.session.algorithm, len(system.channels[0].subframes)
    algorithm = ALGORITHMS[settings.name]
    if algorithm is AUTO:
        algorithm = joint.JOINT if joint.fits_in_memory(system) else multiplex.OSPR
    if algorithm.steps(settings) is not None and not joint.fits_in_memory(system):
        with errors_located(system.session):
            raise InputError(
                f"{algorithm.name} holds every sub-frame in memory, and these have more than"
                f" {joint.MOST_VALUES:,} pixels in all. Use fewer sub-frames, or adaptive.",
                "algorithm.name",
            )
    sets = min(algorithm.default_sets or most, most)
    if algorithm.takes_sets and isinstance(settings.sets, int):
        sets = settings.sets
    if sets > most:
        with errors_located(system.session):
            message = f"{most} sub-frames cannot make {sets} sets. Use at most {most}."
            raise InputError(message, "algorithm.sets")
    shaping = algorithm.shaped_by_default if settings.shaping is None else settings.shaping
    shaping = DEFAULT_SHAPING if shaping is True else float(shaping)
    if fixed_colors(system.channels[0]) and algorithm.steps(settings) is None:
        shaping = 0.0  # Error diffusion's efficiency follows the picture, which would tint greys.
    carry = settings.carry and "carry" in algorithm.heeds
    return Plan(algorithm, settings, sets, shaping, algorithm.steps(settings), carry)
