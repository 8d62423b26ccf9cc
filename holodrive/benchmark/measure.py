"""Run a plan, and gather its figures in a report of plain JSON values."""

import logging
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any

from holodrive.benchmark.machine import describe_machine
from holodrive.benchmark.plan import label
from holodrive.benchmark.timing import Contestant, Timing, bare_fft, race, staged
from holodrive.errors import InputError
from holodrive.frame import Frame
from holodrive.pipeline import Pipeline
from holodrive.simulation.simulator import Simulator
from holodrive.sources.offered import session_scene
from holodrive.system.optical_system import OpticalSystem
from holodrive.targets.scene import PlaneTest, Scene

log = logging.getLogger(__name__)

FORMAT_VERSION = 1

Report = dict[str, Any]
Row = dict[str, Any]


def measure(groups: Sequence[Sequence[OpticalSystem]], seconds: float) -> Report:
    """Each group has one size, and its systems are timed against each other for `seconds` each."""
    rows = [row for systems in groups for row in _measure_size(systems, seconds)]
    return {
        "format_version": FORMAT_VERSION,
        "machine": describe_machine({row["backend"] for row in rows}),
        "source": groups[0][0].session.source.input or "layers",
        "device": groups[0][0].device.name,
        "results": rows,
    }


def _measure_size(systems: Sequence[OpticalSystem], seconds: float) -> list[Row]:
    scene, size = (
        session_scene(systems[0].session.source, systems[0].layout),
        systems[0].device.size,
    )
    if isinstance(scene, PlaneTest):
        raise InputError("pattern:planes runs no algorithm, so there is nothing to compare.")
    with ExitStack() as stack:
        runs = [_Run(system, stack.enter_context(Pipeline(system)), scene) for system in systems]
        contestants: dict[object, Contestant] = {"fft": bare_fft(size)}
        contestants |= {run: staged(run.engine, run.draw) for run in runs}
        fitters = {run.engine.backend.name: run for run in runs}
        contestants |= {name: staged(run.engine, run.aim) for name, run in fitters.items()}
        log.info("Timing {}×{}…".format(*size))
        timings = race(contestants, seconds)
        rows = [
            run.row(timings[run], timings["fft"], timings[run.engine.backend.name]) for run in runs
        ]
    ospr_ms = {row["backend"]: row["median_ms"] for row in rows if row["method"] == "ospr"}
    for row in rows:
        if row["backend"] in ospr_ms:
            row["times_ospr"] = row["median_ms"] / ospr_ms[row["backend"]]
    return rows


class _Run:
    """One engine in a race."""

    def __init__(self, system: OpticalSystem, engine: Pipeline, scene: Scene) -> None:
        self.system, self.engine, self.scene = system, engine, scene
        self._first: Frame | None = None
        self.aim(0)

    def aim(self, _: int) -> None:
        self.engine.set_target(self.scene)

    def draw(self, index: int) -> Frame:
        """Every frame starts afresh, as the one that is scored does."""
        frame = self.engine.frame(0 if self.engine.plan.continues else index)
        self._first = self._first or frame
        return frame

    def row(self, timing: Timing, fft: Timing, fitting: Timing) -> Row:
        """Quality is that of frame 0, so that it is the same in every run."""
        system, first = self.system, self._first or self.engine.frame(0)
        simulator = Simulator(system.session)
        figures = simulator.look(first.rgb, self.scene, laser_powers=first.laser_powers).figures
        stages = timing.stages_ms
        return {
            "size": list(system.device.size),
            "window": list(system.window),
            "backend": self.engine.backend.name,
            "method": label(system),
            "subframes": system.subframes,
            "frames": len(timing.seconds),
            "median_ms": timing.median_ms,
            "p99_ms": timing.p99_ms,
            "subframes_per_s": 1000 * system.subframes / timing.median_ms,
            "times_ospr": None,
            "times_fft": timing.median_ms / fft.median_ms,
            "refresh_hz": system.device.refresh_hz,
            "holds_refresh": timing.p99_ms <= 1000 / system.device.refresh_hz,
            "psnr_db": figures["psnr_db"],
            "efficiency": figures["efficiency"],
            "fft_ms": fft.median_ms,
            "new_picture_ms": fitting.median_ms,
            "stages_ms": stages | {"other": max(timing.median_ms - sum(stages.values()), 0.0)},
        }
