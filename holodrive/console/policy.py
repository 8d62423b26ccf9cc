"""What a caller may not ask for, although a session file may."""

import math
from collections.abc import Collection
from typing import NamedTuple

from holodrive.algorithms.registry import plan_for
from holodrive.errors import InputError
from holodrive.session import Session
from holodrive.session.resources import named_resources
from holodrive.sources.spot_patterns import target_pattern
from holodrive.system.optical_system import OpticalSystem
from holodrive.targets.scene import Scene
from holodrive.targets.spots import Spots

_MEGAPIXEL = 1024**2


class Demand(NamedTuple):
    """An amount of memory or time, in units of one 1024² hologram."""

    key: str
    amount: float
    limit: int
    what: str


def check_resources(session: Session, allowed: Collection[str]) -> None:
    """Refuse other files, cameras and screens, without finding out whether they exist."""
    for key, name in named_resources(session).items():
        if name not in allowed:
            raise InputError(
                "The console opens only the files, cameras and screens that its session names. "
                "Upload the picture, use a pattern:NAME, or start holodrive with this one.",
                key,
            )


def check_demands(wanted: list[Demand], *accepted: list[Demand]) -> None:
    """Refuse what could exhaust the computer, unless the operator has asked for as much."""
    for demand, *known in zip(wanted, *accepted, strict=True):
        if demand.amount > max(demand.limit, *(old.amount for old in known)):
            raise InputError(
                f"This asks too much of a running projection: {demand.what} come to "
                f"{demand.amount:.4g}, and the console allows {demand.limit}. "
                "Ask for less, or start holodrive with these settings.",
                demand.key,
            )


def demands(session: Session, scene: Scene | None) -> list[Demand]:
    """`scene` is what is to be shown, or None if the session's source has yet to be opened."""
    system, source = OpticalSystem.of(session), session.source
    # Patterns and previews are drawn in square pixels, so a long, thin hologram costs as a square.
    field = math.prod(system.lattice.squared(system.lattice.field)) / _MEGAPIXEL
    hologram = math.prod(system.device.size) / _MEGAPIXEL
    layers = source.depth.layers if source.depth else max(1, len(source.layers))
    terms = sum(map(bool, session.optics.zernike.values()))
    plan = plan_for(system)
    effort = session.algorithm.effort if "effort" in plan.algorithm.heeds else 0
    steps = (plan.steps or 0) if "steps" in plan.algorithm.heeds else 0
    spots = _count_spots(system, scene)
    return [
        Demand("device.size", field, 4, "the replay field's megapixels"),
        Demand("source", field * layers * len(system.channels), 96, "megapixels × layers × colors"),
        Demand("source", hologram * spots, 4096, "megapixels × spots"),
        Demand("optics.zernike", hologram * terms, 256, "megapixels × Zernike terms"),
        Demand("algorithm.effort", hologram * effort, 16, "megapixels × effort"),
        Demand("algorithm.steps", hologram * steps * layers, 2048, "megapixels × steps × layers"),
    ]


def _count_spots(system: OpticalSystem, scene: Scene | None) -> int:
    if scene is None:
        scene = target_pattern(system.session.source.input or "", system.layout)
    return len(scene) if isinstance(scene, Spots) else 0
