"""Picture quality of every method, on varied pictures, SLMs, faulty optics and video.

python -m bench.quality [PICTURE ...] [--video CLIP] [--only TABLE] [-o side-by-side.jpg]
"""

import argparse
import math
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from bench.method_pictures import strip
from bench.script import run_script, save_figure
from holodrive import Engine, Session
from holodrive.benchmark.tables import table
from holodrive.optics import metrics
from holodrive.simulation.simulator import Simulation, Simulator
from holodrive.sources import open_source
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

SETUPS: dict[str, dict[str, Any]] = {
    "binary phase": {},
    "8 sub-frames": {"algorithm": {"subframes": 8}},
    "three colors": {"optics": {"wavelengths_nm": [638, 520, 450]}},
    "focused at 500 mm": {"optics": {"distance_mm": 500}},
    "constant exposure": {"image": {"exposure": "constant"}},
    "dlpc900": {"device": {"profile": "dlpc900"}},
    "plm-67": {"device": {"profile": "plm-67"}},
    "hamamatsu-x15213": {"device": {"profile": "hamamatsu-x15213"}},
}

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


def light_and_contrast(session: Session) -> list[str]:
    """Of a chart that fills the window: a white bar and a gray one on black."""
    chart = np.zeros((192, 192), np.uint8)
    chart[24:72, 24:168], chart[120:168, 24:168] = 255, 128
    figures = view(chart, session.patched({"image": {"fit": "stretch"}})).figures
    return [f"{figures['efficiency']:.2f}", f"{figures['contrast']:.0f}"]


def default_window(options: argparse.Namespace, *patches: dict[str, Any]) -> Rows:
    yield ["method", *(Path(one).stem for one in options.pictures), "efficiency", "contrast"]
    for name, method in METHODS.items():
        session = session_for(method, *patches)
        scores = [decibels(view(picture, session)) for picture in options.pictures]
        yield [name, *scores, *light_and_contrast(session)]


def small_window(options: argparse.Namespace) -> Rows:
    return default_window(options, SMALL_WINDOW)


def shaping(options: argparse.Namespace) -> Rows:
    yield ["shaping", "PSNR", "efficiency", "contrast"]
    for strength in 0, 1:
        session = session_for({"name": "auto", "shaping": strength}, SMALL_WINDOW)
        score = decibels(view(options.pictures[0], session))
        yield [str(strength), score, *light_and_contrast(session)]


def setups(options: argparse.Namespace) -> Rows:
    yield ["320×200 SLM", *FEW]
    for name, setup in SETUPS.items():
        sessions = (session_for(METHODS[m], setup, {"device": {"size": (320, 200)}}) for m in FEW)
        yield [name, *(decibels(view(options.pictures[0], one)) for one in sessions)]


def optics(options: argparse.Namespace) -> Rows:
    yield ["optics", *FEW]
    for name, (told, true) in OPTICS.items():
        sessions = (session_for(METHODS[method], {"optics": told}) for method in FEW)
        yield [name, *(decibels(view(options.pictures[0], one, true)) for one in sessions)]


def video(options: argparse.Namespace) -> Rows:
    """Every frame is made, and every 7th is judged."""
    yield ["method", "mean", "worst"]
    for name in "ospr", "joint, 1 step", "joint, 2 steps":
        session = session_for(METHODS[name], {"source": options.video})
        simulator, scores = Simulator(session), []
        with (
            Engine(session) as engine,
            open_source(session.source, simulator.system.layout) as clip,
        ):
            for index, (scene, *_) in enumerate(islice(clip, options.frames)):
                engine.set_target(scene)
                frame = engine.frame(index)
                if index % 7 == 0:
                    scores.append(simulator.look(frame.rgb, scene).figures["psnr_db"] or math.nan)
        yield [name, f"{np.nanmean(scores):.1f}", f"{np.nanmin(scores):.1f}"]


def carry(options: argparse.Namespace) -> Rows:
    yield ["sets", "carry", "one frame", "mean of three frames"]
    for sets in 1, 4:
        for on in False, True:
            simulator = Simulator(session_for({"name": "adaptive", "sets": sets, "carry": on}))
            [channel] = simulator.system.channels
            scene = as_scene(options.pictures[0], simulator.system.layout)
            with Engine(simulator.system.session) as engine:
                engine.set_target(scene)
                frames = [engine.frame(index) for index in range(6)][3:]
            fields = [simulator.replay(channel, frame.subframes, None)[0] for frame in frames]
            target = simulator.wanted(channel, scene)
            lights = (light[channel.window.slices] for light in (fields[0], np.sum(fields, axis=0)))
            errors = (metrics.best_exposure(light, target)[1] for light in lights)
            yield [str(sets), str(on).lower(), *(f"{metrics.decibels(e):.1f}" for e in errors)]


def side_by_side(picture: str, path: Path) -> None:
    shown = "sttm", "joint, 2 steps", "auto"
    seen = {name: view(picture, session_for(METHODS[name], SMALL_WINDOW)) for name in shown}
    panels = {f"{name} (simulated)": one.picture for name, one in seen.items()}
    save_figure(strip({"Target": seen["sttm"].target, **panels}), path)


def main() -> None:
    makers = default_window, small_window, shaping, setups, optics, video, carry
    tables = {make.__name__: make for make in makers}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("pictures", nargs="*", default=["pattern:photo"])
    parser.add_argument("--video", default="pattern:clip")
    parser.add_argument("--frames", type=int, default=192, help="the most to take of the video")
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
