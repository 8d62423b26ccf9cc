"""A real-time driver for holographic projectors.

The names in `__all__` are the public interface. Every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from holodrive.errors import HolodriveError, InputError

if TYPE_CHECKING:
    from holodrive.calibration.feedback import balance_spots
    from holodrive.calibration.measure import calibrate
    from holodrive.calibration.result import Calibration
    from holodrive.engine import Engine
    from holodrive.frame import Frame
    from holodrive.offline.simulate_frame import simulate
    from holodrive.projector import Projector
    from holodrive.realtime.present.records import FrameRecord
    from holodrive.session import Session
    from holodrive.simulation.bench import SimulatedBench
    from holodrive.simulation.bench_faults import Faults
    from holodrive.targets.hologram import Hologram
    from holodrive.targets.scene import Layers
    from holodrive.targets.spots import Spots

__all__ = [
    "Calibration",
    "Engine",
    "Faults",
    "Frame",
    "FrameRecord",
    "HolodriveError",
    "Hologram",
    "InputError",
    "Layers",
    "Projector",
    "Session",
    "SimulatedBench",
    "Spots",
    "balance_spots",
    "calibrate",
    "simulate",
]
__version__ = "0.3.0"

# Loaded on first use, so that `import holodrive` stays quick.
_HOMES = {
    "Calibration": "calibration.result",
    "Engine": "engine",
    "Faults": "simulation.bench_faults",
    "Frame": "frame",
    "FrameRecord": "realtime.present.records",
    "Hologram": "targets.hologram",
    "Layers": "targets.scene",
    "Projector": "projector",
    "Session": "session",
    "SimulatedBench": "simulation.bench",
    "Spots": "targets.spots",
    "balance_spots": "calibration.feedback",
    "calibrate": "calibration.measure",
    "simulate": "offline.simulate_frame",
}


if not TYPE_CHECKING:  # Or a type checker would take any misspelled name.

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'holodrive' has no attribute {name!r}")
        return getattr(import_module(f"holodrive.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
