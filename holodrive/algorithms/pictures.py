"""Pictures and depth layers, drawn by the session's algorithm one laser at a time."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, SupportsFloat

import numpy as np

from holodrive.algorithms.hues import FixedLasers
from holodrive.algorithms.joint import Joint
from holodrive.algorithms.method import Method, Plan, Workspace
from holodrive.backends.protocol import Fitted
from holodrive.errors import InputError
from holodrive.frame import LaserPowers
from holodrive.system.budget import Budget, fixed_colors, laser_powers
from holodrive.system.channel import Channel
from holodrive.system.checks import lens_warnings
from holodrive.system.layers import in_millimeters
from holodrive.targets.scene import Layers, Picture


class PictureSolver:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self.budgets = [budget_for(workspace.plan, one) for one in workspace.system.channels]
        self.fitted_pictures: list[Fitted] = []
        fixed = fixed_colors(workspace.system.channels[0])
        self._fixed = FixedLasers(workspace.plan, self.budgets) if fixed else None

    @cached_property
    def methods(self) -> list[Method]:
        make = self._workspace.plan.algorithm.method
        return [make(self._workspace, budget) for budget in self.budgets]

    def set_target(self, scene: Picture | Layers) -> Iterable[str]:
        workspace, algorithm = self._workspace, self._workspace.plan.algorithm
        scene = in_millimeters(workspace.system.session.optics, scene)
        distances_mm = scene.distances_mm if isinstance(scene, Layers) else ()
        if len(distances_mm) > 1 and not algorithm.takes_layers:
            raise InputError(
                f"{algorithm.name} judges the picture on one wall, so it cannot draw layers at"
                " several distances. Use sttm, hybrid or ospr, shaped or not."
            )
        self.fitted_pictures = [
            workspace.backend.fit(budget, budget.channel.layers(scene)) for budget in self.budgets
        ]
        if self._fixed:
            self.fitted_pictures = self._fixed.balanced(self.fitted_pictures)
        warnings = list(lens_warnings(workspace.system, distances_mm))
        if workspace.plan.settings.shaping and self._fixed and not workspace.plan.shaping:
            warnings.append(
                f"Shaping is off, since under optics.lasers: fixed it would tint {algorithm.name}'s"
                " greys. For more contrast, use joint."
            )
        return warnings

    def draw(self, frame: int, canvas: Any) -> LaserPowers:
        pairs = zip(self.methods, self.fitted_pictures, strict=True)
        return self._laser_powers([method.draw(fitted, frame, canvas) for method, fitted in pairs])

    # These three are `Joint`'s, for all lasers together.

    def descend(self, frame: int, continued: bool) -> Iterator[int]:
        descents = [joint.descend(fitted, frame, continued) for joint, fitted in self._joints()]
        return (min(steps) for steps in zip(*descents, strict=True))

    def pack(self, canvas: Any) -> LaserPowers:
        return self._laser_powers([joint.pack(fitted, canvas) for joint, fitted in self._joints()])

    def error(self) -> float:
        return sum(joint.error() for joint, _ in self._joints())

    def _joints(self) -> Iterator[tuple[Joint, Fitted]]:
        for method, fitted in zip(self.methods, self.fitted_pictures, strict=True):
            assert isinstance(method, Joint)
            yield method, fitted

    def _laser_powers(self, shares: Sequence[SupportsFloat | None]) -> LaserPowers:
        budgets, powers = self.budgets, [fitted.power for fitted in self.fitted_pictures]
        # Asking a GPU for these numbers now would make the host wait for it.
        return lambda: laser_powers(
            budgets,
            [float(power) for power in powers],
            [None if share is None else float(share) for share in shares],
        )


def budget_for(plan: Plan, channel: Channel) -> Budget:
    gain = plan.algorithm.gain(plan, channel)
    return Budget(channel, None if gain is None else gain.astype(np.float32))
