"""The real-time loop at 1024², with no monitor.

    python -m bench.realtime video                   # 1080p H.264 at 60 frames a second into STTM
    python -m bench.realtime start                   # the first picture, with and without kernels
    python -m bench.realtime edits                   # memory over 50 Zernike changes
    python -m bench.realtime spots                   # 100 spots, moved at every refresh
    python -m bench.realtime play                    # 10,000 ready-made frames from an iterator
    python -m bench.realtime soak --seconds 3600     # changing sources and live edits

Run it on an otherwise idle machine. It exits with 1 if a goal is missed. It needs psutil.
"""

import argparse
import itertools
import json
import os
import platform
import sys
import tempfile
import time
import timeit
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import median
from typing import Any
from unittest.mock import patch

import numpy as np
import psutil
import scipy.fft

from bench.footage import describe, write_clip
from holodrive import Engine, Frame, Projector, Session, Spots
from holodrive.realtime.loop import Loop
from holodrive.realtime.present.records import FrameRecord

REFRESH_HZ = 60

Figures = dict[str, Any]


def session_for(options: argparse.Namespace, source: Path | None = None) -> Session:
    return Session().patched(
        {
            "source": {"input": str(source), "loop": True} if source else {},
            "device": {"size": [options.side] * 2, "refresh_hz": REFRESH_HZ},
            "backend": options.backend,
            "algorithm": {
                "name": options.algorithm,
                "shaping": options.shaping,
                "sets": options.sets,
                "steps": options.steps or "auto",
            },
            "output": {"monitor": "none"},
        }
    )


def yardstick_ms() -> float:
    """One 1024² transform on all cores, which tells how fast the machine is just now."""
    field = np.ones((1024, 1024), np.complex64)
    times_s = timeit.repeat(lambda: scipy.fft.ifft2(field, workers=-1), number=1, repeat=21)
    return round(1e3 * median(times_s), 2)


def resident_mb() -> int:
    """Of the projector's process, and any that it has started."""
    children = psutil.Process().children(recursive=True)
    return round(sum(child.memory_info().rss for child in children) / 1e6)


def until_compiled(projector: Projector) -> None:
    while projector.status()["compiling"]:
        time.sleep(0.1)


def late_percent(status: Figures, since: Figures | None = None) -> float:
    late, refreshes = (status[key] - (since[key] if since else 0) for key in ("late", "refreshes"))
    return round(100 * late / refreshes, 3)


def video(options: argparse.Namespace) -> Figures:
    session = session_for(options, options.clip)
    with Projector(session) as projector:
        until_compiled(projector)
    with Loop(session) as paced:
        paced.run(options.seconds)
    with Loop(session, paced=False) as unpaced:
        unpaced.run(options.seconds / 6)
    status = paced.status()
    latency = round(status["latency_ms"]["p99"] * REFRESH_HZ / 1e3, 2)
    return {
        "clip": describe(options.clip),
        **{key: status[key] for key in ("method", "refreshes", "late", "dropped", "generation_ms")},
        "latency_p99_refreshes": latency,
        "unpaced_frames_per_s": unpaced.status()["frames_per_s"],
        "goals": {
            "under 0.1% late": late_percent(status) < 0.1,
            "p99 latency within 3 refreshes": latency <= 3,
        },
    }


def start(options: argparse.Namespace) -> Figures:
    def first_picture_s() -> tuple[float, float]:
        started_s = time.perf_counter()
        with Projector(session_for(options)) as projector:
            projector.show("pattern:photo", wait=True)
            shown_s = time.perf_counter() - started_s
            until_compiled(projector)
            return round(shown_s, 2), round(time.perf_counter() - started_s, 2)

    with tempfile.TemporaryDirectory() as cache, patch.dict(os.environ, NUMBA_CACHE_DIR=cache):
        empty_s, compiled_s = first_picture_s()
        full_s = median(first_picture_s()[0] for _ in range(3))
    return {
        "first_picture_s": {"empty cache": empty_s, "full cache": full_s},
        "compiled_after_s": compiled_s,
        "goals": {"at most twice as long with an empty cache": empty_s <= 2 * full_s},
    }


