"""How time and memory grow with the size, the sub-frames, the corrections and the steps.

python -m bench.scaling [--only sizes|subframes|corrections|steps|descent-sizes]
"""

import argparse
import math
import sys
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bench.script import run_script
from holodrive import Engine, Session
from holodrive.benchmark.machine import describe_machine, machine_lines
from holodrive.benchmark.tables import number, table
from holodrive.benchmark.timing import Contestant, Timing, bare_fft, race

Sizes = Sequence[tuple[int, int]]

SIZES = ((1024, 1024), (1280, 1024), (1920, 1080), (2048, 2048), (4096, 4096))
DESCENT_SIZES = ((512, 512), (1024, 1024), (1920, 1080), (2048, 2048))
PAPER = {
    "STTM": {"algorithm": "sttm"},
    "Hybrid": {"algorithm": "hybrid"},
    "OSPR": {"algorithm": "ospr"},
}
SUBFRAMES = (1, 2, 4, 8, 12, 16, 24)
ZERNIKE = {4: 0.3, 6: -0.2, 8: 0.1, 11: 0.05}
CORRECTIONS: dict[str, dict[str, Any]] = {
    "none": {},
    "none, a second engine": {},
    "unused: zernike {4: 0}": {"optics": {"zernike": {4: 0}}},
    "sinc compensation": {"device": {"fill_factor": 0.92}},
    "Zernike": {"optics": {"zernike": ZERNIKE}},
    "Zernike, focus and sinc": {
        "device": {"fill_factor": 0.92},
        "optics": {"zernike": ZERNIKE, "distance_mm": 1000},
    },
}
JOINT_2 = {"algorithm": {"name": "joint", "steps": 2}}
JOINT_16 = {"algorithm": {"name": "joint", "steps": 16}}
DESCENTS: dict[str, dict[str, Any]] = {
    "2 steps": JOINT_2,
    "16 steps": JOINT_16,
    "16 steps, Zernike": JOINT_16 | CORRECTIONS["Zernike"],
    "steps: auto": {"algorithm": {"name": "joint", "steps": "auto"}},
}


class Growth(NamedTuple):
    timings: dict[str, Timing]
    idle_bytes: int
    """The process's peak with the kernels loaded and only a tiny frame made."""
    peak_bytes: int
    """Its peak after the first method's frames of the full size."""


def cpu_engine(patch: Mapping[str, Any]) -> Engine:
    """With one picture at every size: drawing a pattern would take memory of its own."""
    engine = Engine(Session().patched(patch), backend="cpu")
    engine.set_target(np.random.default_rng(0).integers(256, size=(384, 768), dtype=np.uint8))
    return engine


def peak_bytes() -> int:
    """The most memory that this process has ever held."""
    if sys.platform == "win32":
        import psutil

        return int(psutil.Process().memory_info().peak_wset)
    if sys.platform == "linux":
        # getrusage would carry over the peak of the parent process.
        status = Path("/proc/self/status").read_text()
        return 1024 * int(status.partition("VmHWM:")[2].split()[0])
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def from_scratch(engine: Engine) -> Contestant:
    """Always frame 0, since a descent would go on from an earlier frame's state."""

    def call(_: int) -> None:
        engine.frame(0)

    return call


def growth(size: tuple[int, int], patches: Mapping[str, Any], seconds: float) -> Growth:
    """Needs a fresh process, since a peak never falls."""
    with cpu_engine({**next(iter(patches.values())), "device": {"size": (64, 48)}}) as tiny:
        tiny.frame(0)
    idle = peak_bytes()
    with ExitStack() as stack:
        contestants, peak = {}, 0
        for name, patch in patches.items():
            engine = stack.enter_context(cpu_engine({**patch, "device": {"size": size}}))
            contestants[name] = from_scratch(engine)
            if not peak:
                race(contestants, seconds / 10)
                peak = peak_bytes()
        return Growth(race({**contestants, "FFT": bare_fft(size)}, seconds), idle, peak)


def against_size(patches: Mapping[str, Any], sizes: Sizes, seconds: float) -> str:
    """Times of all the methods, and memory of the first."""
    times, memory, first = [], [], next(iter(patches))
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as processes:
        processes.submit(growth, (64, 48), patches, 0.01).result()  # Compiling takes memory too.
        for size in sizes:
            timings, idle, peak = processes.submit(growth, size, patches, seconds).result()
            name, pixels = "{}×{}".format(*size), math.prod(size)
            ms = [timing.median_ms for timing in timings.values()]
            unit_ms = pixels * math.log2(pixels) / 1e6
            ratios = [each / ms[-1] for each in ms[:-1]]
            times.append([name, *map(number, [*ms, *ratios, ms[0] / unit_ms, ms[-1] / unit_ms])])
            memory.append([name, *map(number, (peak / 1e6, idle / 1e6, (peak - idle) / pixels))])
    header = ["Size", *(f"{name} ms" for name in (*patches, "FFT"))]
    header += [f"{name} ×FFT" for name in patches]
    header += [f"{name} ns/(n log₂ n)" for name in (first, "FFT")]
    held = ["Size", f"{first}: peak MB of the process", "Idle MB", "Bytes a pixel above idle"]
    return f"{table(header, times)}\n\n{table(held, memory)}"


def against_steps(seconds: float) -> str:
    """One descent at a time, each with its own timing of the FFT: all at once would take 2 GB."""
    rows = []
    for name, patch in DESCENTS.items():
        with cpu_engine(patch) as engine:
            timings = race({"FFT": bare_fft((1024, 1024)), name: from_scratch(engine)}, seconds)
        ms, unit_ms = timings[name].median_ms, timings["FFT"].median_ms
        rows.append([name, *map(number, (ms, unit_ms, ms / unit_ms))])
    return table(["Joint descent at 1024×1024", "Median ms", "FFT ms", "×FFT"], rows)


def against_subframes(seconds: float) -> str:
    patches = {str(count): {"algorithm": {"subframes": count}} for count in SUBFRAMES}
    return _relative("STTM sub-frames at 1024×1024", patches, str(SUBFRAMES[-1]), seconds)


def against_corrections(seconds: float) -> str:
    return _relative("Corrections to STTM at 1024×1024", CORRECTIONS, "none", seconds)


def _relative(title: str, patches: Mapping[str, Any], unit: str, seconds: float) -> str:
    with ExitStack() as stack:
        engines = {name: stack.enter_context(cpu_engine(one)) for name, one in patches.items()}
        timings = race({name: from_scratch(engine) for name, engine in engines.items()}, seconds)
    rows = [
        (name, number(timing.median_ms), f"{timing.median_ms / timings[unit].median_ms:.2f}")
        for name, timing in timings.items()
    ]
    return table([title, "Median ms", f"Ratio to {unit}"], rows)


PARTS: dict[str, Callable[[float], str]] = {
    "sizes": partial(against_size, PAPER, SIZES),
    "subframes": against_subframes,
    "corrections": against_corrections,
    "steps": against_steps,
    "descent-sizes": partial(against_size, {"Joint, 2 steps": JOINT_2}, DESCENT_SIZES),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", choices=PARTS, action="append")
    parser.add_argument("--seconds", type=float, default=1.0, help="to time each contestant")
    options = parser.parse_args()
    if not options.seconds > 0:
        parser.error("--seconds must be positive")
    print(machine_lines(describe_machine()))
    print("The cpu back end, a 768×384 picture in the default window, 24 sub-frames unless told.")
    for name in options.only or PARTS:
        print(f"\n{PARTS[name](options.seconds)}", flush=True)


if __name__ == "__main__":
    run_script(main)
