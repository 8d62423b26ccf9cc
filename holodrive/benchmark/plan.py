"""Which sessions a benchmark compares."""

import logging
import math
import re
from collections.abc import Sequence

from holodrive.algorithms.joint import fits_in_memory
from holodrive.algorithms.registry import ALGORITHMS, plan_for
from holodrive.backends.choose import GPU_BACKENDS, gpu_readiness
from holodrive.backends.opencl.devices import Listed
from holodrive.backends.opencl.readiness import looked_for
from holodrive.errors import InputError
from holodrive.session import Session
from holodrive.session.origins import Origin
from holodrive.session.session import patch_session
from holodrive.system.optical_system import OpticalSystem

log = logging.getLogger(__name__)

PAPER_METHODS = ("ospr", "sttm", "hybrid")
SMALL_SIZE = (192, 192)
"""Up to this size `optimize` runs unasked. A larger frame of it takes many seconds."""

_METHOD = re.compile(r"([a-z]+)(?::(\d{1,5}))?(\+shaping)?")


def plan(
    session: Session,
    sizes: Sequence[tuple[int, int]] = (),
    backends: Sequence[str] = (),
    methods: Sequence[str] = (),
) -> list[list[OpticalSystem]]:
    """For each size, the systems to compare. What is not chosen gets a default that runs quickly.

    A method is NAME[:COUNT][+shaping], where COUNT is its sets or its steps.
    """
    asked = backends or [session.backend]
    names = [name for one in asked for name in (_available() if one == "auto" else [one])]
    sections = ("device", "image", "optics")
    plain = all(getattr(session, key) == getattr(Session(), key) for key in sections)
    if sizes or methods or not plain:
        sessions = [session.patched({"device": {"size": size}}) for size in dict.fromkeys(sizes)]
        return [_systems(sized, names, methods) for sized in sessions or [session]]
    # The slow reference and `optimize` get a small size, which keeps the whole under a minute.
    small = session.patched({"device": {"size": SMALL_SIZE}})
    return [
        _systems(session, [name for name in names if name != "numpy" or name in asked]),
        _systems(small, [name for name in names if name in (names[0], "numpy")]),
    ]


def _systems(
    session: Session, backends: Sequence[str], methods: Sequence[str] = ()
) -> list[OpticalSystem]:
    """Each pairing once."""
    systems = [
        OpticalSystem.of(_with_method(session.patched({"backend": backend}), method))
        for backend in backends
        for method in methods or _default_methods(OpticalSystem.of(session), backend)
    ]
    return list({(system.session.backend, label(system)): system for system in systems}.values())


def _with_method(session: Session, method: str) -> Session:
    found = _METHOD.fullmatch(method.strip().lower())
    if not found:
        raise InputError(
            f"--algorithm: Cannot read '{method[:80]}'. Give NAME, NAME:SETS, NAME:STEPS or"
            " NAME+shaping, as in sttm, hybrid:6, joint:2 or adaptive:4+shaping."
        )
    name, count, shaped = found.groups()
    algorithm = ALGORITHMS.get(name)  # The session refuses an unknown name, and suggests another.
    stepped = algorithm and "steps" in algorithm.heeds
    if count and algorithm and not (stepped or algorithm.takes_sets):
        raise InputError(
            f"--algorithm: Only hybrid and adaptive take sets, and joint steps. Write just {name}."
        )
    keys = {"name": name, "steps" if stepped else "sets": count, "shaping": bool(shaped)}
    given = {key: value for key, value in keys.items() if value}
    origins = {f"algorithm.{key}": Origin("--algorithm", names_key=False) for key in given}
    return patch_session(session, {"algorithm": given}, origins)


def label(system: OpticalSystem) -> str:
    """The method that a system runs, as --algorithm takes it."""
    plan, most = plan_for(system), len(system.channels[0].subframes)
    algorithm, text = plan.algorithm, str(plan.settings.name)
    if "steps" in algorithm.heeds:
        text += f":{plan.steps}"
    elif algorithm.takes_sets and (algorithm.default_sets or plan.sets < most):
        text += f":{plan.sets}"
    return text + ("+shaping" if plan.shaping and not algorithm.shaped_by_default else "")


def _available() -> list[str]:
    """The likely fastest first. OpenCL on a processor is timed only when it is asked for."""
    gpus = []
    for name in GPU_BACKENDS:
        if name == "opencl" and isinstance(device := looked_for(), Listed) and not device.is_gpu:
            log.info(f"Leaving out opencl: {device.name} is no GPU.")
        elif problem := gpu_readiness(name).problem:
            log.info(f"Leaving out {name}: {problem}.")
        else:
            gpus.append(name)
    return [*gpus, "cpu", "numpy"]


def _default_methods(system: OpticalSystem, backend: str) -> list[str]:
    source = system.session.source
    if backend == "numpy":
        return list(PAPER_METHODS)
    joint = ["joint:2", "joint:16"] if fits_in_memory(system) else []
    if source.layers or source.depth:  # Adaptive cannot draw depth, and joint pays for each layer.
        return [*PAPER_METHODS, *joint[:1]]
    few = min(4, len(system.channels[0].subframes))
    methods = [*PAPER_METHODS, f"adaptive:{few}", "adaptive", "adaptive+shaping", *joint]
    small = math.prod(system.device.size) <= math.prod(SMALL_SIZE)
    return [*methods, "optimize"] if small else methods
