"""Picture quality of every method, on varied pictures and through faulty optics.

python -m bench.quality [PICTURE ...] [--chart PICTURE] [--only TABLE] [-o side-by-side.jpg]
"""

import argparse
import math
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from bench.method_pictures import strip
from bench.script import run_script, save_figure
from holodrive import Engine, Session
from holodrive.benchmark.tables import table
from holodrive.optics import metrics
from holodrive.optics.light.stage import Chain
from holodrive.optics.light.viewer import Intensity, Viewer
from holodrive.simulation.simulator import Simulation, Simulator
from holodrive.sources.offered import as_scene

METHODS: dict[str, dict[str, Any]] = {
    "sttm": {"name": "sttm"},
    "ospr": {"name": "ospr"},
    "adaptive, 4 sets": {"name": "adaptive", "sets": 4},
    "adaptive": {"name": "adaptive"},
    "adaptive, shaped": {"name": "adaptive", "shaping": True},
    "joint, 1 step": {"name": "joint", "steps": 1},
    "joint, 2 steps": {"name": "joint", "steps": 2},
    "joint, 16 steps": {"name": "joint", "steps": 16},
    "auto": {"name": "auto"},
}
FEW = "ospr", "joint, 2 steps", "joint, 16 steps", "auto"
SMALL_WINDOW = {"image": {"window": (160, 32, 192, 192)}}

# Intensity 1/e² at the corners of 512 pixels of 10 µm.
GAUSSIAN = {"beam_diameter_mm": 5.12 * math.sqrt(2)}
# What the method is told, and what the optics do.
OPTICS = {
    "Gaussian beam, told": (GAUSSIAN, GAUSSIAN),
    "Gaussian beam, not told": ({}, GAUSSIAN),
    "defocus of λ/40 RMS, not told": ({}, {"zernike": {4: 0.025}}),
    "defocus of λ/14 RMS, not told": ({}, {"zernike": {4: 1 / 14}}),
}

Rows = Iterator[list[str]]


def session_for(algorithm: dict[str, Any], *patches: dict[str, Any]) -> Session:
    base = {"device": {"size": (512, 512)}, "image": {"fit": "cover"}, "algorithm": algorithm}
    session = Session().patched(base)
    for patch in patches:
        session = session.patched(patch)
    return session


def view(picture: Any, session: Session, truth: dict[str, Any] | None = None) -> Simulation:
    """Frame 0, seen through the true optics."""
    simulator = Simulator(session.patched({"optics": truth}) if truth else session)
    scene = as_scene(picture, simulator.system.layout)
    with Engine(session) as engine:
        engine.set_target(scene)
        return simulator.look(engine.frame(0).rgb, scene)


def decibels(seen: Simulation) -> str:
    return f"{seen.figures['psnr_db']:.1f}"


def light_and_contrast(options: argparse.Namespace, session: Session) -> list[str]:
    """Of a chart that fills the window: by default, a white bar and a gray one on black."""
    bars = np.zeros((192, 192), np.uint8)
    bars[24:72, 24:168], bars[120:168, 24:168] = 255, 128
    chart = options.chart or bars
    figures = view(chart, session.patched({"image": {"fit": "stretch"}})).figures
    return [f"{figures['efficiency']:.2f}", f"{figures['contrast']:.0f}"]


def default_window(options: argparse.Namespace, *patches: dict[str, Any]) -> Rows:
    """Each PSNR has the sharp eye's in brackets."""
    yield ["method", *(Path(one).stem for one in options.pictures), "efficiency", "contrast"]
    for name, method in METHODS.items():
        session = session_for(method, *patches)
        figures = (view(picture, session).figures for picture in options.pictures)
        scores = [f"{one['psnr_db']:.1f} ({one['psnr_sharp_eye_db']:.1f})" for one in figures]
        yield [name, *scores, *light_and_contrast(options, session)]


def small_window(options: argparse.Namespace) -> Rows:
    return default_window(options, SMALL_WINDOW)


def shaping(options: argparse.Namespace) -> Rows:
    yield ["shaping", "PSNR", "efficiency", "contrast"]
    for strength in 0, 0.5, 1:
        session = session_for({"name": "auto", "shaping": strength})
        score = decibels(view(options.pictures[0], session))
        yield [str(strength), score, *light_and_contrast(options, session)]


def optics(options: argparse.Namespace) -> Rows:
    yield ["optics", *FEW]
    for name, (told, true) in OPTICS.items():
        sessions = (session_for(METHODS[method], {"optics": told}) for method in FEW)
        yield [name, *(decibels(view(options.pictures[0], one, true)) for one in sessions)]


def carry(options: argparse.Namespace) -> Rows:
    yield ["sets", "carry", "one frame", "mean of three frames"]
    viewer, inner = Viewer(), np.s_[4:-4, 4:-4]
    for sets, on in product((1, 4), (False, True)):
        session = session_for({"name": "adaptive", "sets": sets, "carry": on})
        simulator = Simulator(session)
        [channel] = simulator.system.channels
        scene = as_scene(options.pictures[0], simulator.system.layout)
        with Engine(session) as engine:
            engine.set_target(scene)
            frames = [engine.frame(index) for index in range(6)][3:]
        to_wall = Chain(channel.to_window(None, None, 2), Intensity(channel.shares), viewer)
        seen = [to_wall.forward(channel.panel.light(frame.subframes))[inner] for frame in frames]
        target = viewer.perfect(simulator.wanted(channel, scene))[inner]
        errors = (metrics.best_gain(light, target)[1] for light in (seen[0], np.sum(seen, axis=0)))
        yield [str(sets), str(on).lower(), *(f"{metrics.decibels(e):.1f}" for e in errors)]


def side_by_side(picture: str, path: Path) -> None:
    shown = "sttm", "joint, 2 steps", "auto"
    seen = {name: view(picture, session_for(METHODS[name], SMALL_WINDOW)) for name in shown}
    panels = {f"{name} (simulated)": one.picture for name, one in seen.items()}
    save_figure(strip({"Target": seen["sttm"].target, **panels}), path)


def main() -> None:
    makers = default_window, small_window, shaping, optics, carry
    tables = {make.__name__: make for make in makers}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("pictures", nargs="*", default=["pattern:photo"])
    parser.add_argument("--chart", help="a picture with white and black, for the contrast")
    parser.add_argument("--only", choices=tables, action="append")
    parser.add_argument(
        "-o", "--output", type=Path, help="draw the first picture's replays instead"
    )
    options = parser.parse_args()
    if options.output:
        side_by_side(options.pictures[0], options.output)
        return
    for name in options.only or tables:
        header, *rows = tables[name](options)
        print(f"{name}\n\n{table(header, rows)}\n", flush=True)


if __name__ == "__main__":
    run_script(main)
