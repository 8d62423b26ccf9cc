"""Each algorithm's picture and time, on one back end."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from holodrive.diagnosis.findings import Finding, failed, tried
from holodrive.pipeline import Pipeline
from holodrive.session import Session
from holodrive.sources.offered import as_scene
from holodrive.system.optical_system import OpticalSystem

TIMED_SIZE, _CHECKED_SIZE = (1024, 1024), (160, 120)
_BRIEF: dict[str, Any] = {"steps": 2, "effort": 0.05}
_VARIANTS: dict[str, dict[str, Any]] = {
    "adaptive, 4 sets": {"name": "adaptive", "sets": 4},
    "hybrid, shaped": {"name": "hybrid", "shaping": True},
}
"""Settings under which an algorithm takes other kernels."""

_MARGIN_DB = 1.0
"""Feedback and descent amplify rounding, so their pictures are compared and not their bits."""


def try_algorithms(backend: str) -> Iterator[Finding]:
    """Each algorithm on that back end: its picture against the reference's, and its time."""
    from holodrive.algorithms.registry import ALGORITHMS

    # `smooth` takes long, and is the same code under every back end.
    plain = {name: {"name": name} for name in ALGORITHMS if name != "smooth"}
    for name, settings in (plain | _VARIANTS).items():
        patch = {"backend": backend, "algorithm": _BRIEF | settings}
        yield {"name": name, **patch, **tried(_algorithm, Session().patched(patch))}


def _algorithm(session: Session) -> Finding:
    from holodrive.realtime.choose.tuning import time_frames
    from holodrive.simulation.simulator import Simulator

    small = session.patched({"device": {"size": _CHECKED_SIZE}})
    frames, scores = [], []
    for each in small, small.patched({"backend": "numpy"}):
        with Pipeline(OpticalSystem.of(each)) as pipeline:
            pipeline.set_target(scene := as_scene("pattern:photo", pipeline.system.layout))
            frames.append(pipeline.frame(0).rgb)
        scores.append(Simulator(each).look(frames[-1], scene).figures["psnr_db"])
    with Pipeline(OpticalSystem.of(session.patched({"device": {"size": TIMED_SIZE}}))) as pipeline:
        scene = as_scene("pattern:photo", pipeline.system.layout)
        frame_s = time_frames(pipeline, scene, moving=True)
        pipeline.backend.stopwatch.start()
        pipeline.frame(0)
        stages_s = pipeline.backend.stopwatch.stop()
    ours, reference = (score or 0.0 for score in scores)
    found = {
        "psnr_db": ours,
        "reference_psnr_db": reference,
        "differing_bits": float(np.unpackbits(frames[0] ^ frames[1]).mean()),
        "timed_size": TIMED_SIZE,
        "frame_ms": 1000 * frame_s,
        "stages_ms": {stage: 1000 * seconds for stage, seconds in stages_s.items()},
    }
    worse = not ours > reference - _MARGIN_DB
    return found | (failed("its picture is worse than the reference's") if worse else {})
