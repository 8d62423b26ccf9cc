"""The paper's replay fields, and the times that they take."""

from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from bench.paper.experiment import Scheme, Setup, error, mean_replay
from bench.peers import Maker, packed, plain_numpy
from holodrive.benchmark.tables import number, table
from holodrive.benchmark.timing import race
from holodrive.system.optical_system import OpticalSystem

EXPERIMENTS = {
    256: (Scheme(1, 1), Scheme(12, 1), Scheme(1, 12), Scheme(3, 4)),
    1024: (Scheme(24, 1), Scheme(1, 24), Scheme(4, 6)),
}
"""By the side of the field."""


def fields_figure(setup: Setup, schemes: Sequence[Scheme]) -> Figure:
    """|R| of frame 0, on the target's gray scale."""
    target, figure = setup.target(), Figure((9.6, 9.6 / len(schemes) + 0.3), layout="constrained")
    for axes, scheme in zip(figure.subplots(1, len(schemes)), schemes, strict=True):
        with setup.engine(scheme) as engine:
            amplitude = mean_replay(engine.frame(0).subframes)
        axes.imshow(np.fft.fftshift(amplitude), "gray", vmin=0, vmax=target.max())
        axes.set_title(f"{scheme}: error {error(target, amplitude):.4f}", fontsize="medium")
        axes.set_axis_off()
    return figure


def times_table(setup: Setup, schemes: Sequence[Scheme], seconds: float) -> str:
    """The engine and the paper's plain steps, each against its own OSPR."""
    makers: dict[tuple[str, Scheme], Maker] = {}
    with ExitStack() as stack:
        for scheme in schemes:
            makers["holodrive", scheme] = packed(stack.enter_context(setup.engine(scheme)))
            makers["Plain NumPy", scheme] = plain_numpy(OpticalSystem.of(setup.session(scheme)))
        timings = race({key: partial(_discard, make) for key, make in makers.items()}, seconds)
    ospr = Scheme(max(scheme.subframes for scheme in schemes), 1)
    header, rows = [""], [[str(scheme)] for scheme in schemes]
    for name in ("holodrive", "Plain NumPy"):
        header += [f"{name}, ms", f"Of {ospr}"]
        for row, scheme in zip(rows, schemes, strict=True):
            ms = timings[name, scheme].median_ms
            row += [number(ms), f"{ms / timings[name, ospr].median_ms:.1%}"]
    return table(header, rows)


def _discard(make: Maker, index: int) -> None:
    make(index)
