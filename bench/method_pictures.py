"""Draw the simulated pictures of docs/method.md.

python -m bench.method_pictures PICTURE -o docs/images
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from bench.script import run_script, save_figure
from holodrive import Engine
from holodrive.optics import replay
from holodrive.optics.transfer import linear_light, to_srgb
from holodrive.simulation.simulator import Simulation, Simulator
from holodrive.sources.offered import as_scene
from holodrive.targets.scene import Scene

WINDOW = (160, 32, 192, 192)

Panels = dict[str, np.ndarray]
"""Titles and their pictures: uint8, or sRGB values in 0..1."""


class Shot:
    """Frame 0 of a picture. The keywords are an Engine's."""

    def __init__(self, picture: Any, **keywords: Any) -> None:
        keywords = {"size": (512, 512), "window": WINDOW, "algorithm": "ospr", **keywords}
        with Engine(**keywords) as engine:
            self.simulator = Simulator(engine.session)
            self.scene: Scene = as_scene(picture, self.simulator.system.layout)
            engine.set_target(self.scene)
            self.frame = engine.frame(0)

    def view(self) -> Simulation:
        return self.simulator.look(self.frame.rgb, self.scene)

    def light(self) -> np.ndarray:
        """The window's intensity in replay pixels, under a laser of fixed power."""
        system = self.simulator.system
        seen, _ = self.simulator.replay(system.channels[0], self.frame.subframes, None)
        return seen[system.window.slices]


def steps(picture: str) -> Panels:
    one, many = Shot(picture, subframes=1), Shot(picture)
    return {
        "Target": one.view().target,
        "A corner of one sub-frame": one.frame.subframes[0, :64, :64].astype(float),
        "Its replay": one.view().picture,
        "24 replays, averaged": many.view().picture,
    }


def algorithms(picture: str) -> Panels:
    names = {"sttm": "STTM: 1 set of 24", "hybrid": "Hybrid: 4 of 6", "ospr": "OSPR: 24 of 1"}
    views = {title: Shot(picture, algorithm=name).view() for name, title in names.items()}
    return {f"{title}, {v.figures['psnr_db']:.1f} dB": v.picture for title, v in views.items()}


def twin(picture: str) -> Panels:
    return {
        "A window in the upper half": Shot(picture).view().field,
        "A window across the middle": Shot(picture, window=(160, 112, 192, 192)).view().field,
    }


def brightness(picture: str) -> Panels:
    bright = Shot(picture).view().target
    dark = bright // 3
    gain = float(linear_light(bright, "srgb").mean() / Shot(bright).light().mean())
    return {
        "Target": bright,
        "Its replay": to_srgb(gain * Shot(bright).light()),
        "A darker target": dark,
        "Its replay, same laser power": to_srgb(gain * Shot(dark).light()),
    }


def pixel_shape(_: str) -> Panels:
    rows, columns = np.ogrid[-96:96, -96:96]
    ring = (np.abs(np.hypot(rows, columns) - 70) < 8).astype(np.float32)
    shot = Shot(ring, size=(640, 320), window=(160, 16, 320, 128))
    light = shot.light()
    return {"In replay pixels": to_srgb(light / light.max()), "On the wall": shot.view().picture}


def between_samples(_: str) -> Panels:
    """An ideal complex modulator isolates the effect: it is exact on the DFT's own samples."""
    phases = np.random.default_rng(0).random((32, 32))
    field = replay.oversampled(np.fft.ifft2(np.exp(2j * np.pi * phases), norm="ortho"))
    light = replay.intensity(field) / 3
    return {
        "On the DFT's samples": to_srgb(light[::2, ::2]),
        "Sampled twice over": to_srgb(light),
        "Then averaged to pixels": to_srgb(replay.binned(light)),
    }


def strip(panels: Panels) -> Figure:
    aspects = [panel.shape[1] / panel.shape[0] for panel in panels.values()]
    figure = Figure((2.35 * sum(aspects), 2.68), layout="constrained")
    row = figure.subplots(1, len(panels), width_ratios=aspects)
    for axes, (title, panel) in zip(row, panels.items(), strict=True):
        axes.imshow(panel, "gray", vmin=0, vmax=1)
        axes.set_title(title, fontsize="medium")
        axes.set_axis_off()
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("picture")
    parser.add_argument("-o", "--output", type=Path, required=True, help="an existing folder")
    options = parser.parse_args()
    for draw in (steps, algorithms, twin, brightness, pixel_shape, between_samples):
        path = options.output / f"method-{draw.__name__.replace('_', '-')}.jpg"
        save_figure(strip(draw(options.picture)), path)
        print(path)


if __name__ == "__main__":
    run_script(main)
