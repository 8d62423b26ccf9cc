"""A target's way through a solver and a back end to frames. `Engine` is its public face."""

import operator
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

from holodrive.algorithms.method import Plan, Workspace
from holodrive.algorithms.pictures import PictureSolver
from holodrive.algorithms.registry import plan_for
from holodrive.algorithms.solvers import SOLVERS, Solver
from holodrive.backends.choose import open_backend
from holodrive.backends.protocol import AnyBackend
from holodrive.backends.reference import NumpyBackend
from holodrive.devices.flatness import FlatWatch
from holodrive.errors import InputError
from holodrive.frame import Frame, LaserPowers
from holodrive.kernels.pool import KernelPool
from holodrive.session.session import errors_located
from holodrive.sources.offered import as_scene, session_scene
from holodrive.system.checks import StandingWarnings, system_warnings
from holodrive.system.optical_system import OpticalSystem
from holodrive.targets.field import ComplexField
from holodrive.targets.scene import Scene
from holodrive.targets.spots import Spots


class Abandoned(Exception):
    """A slow solve was given up, since its frame had become unwanted."""


class Pipeline:
    """Use it from one thread at a time.

    `progress` hears what share of a slow frame is done, and may raise to abandon it. Pipelines
    that follow one another share their `warnings`, so that none is given twice. A `plan`
    takes the place of the session's.
    """

    def __init__(
        self,
        system: OpticalSystem,
        progress: Callable[[float], None] = lambda _: None,
        warnings: StandingWarnings | None = None,
        plan: Plan | None = None,
        live: bool = False,
    ) -> None:
        self.system, self.session, self.plan = system, system.session, plan or plan_for(system)
        self._warnings = warnings or StandingWarnings()
        with errors_located(system.session):  # Read the maps now, while an error can be reported.
            for channel in system.channels:
                channel.wavefront(system.session.optics.distance_mm)
                _ = channel.pupil.beam
        pool = KernelPool()
        self.backend: AnyBackend = (
            NumpyBackend(system) if self.plan.reference else open_backend(system, pool)
        )
        self._progress = _Progress(progress)
        self.workspace = Workspace(system, self.plan, self.backend, pool, self._progress, live)
        self._solvers: dict[object, tuple[Solver, set[str]]] = {}
        self.general_code: set[str] = set()
        """The effects for which the current solver runs general code, not fused kernels."""
        self._new_target = self._may_be_flat = False
        self.solver: Solver | None = None
        """That of the current target."""
        self._target_warnings: list[str] | None = None
        self._closed = False
        self._warnings.update("system", system_warnings(system))

    def abandon_when(self, unwanted: Callable[[], bool]) -> None:
        """From now on, a slow solve raises Abandoned once that is true."""
        self._progress.unwanted = unwanted

    def set_target(self, image: Any) -> None:
        """Aim at anything that `as_scene` takes. After an error the old target stays."""
        scene = as_scene(image, self.system.layout, self.backend.device_picture)
        make = SOLVERS[type(scene)]
        if make not in self._solvers:
            workspace = replace(self.workspace, general_code=set())
            self._solvers[make] = make(workspace), workspace.general_code
        warnings = list(self._solvers[make][0].set_target(scene))
        self.solver, self.general_code = self._solvers[make]
        self._new_target, self._may_be_flat = True, self._reaches_zero_order(scene)
        if warnings != self._target_warnings:
            self._target_warnings = warnings
            self._warnings.update("target", warnings)

    def frame(self, index: int = 0) -> Frame:
        index = operator.index(index)
        if index < 0:
            raise InputError(f"Frames count from 0, so there is no frame {index}.")
        if self.solver is None:
            self.set_target(session_scene(self.session.source, self.system.layout))
            return self.frame(index)
        canvas = self.backend.canvas()
        powers = self.solver.draw(index, canvas)
        return self._finished(canvas, index, powers)

    def descend(self, continued: bool) -> Iterator[int]:
        """Work on a picture's frame 0 by joint descent, and give the steps taken at each pause.

        A `continued` descent goes on from its state for the picture before.
        """
        return self._pictures.descend(0, continued)

    def error(self) -> float:
        """How far joint descent's latest frame is from the picture. Less is better."""
        return self._pictures.error()

    def rounded(self) -> Frame:
        """The frame at a descent's pause."""
        canvas = self.backend.canvas()
        return self._finished(canvas, 0, self._pictures.pack(canvas))

    def restart(self) -> None:
        """Forget the target and all earlier frames, as a new pipeline has none."""
        self.solver = None
        self._solvers.clear()

    def close(self) -> None:
        if not self._closed:
            self._closed, self.solver = True, None
            self._solvers.clear()
            self.workspace.pool.close()
            self.backend.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def _pictures(self) -> PictureSolver:
        assert isinstance(self.solver, PictureSolver)
        return self.solver

    @cached_property
    def _flat_watch(self) -> FlatWatch:
        return FlatWatch(self.system.device)

    def _reaches_zero_order(self, scene: Scene) -> bool:
        """Only light that is aimed there makes a solved hologram flat."""
        if not isinstance(self.solver, PictureSolver):
            return isinstance(scene, Spots | ComplexField)
        (x, y, width, height), (column, row) = self.system.window, self.system.lattice.zero_order
        return x <= column < x + width and y <= row < y + height

    def _finished(self, canvas: Any, index: int, powers: LaserPowers) -> Frame:
        frame = Frame(self.backend.finish(canvas), self.system.packing, index, powers)
        if self._new_target:
            flat = self._flat_watch.warning(frame.rgb) if self._may_be_flat else None
            self._warnings.update("flat", [flat] if flat else [])
            self._new_target = False
        return frame


class _Progress:
    """Apart from the pipeline, which would otherwise be in a cycle with its solvers."""

    def __init__(self, report: Callable[[float], None]) -> None:
        self._report = report
        self.unwanted: Callable[[], bool] = bool

    def __call__(self, done: float) -> None:
        if self.unwanted():
            raise Abandoned
        self._report(done)
