"""holodrive beside plain NumPy, slmsuite and one bare FFT, all in one run.

pip install slmsuite
python -m bench.peers [PICTURE] [-o plot.png]
"""

import argparse
import logging
import sys
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from functools import partial
from importlib.metadata import version
from importlib.util import find_spec
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from bench.script import run_script, save_figure
from holodrive import Engine, Session
from holodrive.algorithms.registry import plan_for
from holodrive.benchmark.machine import describe_machine, machine_lines
from holodrive.benchmark.tables import number, table
from holodrive.benchmark.timing import Contestant, bare_fft, race
from holodrive.errors import InputError
from holodrive.optics.replay import window_index
from holodrive.simulation.simulator import Simulator
from holodrive.sources.offered import session_scene
from holodrive.system.optical_system import OpticalSystem
from holodrive.targets.scene import Picture

SUBFRAMES = 24
PAPER_METHODS: dict[str, Any] = {"STTM": "sttm", "hybrid": "hybrid", "OSPR": "ospr"}
OWN_METHODS = {
    "adaptive, 4 sets": {"name": "adaptive", "sets": 4},
    "adaptive": {"name": "adaptive"},
    **{f"joint ×{steps}": {"name": "joint", "steps": steps} for steps in (1, 2, 4, 16)},
    "auto": {"name": "auto"},
}
UNITS = ("SciPy", "one bare FFT"), ("holodrive", "STTM")

Name = tuple[str, str]
"""Whose program, and which method."""
Maker = Callable[[int], np.ndarray]
"""A frame's number to its packed (H, W, 3) video frame."""


def window_amplitude(system: OpticalSystem) -> np.ndarray:
    """The (h, w) float32 amplitude that the engine aims at."""
    picture = session_scene(system.session.source, system.layout)
    if not isinstance(picture, Picture):
        raise InputError(f"{system.session.source.input} is not a picture. Choose another.")
    return np.sqrt(system.channels[0].resampler(picture).apply(picture.pixels))


def plain_numpy(system: OpticalSystem) -> Maker:
    """The paper's steps as it describes them, with the savings that a NumPy user would make.

    Those are single precision, random phases in the window only, no shift of the whole field,
    rotations of the real part only, and packing in place.
    """
    amplitude, where = window_amplitude(system), window_index(system.lattice, system.window)
    field, rotations = (
        np.zeros(system.lattice.shape, np.complex64),
        system.subframes // plan_for(system).sets,
    )
    turns = np.exp(1j * np.pi * np.arange(rotations) / rotations).astype(np.complex64)
    values = np.empty(amplitude.shape, np.complex64)

    def make(index: int) -> np.ndarray:
        random, planes = np.random.default_rng(index), np.zeros((3, *field.shape), np.uint8)
        for first in range(0, system.subframes, rotations):
            phase = random.random(amplitude.shape, np.float32) * np.float32(2 * np.pi)
            values.real, values.imag = amplitude * np.cos(phase), amplitude * np.sin(phase)
            field[where] = values
            hologram = np.fft.ifft2(field)
            _pack(planes, first, hologram.real < 0)
            if rotations > 1:
                real, imaginary = hologram.real.copy(), hologram.imag.copy()
                for n, turn in enumerate(turns[1:], first + 1):
                    _pack(planes, n, real * turn.real < imaginary * turn.imag)
        return np.dstack(list(planes))

    return make


def slmsuite_gs(system: OpticalSystem, steps: int) -> Maker:
    """Each sub-frame from a new random start: Gerchberg-Saxton steps, then binarized."""
    # This compares CPUs, and slmsuite takes the GPU whenever CuPy imports. It warns otherwise.
    sys.modules["cupy"] = None  # type: ignore[assignment]
    with warnings.catch_warnings(action="ignore"):
        from slmsuite.holography.algorithms import Hologram
    logging.getLogger("slmsuite").setLevel(logging.WARNING)  # It logs to stdout.

    target = np.zeros(system.lattice.shape, np.float32)
    target[system.window.slices] = window_amplitude(system)
    hologram = Hologram(target)

    def make(_: int) -> np.ndarray:
        planes = np.zeros((3, *target.shape), np.uint8)
        for subframe in range(system.subframes):
            hologram.reset_phase()
            hologram.optimize("GS", maxiter=steps, verbose=False)
            _pack(planes, subframe, np.cos(hologram.get_phase()) < 0)
        return np.dstack(list(planes))

    return make


