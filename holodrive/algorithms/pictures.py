"""Pictures and depth layers, drawn by the session's algorithm one laser at a time."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from holodrive.algorithms.method import Method, Plan, Workspace
from holodrive.backends.protocol import Target
from holodrive.errors import InputError
from holodrive.frame import LaserPowers
from holodrive.system.channel import Channel
from holodrive.system.checks import lens_warnings
from holodrive.system.exposure import Exposure, laser_powers
from holodrive.targets.scene import Layers, Picture


class PictureSolver:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self.exposures = [exposure_for(workspace.plan, one) for one in workspace.system.channels]
        self.targets: list[Target] = []

    @cached_property
    def methods(self) -> list[Method]:
        make = self._workspace.plan.algorithm.method
        return [make(self._workspace, exposure) for exposure in self.exposures]

    def set_target(self, scene: Picture | Layers) -> Iterable[str]:
        workspace, algorithm = self._workspace, self._workspace.plan.algorithm
        distances_mm = scene.distances_mm if isinstance(scene, Layers) else ()
        if len(distances_mm) > 1 and not algorithm.takes_layers:
            raise InputError(
                f"{algorithm.name} judges the picture on one wall, so it cannot draw layers at"
                " several distances. Use sttm, hybrid or ospr, shaped or not."
            )
        self.targets = [
            workspace.backend.fit(exposure, exposure.channel.layers(scene))
            for exposure in self.exposures
        ]
        return lens_warnings(workspace.system, distances_mm)

    def draw(self, frame: int, canvas: Any) -> LaserPowers:
        exposures, powers = self.exposures, [target.power for target in self.targets]
        pairs = zip(self.methods, self.targets, strict=True)
        shares = [method.draw(target, frame, canvas) for method, target in pairs]
        # Asking a GPU for these numbers now would make the host wait for it.
        return lambda: laser_powers(
            exposures,
            [float(power) for power in powers],
            [None if share is None else float(share) for share in shares],
        )


def exposure_for(plan: Plan, channel: Channel) -> Exposure:
    gain = plan.algorithm.gain(plan, channel)
    return Exposure(channel, None if gain is None else gain.astype(np.float32))
