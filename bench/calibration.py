"""Calibration on random simulated benches, judged by their hidden truth.

python -m bench.calibration sweep [--benches 20]   exposures, Strehl ratio and picture quality
python -m bench.calibration faults [--benches 3]   what each unknown fault costs
python -m bench.calibration spots [--benches 3]    camera feedback on spots
python -m bench.calibration cost                   time and memory at 1280×1024
"""

import argparse
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import fields, replace
from pathlib import Path
from statistics import fmean

import numpy as np

from bench.script import run_script
from holodrive import (
    Calibration,
    Engine,
    Frame,
    HolodriveError,
    Session,
    Spots,
    calibrate,
    simulate,
)
from holodrive.calibration.feedback import balance_spots
from holodrive.files.calibration import load_calibration
from holodrive.optics.wavefronts import pixel_envelope
from holodrive.simulation.bench import NO_FAULTS, Faults, SimulatedBench
from holodrive.system.optical_system import OpticalSystem

SIZES = [(512, 384), (640, 480), (512, 384), (800, 600), (512, 512)] * 4
SIZES[4::5] = [(1024, 768), (1280, 1024), (512, 512), (1280, 1024)]
JOINT = {"algorithm": {"name": "joint", "steps": 16}}


def session_for(size: tuple[int, int]) -> Session:
    settings = {"source": "pattern:photo", "device": {"size": size}, "image": {"fit": "cover"}}
    return Session().patched(settings | {"algorithm": "ospr"})


def calibrated(session: Session, bench: SimulatedBench, file: Path) -> tuple[Calibration, Session]:
    result = calibrate(session, bench.photograph)
    result.save(file)
    return result, session.patched({"optics": {"calibration": str(file)}})


def true_strehl(bench: SimulatedBench, file: Path) -> float:
    laser = load_calibration(file).lasers[0]
    return bench.strehl(laser.correction_waves, laser.wavelength_nm)


def psnrs(session: Session, *benches: SimulatedBench | None) -> list[float]:
    """Of one frame, through each bench. None is perfect optics."""
    with Engine(session) as engine:
        frame = engine.frame()
    return [simulate(session, frame=frame, through=one).figures["psnr_db"] or 0 for one in benches]


def sweep(count: int, file: Path) -> Iterator[str]:
    yield (
        "| bench | size | waves RMS | turn | exposures | Strehl | estimate | OSPR, perfect optics"
        " | joint, gain | with the SLM's faults |"
    )
    ospr = {size: psnrs(session_for(size), None)[0] for size in set(SIZES[:count])}
    for seed in range(count):
        size, waves = SIZES[seed % len(SIZES)], (2.0, 1.0, 1.5, 2.0, 0.5, 2.0)[seed % 6]
        session = session_for(size)
        bench = SimulatedBench(session, seed, waves_rms=waves)
        turn = f"{bench.camera.turn_degrees:.0f}°{', mirrored' * bench.camera.mirrored}"
        start = f"| {seed} | {size[0]}×{size[1]} | {waves} | {turn} |"
        try:
            result, session = calibrated(session, bench, file)
        except HolodriveError as error:
            yield f"{start} failed: {error} |"
            continue
        ideal_slm = SimulatedBench(session, seed, waves_rms=waves, faults=NO_FAULTS)
        ideal, faulty = np.subtract(psnrs(session.patched(JOINT), ideal_slm, bench), ospr[size])
        yield (
            f"{start} {result.exposure_count} | {true_strehl(bench, file):.3f} |"
            f" {result.strehl:.3f} | {ospr[size]:.1f} | {ideal:+.1f} | {faulty:+.1f} |"
        )


def faults(count: int, file: Path) -> Iterator[str]:
    """Each fault is on both while calibrating and while the picture is shown."""
    yield "| fault | Strehl | joint's PSNR, mean | each bench |"
    alone = {f.name: replace(NO_FAULTS, **{f.name: f.default}) for f in fields(Faults)}
    for name, chosen in ({"none": NO_FAULTS} | alone | {"all": Faults()}).items():
        strehls, scores = [], []
        for seed in range(count):
            bench = SimulatedBench(session_for(SIZES[0]), seed, waves_rms=2, faults=chosen)
            session = calibrated(session_for(SIZES[0]), bench, file)[1]
            strehls.append(true_strehl(bench, file))
            scores += psnrs(session.patched(JOINT), bench)
        each = ", ".join(f"{score:.1f}" for score in scores)
        yield f"| {name} | {fmean(strehls):.4f} | {fmean(scores):.1f} | {each} |"


