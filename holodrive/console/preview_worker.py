"""The process that simulates previews.

In comes a `PreviewJob`, or None to give up the last one. Out go, for each job, perhaps a quick
`Simulated`, and then one of: the full one, the text of an error, or None if it was given up.
"""

import io
import math
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from functools import partial
from numbers import Real

import numpy as np
from PIL import Image

from holodrive.console.preview_client import PreviewJob, Simulated
from holodrive.processes.parent import Parent
from holodrive.session import Session
from holodrive.simulation.simulator import Simulation, Simulator
from holodrive.simulation.through import open_optics
from holodrive.targets.scene import Picture


def serve(parent: Parent) -> None:
    _warm_up()
    while True:
        if job := parent.receive():
            for answer in answers(job, lambda: parent.has_message):
                parent.send(answer)


def answers(job: PreviewJob, given_up: Callable[[], bool]) -> Iterator[Simulated | str | None]:
    """A quick look is never given up, so that a slider that keeps moving still has pictures."""

    def progress(_share: float) -> None:
        if given_up():
            raise CancelledError

    try:
        simulator = Simulator(
            job.session, open_optics(job.through, job.session) if job.through else None
        )
        gray = len(simulator.system.channels) == 1
        look = partial(simulator.look, job.rgb, job.scene, laser_powers=job.laser_powers)
        if job.quick_first:
            yield _simulated(look(quick=True), gray, quick=True)
        yield _simulated(look(progress=progress), gray, quick=False)
    except CancelledError:
        yield None
    except Exception as error:
        yield str(error) or type(error).__name__


def _warm_up() -> None:
    """SciPy and Pillow load their parts on first use, which should not be while someone waits."""
    session = Session().patched({"device": {"size": [16, 16]}, "optics": {"zernike": {4: 1}}})
    frame, picture = np.zeros((16, 16, 3), np.uint8), Picture(np.ones((4, 4), np.float32))
    list(answers(PreviewJob(session, picture, frame, False), lambda: False))


def _simulated(view: Simulation, gray: bool, quick: bool) -> Simulated:
    pngs = {}
    for name, pixels in {
        "picture": view.picture,
        "target": view.target,
        "field": view.field,
    }.items():
        file, image = io.BytesIO(), Image.fromarray(pixels[..., 0] if gray else pixels)
        image.save(file, "PNG", compress_level=0 if quick else 1)  # Speckle hardly compresses.
        pngs[name] = file.getvalue()
    return Simulated(pngs, {name: _finite(value) for name, value in view.figures.items()}, quick)


def _finite(value: object) -> float | None:
    return float(value) if isinstance(value, Real) and math.isfinite(value) else None
