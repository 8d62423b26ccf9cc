"""A target's way through a solver and a back end to frames. `Engine` is its public face."""

import operator
from collections.abc import Callable
from typing import Any, Self

from holodrive.algorithms.method import Plan, Workspace
from holodrive.algorithms.registry import plan_for
from holodrive.algorithms.solvers import SOLVERS, Solver
from holodrive.backends.choose import open_backend
from holodrive.errors import InputError
from holodrive.frame import Frame
from holodrive.kernels.pool import KernelPool
from holodrive.session.session import errors_located
from holodrive.sources.offered import as_scene, session_scene
from holodrive.system.checks import StandingWarnings, system_warnings
from holodrive.system.optical_system import OpticalSystem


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
    ) -> None:
        self.system, self.session, self.plan = system, system.session, plan or plan_for(system)
        self._warnings = warnings or StandingWarnings()
        with errors_located(system.session):  # Read the maps now, while an error can be reported.
            for channel in system.channels:
                channel.wavefront(system.session.optics.distance_mm)
                _ = channel.pupil.beam
        pool = KernelPool()
        self.backend = open_backend(system, pool)
        self._workspace = Workspace(system, self.plan, self.backend, pool, progress)
        self._solvers: dict[object, Solver] = {}
        self.solver: Solver | None = None
        """That of the current target."""
        self._target_warnings: list[str] | None = None
        self._closed = False
        self._warnings.update("system", system_warnings(system))

    def set_target(self, image: Any) -> None:
        """Aim at anything that `as_scene` takes. After an error the old target stays."""
        scene = as_scene(image, self.system.layout, self.backend.device_picture)
        make = SOLVERS[type(scene)]
        if make not in self._solvers:
            self._solvers[make] = make(self._workspace)
        warnings = list(self._solvers[make].set_target(scene))
        self.solver = self._solvers[make]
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
        return Frame(self.backend.finish(canvas), self.system.packing, index, powers)

    def restart(self) -> None:
        """Forget the target and all earlier frames, as a new pipeline has none."""
        self.solver = None
        self._solvers.clear()

    def close(self) -> None:
        if not self._closed:
            self._closed, self.solver = True, None
            self._solvers.clear()
            self._workspace.pool.close()
            self.backend.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
