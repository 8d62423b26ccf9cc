"""Spots and complex fields at 640×480, beside slmsuite and a bare FFT, all in one run.

pip install slmsuite
python -m bench.targets
"""

import argparse
import logging
import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import version
from importlib.util import find_spec

import numpy as np

from bench.script import run_script
from holodrive import Engine, Frame, Spots
from holodrive.benchmark.machine import describe_machine, machine_lines
from holodrive.benchmark.tables import number, table
from holodrive.benchmark.timing import bare_fft, race

SIZE = WIDTH, HEIGHT = 640, 480
AREA = np.array([80, 30]), np.array([480, 180])
"""The corner and size of the default window, which the spots fill."""
MODE_WINDOW = (304, 104, 32, 32)
WAIST = 2.5
JUDGED_FRAMES = 60


@dataclass(frozen=True)
class Case:
    """`make` is timed. `judge` gives the quality, as text, and the efficiency."""

    make: Callable[[int], object]
    judge: Callable[[], tuple[str, float]]


def waves(length: int, positions: np.ndarray) -> np.ndarray:
    """(length, N): one axis of a DFT at those replay pixels, about the SLM's center."""
    cycles = np.outer(np.arange(length) - (length - 1) / 2, positions - length // 2) / length
    return (np.exp(-2j * np.pi * cycles) / length).astype(np.complex64)


def spot_quality(subframes: np.ndarray, spots: Spots) -> tuple[float, float]:
    """Uniformity and efficiency of binary levels, by a direct DFT at the exact positions."""
    across, down = waves(WIDTH, spots.xy[:, 0]), waves(HEIGHT, spots.xy[:, 1])
    powers = np.zeros(len(spots))
    for levels in subframes:
        rows = (1 - 2 * levels.astype(np.float32)) @ across.view(np.float32)
        powers += abs((rows.view(np.complex64) * down).sum(axis=0)) ** 2 / len(subframes)
    ratios = powers / spots.intensities
    return 1 - np.ptp(ratios) / (ratios.max() + ratios.min()), powers.sum()


def as_uniformity(uniformity: float, efficiency: float) -> tuple[str, float]:
    return f"uniformity {uniformity:.1%}", efficiency


def scattered(count: int, random: np.random.Generator) -> Spots:
    """Anywhere in the window, however close, with intensities that differ fivefold."""
    return Spots(AREA[0] + AREA[1] * random.random((count, 2)), random.uniform(0.2, 1, count))


def first_frame(target: object, subframes: int, **settings: object) -> Frame:
    """From a new engine, so that nothing is remembered."""
    with Engine(size=SIZE, subframes=subframes, backend="cpu", **settings) as engine:
        engine.set_target(target)
        return engine.frame()


def still_spots(spots: Spots, subframes: int) -> Case:
    return Case(
        lambda _: first_frame(spots, subframes) and None,
        lambda: as_uniformity(*spot_quality(first_frame(spots, subframes).subframes, spots)),
    )


def moving_spots(engine: Engine, start: Spots, random: np.random.Generator) -> Case:
    """Each circles at half a pixel a frame, and some cross. The worst frame counts."""
    turns = random.random(len(start)) * 2 * np.pi

    def show(index: int) -> tuple[Frame, Spots]:
        angles = turns + index / 20
        xy = start.xy + 10 * np.column_stack([np.cos(angles), np.sin(angles)])
        engine.set_target(spots := Spots(xy, start.intensities))
        return engine.frame(index), spots

    def judge() -> tuple[str, float]:
        shown = map(show, range(JUDGED_FRAMES))
        return as_uniformity(*np.min([spot_quality(f.subframes, s) for f, s in shown], axis=0))

    return Case(lambda index: show(index) and None, judge)


def mode(values: np.ndarray) -> Case:
    x, y, width, height = MODE_WINDOW

    def make() -> Frame:
        return first_frame(values, 1, window=MODE_WINDOW, fit="stretch")

    def judge() -> tuple[str, float]:
        across, down = waves(WIDTH, x + np.arange(width)), waves(HEIGHT, y + np.arange(height))
        got = down.T @ (1 - 2.0 * make().subframes[0]) @ across
        power = np.vdot(got, got).real
        fidelity = abs(np.vdot(values, got)) ** 2 / power / np.vdot(values, values).real
        return f"fidelity {fidelity:.4f}", power

    return Case(lambda _: make() and None, judge)


def slmsuite_spots(spots: Spots) -> Case:
    """Its quickest way: no padding, which moves each spot to a pixel. It is judged there."""
    # This compares CPUs, and slmsuite takes the GPU whenever CuPy imports. It warns otherwise.
    sys.modules["cupy"] = None  # type: ignore[assignment]
    with warnings.catch_warnings(action="ignore"):
        from slmsuite.holography.algorithms import SpotHologram
    logging.getLogger("slmsuite").setLevel(logging.WARNING)  # It logs to stdout.
    rounded = Spots(np.rint(spots.xy), spots.intensities)

    def make() -> np.ndarray:
        amplitudes = np.sqrt(rounded.intensities)
        with warnings.catch_warnings(action="ignore"):
            hologram = SpotHologram(SIZE[::-1], rounded.xy.T, basis="knm", spot_amp=amplitudes)
            hologram.optimize("WGS-Kim", maxiter=50, verbose=False)
        return np.cos(hologram.get_phase())[None] < 0

    return Case(
        lambda _: len(make()) and None, lambda: as_uniformity(*spot_quality(make(), rounded))
    )


def compare(seconds: float, with_slmsuite: bool, seed: int) -> str:
    random = np.random.default_rng(seed)
    uneven = scattered(100, random)
    grid = Spots(np.mgrid[:10, :10].reshape(2, -1).T * 16 + (248, 48))
    y, x = (np.mgrid[: MODE_WINDOW[3], : MODE_WINDOW[2]] - MODE_WINDOW[2] // 2) / WAIST
    gauss = np.exp(-x * x - y * y + 0j)
    with Engine(size=SIZE, backend="cpu") as engine:
        cases = {
            "100 uneven spots, 1 sub-frame": still_spots(uneven, 1),
            "100 spots on a grid, 1 sub-frame": still_spots(grid, 1),
            "1,000 uneven spots, 24 sub-frames": still_spots(scattered(1000, random), 24),
            "100 moving spots, 24 sub-frames": moving_spots(engine, uneven, random),
            "Laguerre-Gauss, l = 3": mode((x + 1j * y) ** 3 * gauss),
            "Hermite-Gauss (2, 1)": mode((4 * x * x - 1) * y * gauss),
        }
        if with_slmsuite:
            name = f"slmsuite {version('slmsuite')}, WGS-Kim, 50 steps, 100 uneven spots"
            cases[name] = slmsuite_spots(uneven)
        qualities = {name: case.judge() for name, case in cases.items()}
        contestants = {name: case.make for name, case in cases.items()}
        timings = race({"fft": bare_fft((1024, 1024)), **contestants}, seconds)
    fft_ms, rows = timings["fft"].median_ms, []
    for name, (quality, efficiency) in qualities.items():
        ms = timings[name].median_ms
        rows.append([name, quality, f"{efficiency:.3f}", number(ms), number(ms / fft_ms)])
    rows.append(["SciPy's complex64 FFT of 1024², on all cores", "", "", number(fft_ms), "1"])
    return table(["", "Quality", "Efficiency", "Median ms", "×FFT"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=2.0, help="to time each case")
    parser.add_argument("--seed", type=int, default=0, help="for the spots' places")
    parser.add_argument("--alone", action="store_true", help="leave slmsuite out")
    options = parser.parse_args()
    if options.seed < 0 or not options.seconds > 0:
        parser.error("--seed cannot be negative, and --seconds must be positive")
    if not options.alone and not find_spec("slmsuite"):
        parser.error("run `pip install slmsuite`, or leave it out with --alone")
    logging.getLogger("holodrive").setLevel(logging.ERROR)  # Some of the spots do merge.
    print(machine_lines(describe_machine()))
    print(f"{WIDTH}x{HEIGHT}, binary phase; holodrive on cpu.\n")
    print(compare(options.seconds, not options.alone, options.seed))


if __name__ == "__main__":
    run_script(main)
