"""Fit one of joint descent's schedules by an evolution strategy, and print it.

python -m bench.tune binary fresh 16 [--trials 600] [--side 96]

It begins at the schedule in use. Each generation gets new pictures and new random phases.
"""

import argparse
from collections.abc import Callable
from contextlib import ExitStack
from itertools import cycle
from typing import Any

import cma
import numpy as np
from scipy import ndimage

from bench.script import run_script
from bench.tune import pictures
from holodrive import Session
from holodrive.algorithms.joint.constants import TABLES
from holodrive.algorithms.joint.schedules import Schedule, interpolated
from holodrive.algorithms.method import MOST_LIVE_STEPS
from holodrive.algorithms.pictures import PictureSolver
from holodrive.optics.metrics import decibels
from holodrive.pipeline import Pipeline
from holodrive.simulation.simulator import Simulator
from holodrive.system.optical_system import OpticalSystem

SCALES = Schedule(0.15, 0.6, 0.8, 0.04, 0.08, 0.08, 0.04, 0.15, 0.4, 0.04, 0.05, 0.04, 0.1)
"""How far a first trial strays. `dark` moves by that factor's logarithm."""
DEVICES = {"binary": "generic", "multilevel": "plm-67"}
STILLS = 1, 0.5, 2.5
"""What a decibel counts for: in a photograph, in a dark one, and in bars on black."""
FLICKER_DB = 30
"""A brightness that jumps by 1% from frame to frame costs a hundredth of this."""

Trial = Callable[[], float]


def score(pipeline: Pipeline) -> float:
    assert isinstance(pipeline.solver, PictureSolver)
    return decibels(pipeline.solver.error())


def stills(pipeline: Pipeline, random: np.random.Generator, brightness: float = 1) -> Trial:
    shape = pipeline.system.channels[0].window.shape
    photos = [pictures.leaves(shape, random) ** gamma for gamma in (1, 2)]
    shown, index = [*photos, pictures.bars(shape, random)], int(random.integers(2**30))

    def trial() -> float:
        scores = []
        for picture in shown:
            pipeline.set_target(brightness * picture)
            pipeline.frame(index)
            scores.append(score(pipeline))
        return float(np.average(scores, weights=STILLS))

    return trial


def clips(pipeline: Pipeline, random: np.random.Generator) -> Trial:
    """A clip, at rest and in motion, and a symbol whose brightness must not flicker."""
    shape, count = pipeline.system.channels[0].window.shape, 8 + 16 // (pipeline.plan.steps or 1)
    clip, symbol = pictures.clip(shape, random, count), pictures.symbol(shape)

    def trial() -> float:
        scores = []
        for index, picture in enumerate(clip):
            pipeline.set_target(picture)
            pipeline.frame(index)
            if index in (count // 2, count - 2, count - 1):
                scores.append(score(pipeline))
        pipeline.set_target(symbol)
        powers = [pipeline.frame(index).laser_power for index in range(count // 2)]
        flicker = np.std(np.diff(np.log(powers[1:])))
        return float(np.mean([*scores, score(pipeline)]) - FLICKER_DB * flicker)

    return trial


def symbols(pipeline: Pipeline, random: np.random.Generator) -> Trial:
    """A symbol alone, and with as much beside it as the budget allows. White must not change."""
    alone = pictures.symbol(pipeline.system.channels[0].window.shape)
    full, index = alone.copy(), int(random.integers(2**30))
    full[:, : int((pipeline.session.image.budget - alone.mean()) * alone.shape[1])] = 1
    simulator = Simulator(pipeline.session)

    def trial() -> float:
        scores, whites = [], []
        for picture in alone, full:
            pipeline.set_target(picture)
            light, _ = simulator.replay(
                pipeline.system.channels[0], pipeline.frame(index).subframes, None
            )
            light = light[pipeline.system.window.slices]
            whites.append(light[ndimage.minimum_filter(alone, 3) > 0].mean())
            scores.append(
                20 * np.log10(whites[-1] / light[ndimage.maximum_filter(picture, 9) == 0].mean())
            )
        return float(np.mean(scores) - FLICKER_DB * np.ptp(np.log(whites)))

    return trial


def dim_stills(pipeline: Pipeline, random: np.random.Generator) -> Trial:
    if pipeline.session.image.budget < 1:
        return symbols(pipeline, random)
    return stills(pipeline, random, brightness=random.uniform(0.7, 1))


TRIALS = {"fresh": stills, "dumping": dim_stills, "continued": clips}


def setups(options: argparse.Namespace) -> list[dict[str, Any]]:
    """Generations take these in turn."""
    if options.kind == "multilevel" and options.steps <= MOST_LIVE_STEPS:
        return [{}, {"device": {"profile": "hamamatsu-x15213"}}]
    if options.start != "dumping":
        return [{}]
    constant = {"image": {"exposure": "constant"}}
    if options.steps > MOST_LIVE_STEPS:
        return [constant, {"image": {"exposure": 0.1}}, {"image": {"exposure": 0.1}}]
    return [constant, constant | {"optics": {"distance_mm": 0.4 * options.side}}]


def moved(schedule: Schedule, offsets: Any) -> Schedule:
    steps = Schedule(*np.multiply(SCALES, offsets).tolist())
    values = Schedule(*np.add(schedule, steps).tolist())
    return values._replace(dark=schedule.dark * float(np.exp(steps.dark)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("kind", choices=DEVICES)
    parser.add_argument("start", choices=["fresh", "dumping", "continued"])
    parser.add_argument("steps", type=int)
    parser.add_argument("--trials", type=int, default=600)
    parser.add_argument("--side", type=int, default=96, help="of the SLM")
    options = parser.parse_args()
    table, random = TABLES[options.kind, options.start], np.random.default_rng(0)
    first = interpolated(table, options.steps)
    table.clear()
    session = Session().patched(
        {
            "backend": "cpu",
            "device": {"profile": DEVICES[options.kind], "size": (options.side, options.side)},
            "algorithm": {"name": "joint", "steps": options.steps},
        }
    )
    search = cma.CMAEvolutionStrategy(np.zeros(len(first)), 0.8, {"verbose": -9, "seed": 1})
    with ExitStack() as stack:
        systems = (OpticalSystem.of(session.patched(one)) for one in setups(options))
        pipelines = cycle([stack.enter_context(Pipeline(system)) for system in systems])
        while search.countevals < options.trials:
            trial = TRIALS[options.start](next(pipelines), random)
            scores = []
            for offsets in [*(candidates := search.ask()), np.zeros(len(first))]:
                table[options.steps] = moved(first, offsets)
                scores.append(trial())
            search.tell(candidates, [-one for one in scores[:-1]])
            values = ", ".join(f"{value:.3g}" for value in moved(first, search.mean))
            gain = np.median(scores[:-1]) - scores[-1]
            print(f"{options.steps}: Schedule({values}),  # {gain:+.2f} dB", flush=True)


if __name__ == "__main__":
    run_script(main)
