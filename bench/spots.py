"""Spots on real panels, under camera feedback, and in motion.

python -m bench.spots feedback    # 400 traps on simulated benches, by their hidden truth
python -m bench.spots panel       # an LCoS's curve and crosstalk, told and not told
python -m bench.spots moving      # 100 spots, each on its own path
"""

import argparse
import logging
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from bench.script import run_script
from holodrive import (
    Engine,
    Frame,
    Session,
    SimulatedBench,
    Spots,
    balance_spots,
    calibrate,
    simulate,
)
from holodrive.benchmark.tables import number, table
from holodrive.benchmark.timing import bare_fft, race
from holodrive.simulation.bench import ALL_FAULTS
from holodrive.system.channel import Channel
from holodrive.system.optical_system import OpticalSystem

LCOS = {"profile": "hamamatsu-x15213"}
Rows = Iterator[list[str]]


class Bench(SimulatedBench):
    """Feedback photographs each frame several times, and its light need be worked out only once."""

    _known: tuple[Frame, np.ndarray, np.ndarray] | None = None

    def intensity(self, frame: Frame, channel: Channel, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        if not (self._known and self._known[0] is frame and np.array_equal(self._known[1], x)):
            self._known = frame, x, super().intensity(frame, channel, x, y)
        return self._known[2].copy()


def made(session: Session, target: object) -> Frame:
    with Engine(session) as engine:
        engine.set_target(target)
        return engine.frame()


def true_rms(
    session: Session, bench: SimulatedBench, frame: Frame, x: np.ndarray, y: np.ndarray
) -> dict[str, float]:
    """Of a grid of spots' peaks, and of their light within two replay pixels."""
    steps, channel = np.arange(-16, 17) / 8, OpticalSystem.of(session).channels[0]
    light = bench.intensity(frame, channel, *(np.add.outer(at, steps).ravel() for at in (x, y)))
    light = light.reshape(len(y), len(steps), len(x), len(steps)).swapaxes(1, 2)
    inside = np.hypot(steps, steps[:, None]) <= 2
    found = {"peaks": light.max((2, 3)), "powers": (light * inside).sum((2, 3))}
    return {name: float(values.std() / values.mean()) for name, values in found.items()}


def feedback(seed: int) -> Rows:
    """The optics gain vignetting and field curvature after they were calibrated."""
    yield ["SLM", "Measure", "True RMS before", "After", "As photographed"]
    random = np.random.default_rng(seed)
    x = np.linspace(-220, 220, 25) + random.uniform(-3, 3, 25)
    y = np.linspace(-200, -40, 16) + random.uniform(-2, 2, 16)
    spots = Spots(np.stack(np.meshgrid(x + 320, y + 240), axis=-1).reshape(-1, 2))
    for name, device in ("LCoS", LCOS), ("binary, 1 sub-frame", {}):
        settings = {"device": {"size": (640, 480), **device}, "algorithm": {"subframes": 1}}
        plain = Session().patched(settings)
        before = SimulatedBench(
            plain, seed, faults=replace(ALL_FAULTS, vignetting=0, field_waves=0)
        )
        session = calibrate(plain, before.photograph).applied_to(plain)
        bench = Bench(plain, seed, faults=replace(ALL_FAULTS, field_waves=0.05))
        first = true_rms(plain, bench, made(session, spots), x, y)
        for measure in "peaks", "powers":
            result = balance_spots(session, spots, bench.photograph, rounds=3, measure=measure)
            last = true_rms(plain, bench, made(session, result.hologram), x, y)
            errors = first[measure], last[measure], result.rms_error[result.best_round]
            yield [name, measure, *(f"{error:.2%}" for error in errors)]


def panel(seed: int) -> Rows:
    """100 spots in the default window, on a curve of 2.6π with crosstalk of 0.5 and 0.4 pixels."""
    yield ["Size", "The solver knows", "Uniformity", "Efficiency"]
    with tempfile.TemporaryDirectory() as folder:
        curve = Path(folder, "curve.csv")
        curve.write_text("level,phase_deg\n0,0\n255,468\n", "utf-8")
        true = {"phase_table": curve, "crosstalk_px": [0.5, 0.4]}
        for side in 128, 512:
            cells = np.random.default_rng(seed).choice(24 * 12, 100, replace=False)
            spots = Spots(
                (np.column_stack([cells % 24, cells // 24]) + np.array([4, 2])) * side / 32
            )
            plain = Session().patched({"device": {"size": (side, side), **LCOS}})
            for name, told in (
                ("nothing", {}),
                ("the curve", {"phase_table": curve}),
                ("both", true),
            ):
                frame = made(plain.patched({"device": told}), spots)
                found = simulate(plain.patched({"device": true}), spots, frame=frame).figures
                yield [f"{side}²", name, f"{found['uniformity']:.1%}", f"{found['efficiency']:.3f}"]


def moving(seed: int) -> Rows:
    """Each spot circles at half a pixel a frame."""
    yield ["1024²", "Median ms", "×FFT"]
    random = np.random.default_rng(seed)
    middles, turns = random.uniform((150, 100), (850, 400), (100, 2)), 7 * random.random(100)
    cases: dict[str, tuple[dict, dict]] = {
        "binary, 24 sub-frames": ({}, {}),
        "the same with powers": ({}, {"powers": 0.002}),
        "the same in depth": ({}, {"z_mm": 1 / random.uniform(0, 1e-3, 100)}),
        "LCoS": (LCOS, {}),
        "LCoS with crosstalk of 0.5 pixels": ({**LCOS, "crosstalk_px": 0.5}, {}),
    }
    for name, (device, given) in cases.items():
        session = Session().patched({"device": {"size": (1024, 1024), **device}, "backend": "cpu"})
        with Engine(session) as engine:

            def show(index: int, engine: Engine = engine, given: dict = given) -> None:
                angles = turns + index / 20
                xy = middles + 10 * np.column_stack([np.cos(angles), np.sin(angles)])
                engine.set_target(Spots(xy, **given))
                engine.frame(index)

            timings = race({"fft": bare_fft((1024, 1024)), "spots": show}, 1.5)
        ms = timings["spots"].median_ms
        yield [name, number(ms), number(ms / timings["fft"].median_ms)]


def main() -> None:
    modes = {mode.__name__: mode for mode in (feedback, panel, moving)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("mode", choices=modes)
    parser.add_argument("--seed", type=int, default=0, help="for the spots and the benches")
    options = parser.parse_args()
    logging.getLogger("holodrive").setLevel(logging.ERROR)  # Some of the spots do merge.
    titles, *rows = modes[options.mode](options.seed)
    print(table(titles, rows))


if __name__ == "__main__":
    run_script(main)
