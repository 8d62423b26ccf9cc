"""Smooth beams beside slmsuite, and the time of large beams and of sets of fields.

python -m bench.beams shapes [-o picture.png] | large | fields
"""

import argparse
import itertools
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import scipy
from PIL import Image

from bench.script import run_script
from holodrive import Engine, Frame, Session, simulate
from holodrive.algorithms.smooth.start import transport_waves
from holodrive.system.optical_system import OpticalSystem

Shape = Callable[[np.ndarray, np.ndarray], np.ndarray]
SIDE, WINDOW, SAMPLING = 256, (140, 30, 80, 80), 4
SHAPES: dict[str, Shape] = {
    "sheet": lambda x, y: np.exp(-((x / 28) ** 10) - (y / 16) ** 10),
    "ring": lambda x, y: np.exp(-((np.hypot(x, y) - 24) ** 2) / 8),
    "ramp": lambda x, y: (0.6 + x / 70) * np.exp(-((x / 28) ** 10) - (y / 16) ** 10),
}
LCOS, DMD = {"modulation": "multilevel-phase"}, {"modulation": "binary-amplitude"}
CASES: dict[str, dict[str, Any]] = {
    "LCoS": {"device": LCOS},
    "LCoS, shaping 0": {"device": LCOS, "algorithm.shaping": 0},
    "LCoS, uniform beam": {"device": LCOS, "optics.beam_diameter_mm": None},
    "binary phase, 1 sub-frame": {"algorithm.subframes": 1},
    "binary phase, 24": {},
    "DMD, 1 sub-frame": {"device": DMD, "algorithm.subframes": 1},
    "DMD, 24": {"device": DMD},
}
BASE = Session(
    device={"size": (SIDE, SIDE)},
    algorithm="smooth",
    optics={"beam_diameter_mm": 2.05},
    image={"window": WINDOW, "transfer": "linear", "fit": "stretch"},
)


def drawn(shape: Shape, sampling: int = 1, side: int = 80) -> np.ndarray:
    places = np.arange(side * sampling) / sampling - side // 2
    return shape(places, places[:, None])


def judged(fields: np.ndarray, beam: np.ndarray | None, shape: Shape) -> tuple[float, float]:
    """The RMS error against the shape's formula, and the share of the laser that lands on it."""
    lit = fields if beam is None else fields * beam
    light = np.mean([abs(scipy.fft.fft2(one, (SAMPLING * SIDE,) * 2)) ** 2 for one in lit], 0)
    x, y, width, height = (SAMPLING * one for one in WINDOW)
    seen, wanted = np.fft.fftshift(light)[y : y + height, x : x + width], drawn(shape, SAMPLING)
    bright = wanted > wanted.max() / 2
    ratio = seen[bright] / wanted[bright]
    return ratio.std() / ratio.mean(), seen[wanted > 0.01].sum() / (SAMPLING * SIDE**2) ** 2


def made(session: Session, target: np.ndarray) -> Frame:
    with Engine(session) as engine:
        engine.set_target(target)
        return engine.frame()


def by_slmsuite(shape: Shape) -> tuple[float, float]:
    """Weighted MRAF at twice the sampling, from holodrive's own start: the best of six settings."""
    sys.modules["cupy"] = None  # type: ignore[assignment]  # Both are to run on the CPU.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # It misses CuPy.
        from slmsuite.holography.algorithms import Hologram

    [channel] = OpticalSystem.of(BASE.patched({"device": LCOS})).channels
    beam, (x, y, width, height) = channel.pupil.beam, (2 * one for one in WINDOW)
    start = 2 * np.pi * transport_waves(channel.lattice, beam, drawn(shape), channel.window)
    target = np.full((2 * SIDE, 2 * SIDE), np.nan, np.float32)
    wanted = drawn(shape, 2)
    target[y : y + height, x : x + width] = np.where(wanted > 1e-3, np.sqrt(wanted), np.nan)
    results = []
    for method, factor in itertools.product(("WGS-Leonardo", "WGS-Kim"), (0.3, 0.6, 1.0)):
        hologram = Hologram(target, amp=beam, phase=start % (2 * np.pi), slm_shape=(SIDE, SIDE))
        hologram.optimize(method, maxiter=150, mraf_factor=factor, verbose=False)
        levels = np.rint(hologram.get_phase() * 128 / np.pi)
        results.append(judged(np.exp(1j * np.pi * levels / 128)[None], beam, shape))
    return min(results)


