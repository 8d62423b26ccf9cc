"""Joint descent: all of a laser's sub-frames are adjusted together, as one unknown.

`backends/descent` does the arithmetic. This package decides where a descent starts, how much light
it aims at, and what steps it takes.
"""

import math
from dataclasses import replace

from holodrive.algorithms.joint.method import Joint
from holodrive.algorithms.method import Algorithm
from holodrive.session.settings import AlgorithmSettings
from holodrive.system.budget import envelope_gain
from holodrive.system.optical_system import OpticalSystem

FULL_STEPS = 128
"""What `steps: auto` means when there is no clock to keep up with."""

MOST_VALUES = 2**29
"""Grid points times sub-frames. Each takes 7 to 15 bytes, by the window's height."""

_LEAST_STEPS = 12
"""`optimize` takes these at any effort."""


def fits_in_memory(system: OpticalSystem) -> bool:
    return math.prod(system.lattice.shape) * system.subframes <= MOST_VALUES


def _joint_steps(settings: AlgorithmSettings) -> int:
    return FULL_STEPS if settings.steps == "auto" else settings.steps


JOINT = Algorithm(
    "joint",
    Joint,
    lambda _, channel: envelope_gain(channel),
    summary="all sub-frames refined together",
    heeds=frozenset({"steps", "shaping"}),
    shaped_by_default=True,
    steps=_joint_steps,
)

OPTIMIZE = replace(
    JOINT,
    name="optimize",
    summary="the best, for stills only",
    heeds=frozenset({"effort", "shaping"}),
    refines=True,
    steps=lambda settings: _LEAST_STEPS + round((FULL_STEPS - _LEAST_STEPS) * settings.effort),
)
