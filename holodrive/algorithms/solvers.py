"""Which solver takes each kind of target."""

from collections.abc import Callable, Iterable
from typing import Any, Protocol

from holodrive.algorithms.fields import FieldSolver
from holodrive.algorithms.holograms import HologramSolver
from holodrive.algorithms.method import Workspace
from holodrive.algorithms.pictures import PictureSolver
from holodrive.algorithms.planes import PlaneSolver
from holodrive.algorithms.spots.solver import SpotSolver
from holodrive.frame import LaserPowers
from holodrive.targets.field import ComplexField
from holodrive.targets.hologram import Hologram
from holodrive.targets.scene import Layers, Picture, PlaneTest
from holodrive.targets.spots import Spots


class Solver(Protocol):
    """Makes every laser's sub-frames for one kind of target."""

    def set_target(self, scene: Any) -> Iterable[str]:
        """Aim at a scene and return any warnings, or raise InputError and change nothing."""

    def draw(self, frame: int, canvas: Any) -> LaserPowers:
        """Put every sub-frame on the back end's canvas."""


SOLVERS: dict[type, Callable[[Workspace], Solver]] = {
    Picture: PictureSolver,
    Layers: PictureSolver,
    PlaneTest: PlaneSolver,
    Spots: SpotSolver,
    ComplexField: FieldSolver,
    Hologram: HologramSolver,
}