def _pack(planes: np.ndarray, subframe: int, bits: np.ndarray) -> None:
    planes[subframe // 8] |= bits.view(np.uint8) * np.uint8(1 << subframe % 8)


def packed(engine: Engine) -> Maker:
    """Every frame starts afresh, as the one that is scored does."""
    continues = plan_for(OpticalSystem.of(engine.session)).continues
    return lambda index: engine.frame(0 if continues else index).rgb


class Result(NamedTuple):
    maker: str
    method: str
    median_ms: float
    figures: Mapping[str, float | None]


def compare(session: Session, steps: Sequence[int], seconds: float) -> list[Result]:
    """Fastest first."""
    system = OpticalSystem.of(session)
    makers: dict[Name, Maker] = {}
    frames: dict[Name, np.ndarray] = {}

    def keeping(name: Name, index: int) -> None:
        frames.setdefault(name, makers[name](index))

    with ExitStack() as stack:
        for title, algorithm in (PAPER_METHODS | OWN_METHODS).items():
            one = session.patched({"algorithm": algorithm})
            makers["holodrive", title] = packed(stack.enter_context(Engine(one)))
            if title in PAPER_METHODS:
                makers["plain NumPy", title] = plain_numpy(OpticalSystem.of(one))
        for count in steps:
            makers[f"slmsuite {version('slmsuite')}", f"GS ×{count}"] = slmsuite_gs(system, count)
        contestants: dict[Name, Contestant] = {UNITS[0]: bare_fft(system.device.size)}
        timings = race(contestants | {name: partial(keeping, name) for name in makers}, seconds)

    simulator, scene = Simulator(session), session_scene(session.source, system.layout)
    figures = {name: simulator.look(rgb, scene).figures for name, rgb in frames.items()}
    results = [Result(*name, one.median_ms, figures.get(name, {})) for name, one in timings.items()]
    return sorted(results, key=attrgetter("median_ms"))


def as_table(results: Sequence[Result]) -> str:
    times_ms = {(one.maker, one.method): one.median_ms for one in results}
    rows = [
        [
            f"{maker}, {method}",
            *map(number, [median_ms, *(median_ms / times_ms[unit] for unit in UNITS)]),
            number(figures.get("psnr_db")),
            number(figures.get("efficiency"), 2),
        ]
        for maker, method, median_ms, figures in results
    ]
    return table(["", "Median ms", "×FFT", "×holodrive STTM", "PSNR dB", "Efficiency"], rows)


def plot(results: Sequence[Result], title: str, path: Path) -> None:
    figure = Figure((7.5, 4.2), layout="constrained")
    axes, scored = figure.subplots(), [one for one in results if one.figures.get("psnr_db")]
    for maker, marker in zip(sorted({one.maker for one in scored}), "os^", strict=False):
        own = [one for one in scored if one.maker == maker]
        points = [(one.median_ms, one.figures["psnr_db"] or 0.0) for one in own]
        axes.plot(*zip(*points, strict=True), marker, label=maker)
        # slmsuite's times overlap plain NumPy's, so their names go on opposite sides.
        offset = 0, -13 if maker == "plain NumPy" else 7
        for one, point in zip(own, points, strict=True):
            axes.annotate(
                one.method, point, offset, textcoords="offset points", ha="center", size=8
            )
    axes.set(xscale="log", xlabel="Time for one frame (ms)", ylabel="Simulated PSNR (dB)")
    axes.set_title(title, fontsize="medium")
    axes.margins(0.08, 0.1)
    axes.grid(alpha=0.3)
    axes.legend(loc="upper left", frameon=False)
    save_figure(figure, path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("picture", nargs="?", default="pattern:photo")
    parser.add_argument("--size", default="1024x1024")
    parser.add_argument("--window", help="X,Y,W,H; at 1024x1024 the default is 128,64,768,384")
    parser.add_argument("--steps", type=int, nargs="+", default=[1], help="slmsuite's; 0 omits it")
    parser.add_argument("-o", "--output", type=Path, help="plot quality against time, as a .png")
    parser.add_argument("--seconds", type=float, default=2.0, help="to time each contestant")
    options = parser.parse_args()
    if min(options.steps) < 0 or not options.seconds > 0:
        parser.error("--steps cannot be negative, and --seconds must be positive")
    steps = [count for count in options.steps if count]
    if steps and not find_spec("slmsuite"):
        parser.error("run `pip install slmsuite`, or leave it out with --steps 0")
    session = Session().patched(
        {
            "source": options.picture,
            "backend": "cpu",
            "device": {"size": options.size},
            "image": {"window": options.window, "fit": "stretch"},
        }
    )
    window = ",".join(map(str, OpticalSystem.of(session).window))
    print(machine_lines(describe_machine()))
    print(f"{options.size}, window {window}, {SUBFRAMES} sub-frames, packed; holodrive on cpu.\n")
    results = compare(session, steps, options.seconds)
    print(as_table(results))
    print("\nholodrive's sets carry two fields each, as plain NumPy's do not; hence their PSNR.")
    if options.output:
        title = f"{options.size} binary SLM, {SUBFRAMES} sub-frames, on the CPU. ×N is N steps."
        plot(results, title, options.output)


if __name__ == "__main__":
    run_script(main)