def edits(options: argparse.Namespace) -> Figures:
    with Projector(session_for(options)) as projector:
        projector.show("pattern:photo", wait=True)
        until_compiled(projector)
        sizes_mb, times_s, before = [resident_mb()], [], projector.status()
        for focus in np.linspace(0.1, 2, 50).tolist():
            started_s = time.perf_counter()
            session = projector.session.patched({"optics": {"zernike": {4: focus}}})
            projector.apply(session, wait=True)
            times_s.append(time.perf_counter() - started_s)
            sizes_mb.append(resident_mb())
        late = late_percent(projector.status(), before)
    return {
        "resident_mb": {"start": sizes_mb[0], "most": max(sizes_mb), "end": sizes_mb[-1]},
        "edit_to_display_ms": round(1e3 * median(times_s)),
        "late_percent": late,
        "goals": {"memory within 25% of its start": max(sizes_mb) <= 1.25 * sizes_mb[0]},
    }


def spots(options: argparse.Namespace) -> Figures:
    places = np.random.default_rng(0).uniform((0.15, 0.1), (0.83, 0.39), (options.spots, 2))
    places *= options.side
    with Projector(session_for(options)) as projector:
        for shift in (0, 0.1):
            projector.show(Spots(places + shift), wait=True)
            until_compiled(projector)
        before, started_s, calls_s = projector.status(), time.perf_counter(), []
        while (elapsed_s := time.perf_counter() - started_s) < options.seconds:
            projector.show(Spots(places + 10 * np.sin(elapsed_s)))
            calls_s.append(time.perf_counter() - started_s - elapsed_s)
            time.sleep(max(0, started_s + len(calls_s) / REFRESH_HZ - time.perf_counter()))
        status = projector.status()
    moves_per_s = round(len(calls_s) / elapsed_s, 1)
    return {
        "moves_per_s": moves_per_s,
        "show_ms": round(1e3 * median(calls_s), 2),
        "generation_ms": status["generation_ms"],
        "late_percent": late_percent(status, before),
        "goals": {
            "60 moves a second": moves_per_s > 59.5,
            "under 1% late": late_percent(status, before) < 1,
        },
    }


