"""Calibration on random simulated benches, judged by their hidden truth.

python -m bench.calibration sweep    exposures, picture quality and spots, with all faults on
python -m bench.calibration faults   what each fault costs, told and not told
python -m bench.calibration cost     time and memory
"""

import argparse
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from bench.script import run_script
from holodrive import Engine, Frame, HolodriveError, Session, Spots, calibrate, simulate
from holodrive.files.calibration import load_calibration, save_calibration
from holodrive.simulation.bench import ALL_FAULTS, NO_FAULTS, Faults, SimulatedBench
from holodrive.system.optical_system import OpticalSystem

DEVICES = {
    "binary": {},
    "dmd": {"modulation": "binary-amplitude"},
    "lcos": {"profile": "hamamatsu-x15213"},
}
WAVES_RMS = (1.0, 0.5, 1.5, 2.0)
LEVELS = {"phase_shortfall": 0.1, "unmodulated": 0.01, "uneven_levels": 0.1, "curve_waves": None}
ALONE: dict[str, Mapping[str, Any]] = {
    "none": {},
    "levels or curve": LEVELS,
    "crosstalk": {"edge_px": 0.085, "crosstalk_px": 0.5},
    "30% of vignetting": {"vignetting": 0.3},
    "0.1 waves across the field": {"field_waves": 0.1},
    "an iris of half the width": {"iris": 0.5},
    "10% of shading in the camera": {"camera_shading": 0.1},
}


@dataclass(frozen=True)
class Trial:
    """One bench. Its calibration is kept in `folder`, and made only if it is not there yet."""

    kind: str
    size: tuple[int, int]
    seed: int
    faults: Faults
    folder: Path
    name: str = "all"

    @property
    def session(self) -> Session:
        device = DEVICES[self.kind] | {"size": self.size}
        settings = {"source": "pattern:photo", "image": {"fit": "cover"}, "algorithm": "auto"}
        return Session().patched(settings | {"device": device})

    @property
    def bench(self) -> SimulatedBench:
        waves_rms = WAVES_RMS[self.seed % len(WAVES_RMS)]
        return SimulatedBench(self.session, self.seed, waves_rms=waves_rms, faults=self.faults)

    def calibrated(self) -> tuple[Path, int]:
        """The file, and how many exposures it took."""
        stem = f"{self.kind}-{self.size[0]}x{self.size[1]}-{self.seed}-{self.name}"
        if not (kept := list(self.folder.glob(f"{stem}-in-*.npz"))):
            result = calibrate(self.session, self.bench.photograph)
            kept = [self.folder / f"{stem}-in-{result.exposure_count}.npz"]
            result.save(kept[0])
        return kept[0], int(kept[0].stem.rpartition("-")[2])

    def scores(self, file: Path) -> tuple[float, float, float]:
        """The photo's true PSNR, the one that `simulate` expects, and 100 spots' true evenness."""
        session, bench = self.session.patched({"optics": {"calibration": file}}), self.bench
        channel = OpticalSystem.of(session).channels[0]
        cells = np.indices((20, 5)).reshape(2, -1).T
        shares = (cells + np.random.default_rng(self.seed).uniform(0.3, 0.7, (100, 2))) / (20, 5)
        xy = shares * channel.window[2:] + channel.window[:2] - 0.5
        with Engine(session) as engine:
            photo = engine.frame()
            engine.set_target(Spots(xy))
            spots = engine.frame()
        true, expected = (
            simulate(session, frame=photo, through=one).figures["psnr_db"] for one in (bench, None)
        )
        peaks = bench.intensity(spots, channel, *(xy - channel.lattice.zero_order).T).diagonal()
        return true or 0, expected or 0, 1 - np.ptp(peaks) / (peaks.max() + peaks.min())


