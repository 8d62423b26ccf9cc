"""Small frames from the real kernels and FFT, held against the reference back end."""

from collections.abc import Callable
from contextlib import closing
from typing import Any

import numpy as np

from holodrive.backends.descent.optics import DescentOptics
from holodrive.backends.descent.protocol import Start, Step
from holodrive.backends.protocol import AnyBackend, Fitted, SubframeGroup
from holodrive.backends.reference import NumpyBackend
from holodrive.session import Session
from holodrive.system.budget import Budget
from holodrive.system.optical_system import OpticalSystem
from holodrive.targets.scene import Picture

_Draw = Callable[[AnyBackend, Fitted, Any], None]

_SIZE = (100, 54)
_OPTICS = {"optics": {"zernike": {4: 0.5}}, "image": {"exposure": "constant", "rotate": 90}}

# With no hardness a step is continuous, so that rounding cannot grow.
_STEP = Step(
    **dict.fromkeys(("layer", "pair", "hardness", "slide"), 0),
    dark=0.01,
    emphasis=0.1,
    floor=-0.5,
    ceiling=0.4,
    black_ceiling=0.3,
    sharpen=0.1,
    momentum=0.3,
    push=0.3,
    rate=8,
    keep=1,
    stride=1,
)


def differing_shares(open_backend: Callable[[OpticalSystem], AnyBackend]) -> dict[str, float]:
    """The share of bits that differ, in each frame."""
    cases: dict[str, tuple[dict[str, Any], _Draw]] = {
        "paired sets": ({}, _multiplex),
        "wavefront and dump": (_OPTICS, _multiplex),
        "descent": ({"algorithm": {"subframes": 4}}, _descend),
    }
    shares = {}
    for name, (patch, draw) in cases.items():
        system = OpticalSystem.of(Session().patched({"device": {"size": _SIZE}}).patched(patch))
        ours = _frame(system, open_backend(system), draw)
        reference = _frame(system, NumpyBackend(system), draw)
        shares[name] = float(np.unpackbits(ours ^ reference).mean())
    return shares


def _frame(system: OpticalSystem, backend: AnyBackend, draw: _Draw) -> np.ndarray:
    """Of colored noise. It closes the back end."""
    picture = Picture(np.random.default_rng(0).integers(0, 256, (31, 47, 3), np.uint8))
    with closing(backend):
        [channel], canvas = system.channels, backend.canvas()
        draw(backend, backend.fit(Budget(channel, None), channel.layers(picture)), canvas)
        return np.asarray(backend.finish(canvas))


def _multiplex(backend: AnyBackend, fitted: Fitted, canvas: Any) -> None:
    paired = list(fitted.wavefronts) == [None]
    groups = [SubframeGroup(range(n, n + 6), paired, 0, 0) for n in range(0, 24, 6)]
    backend.multiplex(fitted, groups, canvas)


def _descend(backend: AnyBackend, fitted: Fitted, canvas: Any) -> None:
    descent = backend.descent(DescentOptics(fitted.budget.channel, fitted.wavefronts))
    descent.aim(fitted, 0.4)
    descent.start(fitted, Start(seed=0, frame=0, spread=1.5))
    descent.step(_STEP)
    descent.pack(canvas)