def true_uniformities(
    session: Session, bench: SimulatedBench, wanted: Spots, frame: Frame
) -> np.ndarray:
    """By a direct DFT: of the light within a replay pixel of each spot, and of its peak alone."""
    channel, (width, height) = OpticalSystem.of(session).channels[0], session.device.size or (0, 0)
    field = bench.transmissions(channel)[frame.subframes[0]] * bench.aperture(channel)
    steps, powers = np.linspace(-1, 1, 9), []
    for x, y in wanted.xy - (width // 2, height // 2):
        across = np.exp(-2j * np.pi * np.outer(np.arange(width), x + steps) / width)
        down = np.exp(-2j * np.pi * np.outer(y + steps, np.arange(height)) / height)
        light = abs(down @ field @ across) ** 2
        light *= pixel_envelope(
            channel.lattice, session.device.fill_factor or 0, x + steps, y + steps
        )
        powers.append((light[np.hypot(steps, steps[:, None]) <= 1].sum(), light[4, 4]))
    shares = np.transpose(powers) / wanted.intensities
    return 1 - np.ptp(shares, axis=1) / (shares.max(1) + shares.min(1))


def spots(count: int, file: Path) -> Iterator[str]:
    """100 uneven spots in one sub-frame."""
    yield "| bench | unknown fill factor | photographed, by round | true light | true peaks |"
    session = session_for((640, 480)).patched({"algorithm": {"subframes": 1}})
    for seed, fill_factor in ((seed, fill) for fill in (None, 0.9) for seed in range(count)):
        random = np.random.default_rng(seed)
        xy = np.mgrid[100:550:23, 50:200:35].reshape(2, -1).T + random.uniform(-8, 8, (100, 2))
        wanted = Spots(xy, random.uniform(0.5, 1, 100))
        truth = session.patched({"device": {"fill_factor": fill_factor}})
        bench = SimulatedBench(truth, seed)
        corrected = calibrated(session, bench, file)[1]
        balanced, figures = balance_spots(corrected, wanted, bench.photograph), []
        with Engine(corrected) as engine:
            for target in (wanted, balanced.hologram):
                engine.set_target(target)
                figures.append(true_uniformities(truth, bench, wanted, engine.frame()))
        rounds = ", ".join(f"{value:.1%}" for value in balanced.uniformity)
        changes = (f"{before:.1%} to {after:.1%}" for before, after in np.transpose(figures))
        yield f"| {seed} | {fill_factor} | {rounds} | {' | '.join(changes)} |"


def cost(count: int, file: Path) -> Iterator[str]:
    """The simulated bench's own time is left out, but not its memory."""
    import resource  # Not on Windows.

    session, outside = session_for((1280, 1024)), []
    bench = SimulatedBench(session, waves_rms=2)

    def photograph(frame: Frame, exposure: float) -> np.ndarray:
        start = time.perf_counter()
        picture = bench.photograph(frame, exposure)
        outside.append(time.perf_counter() - start)
        return picture

    start = time.perf_counter()
    calibrate(session, photograph, exposures=file)
    seconds = time.perf_counter() - start - sum(outside)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )
    height, width = bench.camera.shape
    yield f"{seconds:.1f} s of computing and {peak / 1e9:.2f} GB, with a {width}×{height} camera."
    yield f"The simulated bench took {sum(outside):.1f} s more, for {len(outside)} exposures."


def main() -> None:
    parts = {part.__name__: part for part in (sweep, faults, spots, cost)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("part", choices=parts)
    parser.add_argument("--benches", type=int)
    arguments = parser.parse_args()
    count = arguments.benches or (len(SIZES) if arguments.part == "sweep" else 3)
    with tempfile.TemporaryDirectory() as folder:
        for line in parts[arguments.part](count, Path(folder) / "bench.npz"):
            print(line, flush=True)


if __name__ == "__main__":
    run_script(main)
