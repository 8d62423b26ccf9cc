"""Count the bytes that a frame, and a step of joint descent, move in a GPU's memory.

python -m bench.gpu [--size 1024x1024] [--kernels]
"""

import argparse
from collections import Counter
from collections.abc import Mapping
from typing import Any
from unittest.mock import patch

import numpy as np

from bench.gpu.counting import CountingRuntime
from bench.script import run_script
from holodrive import Engine, Session
from holodrive.backends.choose import GPU_BACKENDS
from holodrive.backends.gpu.backend import GpuBackend
from holodrive.benchmark.tables import table

FRAMES: dict[str, dict[str, Any]] = {
    "sttm": {"name": "sttm"},
    "hybrid, 4 sets": {"name": "hybrid"},
    "ospr": {"name": "ospr"},
    "adaptive, 4 sets": {"name": "adaptive", "sets": 4},
    "joint, 1 step": {"name": "joint", "steps": 1},
    "joint, 2 steps": {"name": "joint", "steps": 2},
}


def counted(backend: str, settings: Mapping[str, Any]) -> Counter[str]:
    """By kernel, for the second frame of an 8-bit 1080p video, up to its words for the screen."""
    runtime = CountingRuntime(backend)
    picture = np.random.default_rng(0).integers(0, 256, (1080, 1920, 3), np.uint8)
    opened = patch("holodrive.pipeline.open_backend", lambda system, _: GpuBackend(system, runtime))
    with opened, Engine(Session().patched(settings)) as engine:
        for index in range(2):
            runtime.moved.clear()
            engine.set_target(picture)
            engine.frame(index)
        return runtime.moved.copy()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", default="1024x1024", help="of a binary SLM")
    parser.add_argument("--kernels", action="store_true", help="list each kernel's bytes too")
    options = parser.parse_args()
    counts = {}
    for name, algorithm in FRAMES.items():
        settings = {"device": {"size": options.size}, "algorithm": algorithm}
        counts[name] = [counted(backend, settings) for backend in GPU_BACKENDS]
    pairs = zip(counts["joint, 2 steps"], counts["joint, 1 step"], strict=True)
    counts["one more step"] = [more - fewer for more, fewer in pairs]
    lines = []
    for name, both in counts.items():
        lines.append([name, *(f"{one.total() / 1e6:,.0f}" for one in both)])
        for kernel in dict.fromkeys([*both[1], *both[0]]) if options.kernels else ():
            lines.append([f"  {kernel}", *(f"{one[kernel] / 1e6:,.1f}" for one in both)])
    print(table([f"MB at {options.size}", *GPU_BACKENDS], lines))


if __name__ == "__main__":
    run_script(main)
