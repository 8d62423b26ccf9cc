"""Picture quality and flicker over a whole clip, at the SLM's refresh rate.

python -m bench.video CLIP [--size 256] [--steps 1 2 8] [--every 19]

Flicker is the RMS change of a still patch from one refresh to the next, at each place that the
viewer sees in it, at the frame's laser power, and relative to the light that the clip asks for.
"""

import argparse
from contextlib import closing
from typing import Any

import numpy as np

from bench.quality import session_for
from bench.script import run_script
from holodrive import Engine, Frame, Session
from holodrive.benchmark.tables import table
from holodrive.offline.schedule import SourceSchedule
from holodrive.optics.geometry import Window
from holodrive.optics.light.stage import Chain
from holodrive.optics.light.viewer import Intensity, Viewer
from holodrive.simulation.simulator import Simulator
from holodrive.system.channel import Channel
from holodrive.system.optical_system import OpticalSystem

SIDE = 12
"""Of the patch, in replay pixels."""
INNER = np.s_[4:-4, 4:-4]


def wanted(channel: Channel, scene: Any) -> np.ndarray:
    [layer] = channel.layers(scene)
    return layer.resampler.apply(layer.pixels)


def stillest_patch(session: Session) -> Window:
    """Within the window."""
    system = OpticalSystem.of(session)
    with closing(SourceSchedule(system, None)) as clip:
        some = (scene for n, (scene, _) in enumerate(clip) if n % 10 == 0)
        lights = np.array([wanted(system.channels[0], scene) for scene in some])
    rows, columns = (length // SIDE for length in lights.shape[1:])
    change = (lights.std(axis=0) / (lights.mean(axis=0) + 1e-3))[: rows * SIDE, : columns * SIDE]
    by_patch = change.reshape(rows, SIDE, columns, SIDE).mean(axis=(1, 3))
    row, column = divmod(int(by_patch.argmin()), columns)
    return Window(column * SIDE, row * SIDE, SIDE, SIDE)


def measured(session: Session, patch: Window, every: int) -> list[str]:
    simulator = Simulator(session)
    [channel], viewer = simulator.system.channels, Viewer()
    place = patch._replace(x=patch.x + channel.window.x, y=patch.y + channel.window.y)
    to_viewer = Chain(channel.to_window(None, place, 2), Intensity(channel.shares), viewer)
    scores: list[list[float]] = []
    ratios: list[np.ndarray] = []
    with Engine(session) as engine, closing(SourceSchedule(simulator.system, None)) as clip:
        for n, (scene, refreshes) in enumerate(clip):
            engine.set_target(scene)
            perfect = viewer.perfect(wanted(channel, scene)[patch.slices])[INNER]
            last: Frame | None = None
            scores += [[]] * (n % every == 0)
            for frame in map(engine.frame, refreshes):
                new = last is None or not np.array_equal(frame.rgb, last.rgb)
                if new:
                    seen = to_viewer.forward(channel.panel.light(frame.subframes))[INNER]
                    if n % every == 0:
                        score = simulator.look(frame.rgb, scene).figures["psnr_db"] or np.nan
                ratios.append(seen * frame.laser_power / perfect)
                if n % every == 0:
                    scores[-1].append(score)
                last = frame
    every_score = np.concatenate(scores)
    alternation = np.mean([np.ptp(one) for one in scores[1:]])
    flicker = np.sqrt(np.mean(np.diff(ratios, axis=0) ** 2, axis=(1, 2))) / np.mean(ratios)
    decibels = every_score.mean(), every_score.min(), alternation
    return [*(f"{one:.1f}" for one in decibels), f"{flicker.mean():.1%}", f"{flicker.max():.1%}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("clip")
    parser.add_argument("--size", type=int, default=256)
    parser.add_argument("--steps", type=int, nargs="+", default=[0, 1, 2, 8], help="0 is ospr")
    parser.add_argument("--every", type=int, default=19, help="pictures, for one that gets a PSNR")
    options = parser.parse_args()
    setup = {"source": options.clip, "device": {"size": (options.size, options.size)}}
    patch, rows = stillest_patch(session_for({"name": "ospr"}, setup)), []
    for steps in options.steps:
        method = {"name": "joint", "steps": steps} if steps else {"name": "ospr"}
        name = f"joint, {steps}" if steps else "ospr"
        rows.append([name, *measured(session_for(method, setup), patch, options.every)])
    header = "method", "mean dB", "worst", "between refreshes", "flicker", "worst"
    print(table(header, rows))


if __name__ == "__main__":
    run_script(main)