def play(options: argparse.Namespace) -> Figures:
    session, sizes_mb, delays_s = session_for(options), [], []
    with Engine(session) as engine:
        engine.set_target("pattern:photo")
        frames = [engine.frame(index) for index in range(10)]

    def items() -> Iterator[Frame]:
        for index in range(options.frames):
            if (index + 1) % max(1, options.frames // 10) == 0:
                sizes_mb.append(resident_mb())
            yield frames[index % len(frames)]

    def on_frame(record: FrameRecord) -> None:
        delays_s.append(time.perf_counter() - record.time_s)

    with Projector(session, on_frame=on_frame) as projector:
        log = projector.play(items())
    held = sum(record.refreshes > 1 for record in log)
    return {
        "frames": len(log),
        "frames_per_s": round((len(log) - 1) / (log[-1].time_s - log[0].time_s), 2),
        "held_too_long": held,
        "on_frame_delay_ms": (1e3 * np.percentile(delays_s, [50, 99])).round(2).tolist(),
        "resident_mb": sizes_mb,
        "goals": {
            "each once, in order": [record.index for record in log] == [*range(options.frames)],
            "under 0.1% held too long": held < 0.001 * len(log),
        },
    }


def soak(options: argparse.Namespace) -> Figures:
    """Lateness is counted apart for the moments of a change, and for the time between them."""
    random = np.random.default_rng(0)
    sources = ["pattern:photo", "pattern:clip", "pattern:spots", "pattern:orbit", options.clip]
    patches = [
        lambda: {"optics": {"zernike": {4: random.uniform(-1, 1)}}},
        lambda: {"image": {"window": [int(random.integers(100, 200)), 64, 768, 384]}},
        lambda: {"algorithm": {"seed": int(random.integers(1000))}},
        lambda: {"optics": {"zernike": None}},
    ]
    each = [lambda source=source: {"source": str(source)} for source in sources]
    changes = [change for source in each for change in (source, *patches)]
    sizes_mb, late, refreshes = [], 0, 0
    with Projector(session_for(options, options.clip)) as projector:
        for change in changes:  # Once through, to load every kernel.
            projector.apply(projector.session.patched(change()), wait=True)
            until_compiled(projector)
        first, end_s = projector.status(), time.perf_counter() + options.seconds
        for change in itertools.cycle(changes):
            projector.apply(projector.session.patched(change()), wait=True)
            before = projector.status()
            time.sleep(options.every)
            status = projector.status()
            late += status["late"] - before["late"]
            refreshes += status["refreshes"] - before["refreshes"]
            sizes_mb.append(resident_mb())
            if len(sizes_mb) % len(changes) == 0:  # So that a run cut short still has figures.
                print(
                    f"{refreshes} refreshes between changes, {late} late; "
                    f"{late_percent(status, first)}% late in all; {sizes_mb[-1]} MB",
                    file=sys.stderr,
                    flush=True,
                )
            if time.perf_counter() >= end_s:
                break
    # Whole rounds are compared, since each source has a size of its own.
    early_mb, final_mb = max(sizes_mb[: len(changes)]), max(sizes_mb[-len(changes) :])
    return {
        "changes": len(sizes_mb),
        "refreshes": status["refreshes"] - first["refreshes"],
        "late_percent": late_percent(status, first),
        "late_percent_between_changes": round(100 * late / refreshes, 3),
        "late_per_change": round((status["late"] - first["late"] - late) / len(sizes_mb), 2),
        "resident_mb": {"first round": early_mb, "most": max(sizes_mb), "last round": final_mb},
        "warnings": status["warnings"],
        "goals": {
            "under 0.1% late between changes": late < 0.001 * refreshes,
            "memory flat within 10%": final_mb <= 1.1 * early_mb,
        },
    }


def main() -> int:
    modes: dict[str, Callable[[argparse.Namespace], Figures]] = {
        mode.__name__: mode for mode in (video, start, edits, spots, play, soak)
    }
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("mode", choices=modes, nargs="?", default="video")
    parser.add_argument("--seconds", type=float, default=60, help="for video, spots and soak")
    parser.add_argument("--every", type=float, default=4, help="seconds between a soak's changes")
    parser.add_argument("--fps", type=int, default=60, help="frame rate of the made clip")
    parser.add_argument("--clip", type=Path, help="a video to use, or where to keep the made one")
    parser.add_argument("--spots", type=int, default=100, help="how many spots to move")
    parser.add_argument("--algorithm", default="sttm")
    parser.add_argument("--sets", type=int)
    parser.add_argument("--steps", type=int)
    parser.add_argument("--side", type=int, default=1024, help="of the square hologram")
    parser.add_argument("--frames", type=int, default=10_000, help="how many to play")
    parser.add_argument("--shaping", action="store_true", help="add noise shaping")
    parser.add_argument("--backend", default="cpu")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        options.clip = options.clip or Path(folder, "clip.mp4")
        if modes[options.mode] in (video, soak) and not options.clip.exists():
            write_clip(options.clip, options.fps)
        figures = modes[options.mode](options)
    machine = f"{platform.machine()}, {os.cpu_count()} cores, {platform.system()}"
    print(json.dumps({"machine": machine, "scipy_ifft2_ms": yardstick_ms(), **figures}, indent=2))
    return 0 if all(figures.get("goals", {}).values()) else 1


if __name__ == "__main__":
    sys.exit(main())