def sweep(first: Trial, seeds: range) -> Iterator[str]:
    yield "| bench | exposures | prediction error | photo | as simulate expects | spots |"
    rows = []
    for seed in seeds:
        trial = replace(first, seed=seed)
        try:
            file, exposures = trial.calibrated()
        except HolodriveError as error:
            yield f"| {seed} | failed: {error} |"
            continue
        missed = load_calibration(file).lasers[0].prediction_error
        rows.append([exposures, missed, *trial.scores(file)])
        yield _row(seed, rows[-1])
    for name, share in {"least": 0, "median": 0.5, "most": 1}.items() if rows else ():
        yield _row(name, np.quantile(rows, share, axis=0))


def _row(name: object, values: list | np.ndarray) -> str:
    return "| {} | {:.0f} | {:.1%} | {:.1f} | {:.1f} | {:.1%} |".format(name, *values)


def faults(first: Trial, seeds: range) -> Iterator[str]:
    """The camera keeps its usual faults. "Pupil only" drops the panel and field from the file."""
    yield "| fault | photo | spots | photo, pupil only | spots, pupil only |"
    camera = replace(NO_FAULTS, blur_px=0.6, flicker=0.02, stale=0.05)
    for number, (name, fault) in enumerate(ALONE.items()):
        rows = []
        for seed in seeds:
            trial = replace(first, seed=seed, faults=replace(camera, **fault), name=str(number))
            file, plain = trial.calibrated()[0], first.folder / "pupil-only.npz"
            record = load_calibration(file)
            lasers = tuple(replace(one, panel=None, field=None) for one in record.lasers)
            save_calibration(plain, replace(record, lasers=lasers))
            rows.append([*trial.scores(file)[::2], *trial.scores(plain)[::2]])
        yield "| {} | {:.1f} | {:.1%} | {:.1f} | {:.1%} |".format(name, *np.mean(rows, axis=0))


def cost(trial: Trial, seeds: range) -> Iterator[str]:
    """The simulated bench's own time is left out, but not its memory."""
    import resource  # Not on Windows.

    bench, outside = trial.bench, []

    def photograph(frame: Frame, exposure: float) -> np.ndarray:
        start = time.process_time()
        picture = bench.photograph(frame, exposure)
        outside.append(time.process_time() - start)
        return picture

    start = time.process_time()
    result = calibrate(trial.session, photograph, exposures=trial.folder / "exposures.npz")
    seconds = time.process_time() - start - sum(outside)
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
    (trial.folder / "report.png").write_bytes(result.report())
    result.save(trial.folder / "cost.npz")
    yield str(result)
    yield f"The true Strehl ratio is {bench.strehl(result.correction_waves[0], 532):.3f}."
    yield f"{seconds:.0f} s of processor time, all threads together, and {peak / 1e9:.2f} GB."
    yield "The camera has {1}×{0} pixels.".format(*bench.camera.shape)


def main() -> None:
    parts = {part.__name__: part for part in (sweep, faults, cost)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("part", choices=parts)
    parser.add_argument("--kind", choices=DEVICES, default="binary")
    parser.add_argument("--size", help="such as 192x144, the default; cost has 1280x1024")
    parser.add_argument("--benches", help="FIRST:STOP[:STEP]; 0:20 for sweep, and otherwise 0:1")
    parser.add_argument("--keep", type=Path, help="a folder that keeps the calibrations for reuse")
    given = parser.parse_args()
    width, height = (given.size or ("1280x1024" if given.part == "cost" else "192x144")).split("x")
    numbers = given.benches or ("0:20" if given.part == "sweep" else "0:1")
    seeds = range(*map(int, numbers.split(":")))
    with tempfile.TemporaryDirectory() as temporary:
        folder = given.keep or Path(temporary)
        folder.mkdir(parents=True, exist_ok=True)
        first = Trial(given.kind, (int(width), int(height)), seeds[0], ALL_FAULTS, folder)
        for line in parts[given.part](first, seeds):
            print(line, flush=True)


if __name__ == "__main__":
    run_script(main)