def shapes(output: Path | None) -> None:
    print("| RMS error, efficiency |", " | ".join(SHAPES), "|")
    for name, patch in CASES.items():
        session, cells = BASE.patched(patch), []
        [channel] = OpticalSystem.of(session).channels
        for shape in SHAPES.values():
            fields = channel.device.transmissions[made(session, drawn(shape)).subframes]
            cells.append(judged(fields, channel.pupil.beam, shape))
        print(f"| {name} |", " | ".join(f"{error:.2%}, {light:.2f}" for error, light in cells), "|")
    cells = [by_slmsuite(shape) for shape in SHAPES.values()]
    print("| slmsuite |", " | ".join(f"{error:.2%}, {light:.2f}" for error, light in cells), "|")
    if output:
        sessions = (BASE.patched({"device": LCOS, "algorithm": one}) for one in ("smooth", "ospr"))
        smooth, ospr = (simulate(session, drawn(SHAPES["ring"])) for session in sessions)
        row = np.hstack([smooth.target, smooth.picture, ospr.picture])[..., 0]
        Image.fromarray(row).resize((720, 240), Image.Resampling.BICUBIC).save(
            output, optimize=True
        )


def large() -> None:
    patch = {"device": {"profile": "hamamatsu-x15213", "size": None}, "optics.beam_diameter_mm": 10}
    session = BASE.patched(patch | {"image.window": (700, 300, 100, 100)})
    target, start = drawn(SHAPES["sheet"], side=100), time.perf_counter()
    frame = made(session, target)
    seconds = time.perf_counter() - start
    figures = simulate(session, target, frame=frame).figures
    print(
        f"{seconds:.1f} s, {figures['rms_error']:.2%} RMS, efficiency {figures['efficiency']:.2f}"
    )
    print_fft((1024, 1272))


def fields() -> None:
    rows = scipy.linalg.hadamard(1024)[::16].reshape(-1, 32, 32).astype(complex)
    image = {"window": (1100, 200, 32, 32), "fit": "stretch"}
    for fidelity, count in (0.98, 64), (0.998, 3):
        session = Session(device="dlpc900", algorithm={"fidelity": fidelity}, image=image)
        with Engine(session) as engine:
            list(engine.field_frames(rows[:1]))
            start = time.perf_counter()
            frames = list(engine.field_frames(rows[:count]))
            each_ms = 1000 * (time.perf_counter() - start) / count
        gains = [frame.gain or 0 for frame in frames]
        views = (simulate(session, rows[n], frame=frames[n]) for n in range(0, count, 21))
        print(
            f"fidelity {fidelity}: {each_ms:.0f} ms a field, powers within"
            f" {(max(gains) / min(gains)) ** 2 - 1:.1%},"
            f" fidelity {min(view.figures['fidelity'] for view in views):.4f} or more"
        )
    print_fft((1080, 1920))


def print_fft(shape: tuple[int, int]) -> None:
    values, times = np.ones(shape, np.complex64), []
    for _ in range(9):
        start = time.perf_counter()
        scipy.fft.ifft2(values, workers=-1)
        times.append(time.perf_counter() - start)
    print(f"One FFT of that size: {1000 * np.median(times):.1f} ms")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=["shapes", "large", "fields"])
    parser.add_argument("-o", "--output", type=Path, help="the picture of a ring, for the manual")
    options = parser.parse_args()
    {"shapes": lambda: shapes(options.output), "large": large, "fields": fields}[options.part]()


if __name__ == "__main__":
    run_script(main)
