"""OSPR, STTM and their hybrids: one scheme, M transforms of N rotations each.

STTM has one set of N sub-frames, OSPR has N sets of one, and a hybrid lies between.
`NumpyBackend.multiplex` spells the scheme out.
"""

from itertools import pairwise
from typing import Any

import numpy as np

from holodrive.algorithms.method import Algorithm, Plan, Workspace
from holodrive.algorithms.quantize.sequential import Quantizer, shaped_gain
from holodrive.backends.protocol import Fitted, SubframeGroup
from holodrive.system.budget import Budget, plain_gain
from holodrive.system.channel import Channel


class Multiplex:
    def __init__(self, workspace: Workspace, budget: Budget) -> None:
        self._backend, self._plan = workspace.backend, workspace.plan
        self._quantizer = Quantizer(workspace, budget) if self._plan.shaping else None

    def draw(self, fitted: Fitted, frame: int, canvas: Any) -> float | None:
        groups = split_sets(self._plan, fitted, frame, join_singles=True)
        if self._quantizer is None:
            self._backend.multiplex(fitted, groups, canvas)
            return None
        for group in groups:
            self._quantizer.quantize(fitted, group)
        self._quantizer.pack(canvas)
        return self._quantizer.efficiency(fitted)


def split_sets(
    plan: Plan, fitted: Fitted, frame: int, join_singles: bool = False
) -> list[SubframeGroup]:
    """The sets of one laser's sub-frames in that frame, as equal in size as they can be."""
    channel = fitted.budget.channel
    subframes, settings = channel.subframes, plan.settings
    # A pair's second field lives in the twin, which a wavefront would correct the wrong way.
    can_pair = channel.device.binary and list(fitted.wavefronts) == [None]
    if can_pair and join_singles and plan.sets == len(subframes):
        # A pair's real and imaginary parts are independent: two OSPR sub-frames in one transform.
        edges = [*range(0, len(subframes), 2), len(subframes)]
    else:
        edges = [-(-len(subframes) * k // plan.sets) for k in range(plan.sets + 1)]
        # A symmetric target has independent phases in both halves already.
        can_pair = can_pair and not channel.symmetric
    frame = frame if settings.reseed else 0
    return [
        SubframeGroup(subframes[start:stop], can_pair and stop - start > 1, settings.seed, frame)
        for start, stop in pairwise(edges)
    ]


def _gain(plan: Plan, channel: Channel) -> np.ndarray | None:
    if plan.shaping and not channel.symmetric:
        return shaped_gain(channel, plan.shaping)
    return plain_gain(channel, plan.shaping)


OSPR = Algorithm("ospr", Multiplex, _gain)
STTM = Algorithm("sttm", Multiplex, _gain, default_sets=1)
HYBRID = Algorithm("hybrid", Multiplex, _gain, default_sets=4, takes_sets=True)
