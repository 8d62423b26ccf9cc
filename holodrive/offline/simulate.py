"""Simulating a source or a rendered file, as a picture or an ordinary video."""

import itertools
import math
import re
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import Any, Literal, NamedTuple

import numpy as np
from rich.progress import Progress

from holodrive.algorithms.method import Plan
from holodrive.errors import InputError
from holodrive.files.atomic import check_writable, replacing
from holodrive.files.pictures.writing import PICTURE_OPTIONS, write_picture
from holodrive.offline.progress import progress_bar, slow_frame_bar
from holodrive.offline.schedule import SourceSchedule, check_not_input
from holodrive.pipeline import Pipeline
from holodrive.rendered.reading import open_rendered
from holodrive.rendered.videos import VIDEO_FORMATS, write_ordinary_video
from holodrive.session import Session
from holodrive.simulation.simulator import Simulator
from holodrive.simulation.through import open_optics
from holodrive.sources.canvas import Canvas
from holodrive.system.description import describe, wall_sizes
from holodrive.system.optical_system import OpticalSystem
from holodrive.targets.scene import Layers, Picture, Scene

ViewName = Literal["picture", "side-by-side", "field"]

VIDEO_FPS = 30
"""A video shows every nth refresh, at about this rate."""
SWEEP_FPS = 4
SWEEP_STEPS = 12
MOST_SWEEP_STEPS = 256


@dataclass(frozen=True)
class SimulationRequest:
    output: Path | None = None
    view: ViewName = "picture"
    focus_mm: float | None = None
    sweep_mm: tuple[float, ...] = ()
    duration_s: float | None = None
    rendered: Path | None = None
    """Packed frames to look at, in place of new ones."""
    through: str | None = None
    """The optics to look through, as `open_optics` takes them."""

    @property
    def video(self) -> bool:
        return self.output is not None and self.output.suffix.lower() in VIDEO_FORMATS

    @property
    def moving(self) -> bool:
        """It follows the source through time."""
        return not self.sweep_mm and (self.video or self.duration_s is not None)

    def check(self, session: Session) -> None:
        if self.focus_mm is not None and not self.focus_mm >= 1:
            raise InputError("--focus takes a distance of at least 1 mm, or inf.")
        if self.sweep_mm and (self.focus_mm or self.duration_s is not None):
            raise InputError("--sweep refocuses one frame. Leave out --focus and --duration.")
        if self.output is None:
            return
        if not self.video and self.output.suffix.lower() not in PICTURE_OPTIONS:
            suffixes = ", ".join([*PICTURE_OPTIONS, *VIDEO_FORMATS])
            raise InputError(f"Cannot simulate to {self.output}. End its name in {suffixes}.")
        if self.moving and not self.video:
            raise InputError(f"{self.output} holds one frame. For --duration, simulate to .mp4.")
        check_writable(self.output)
        check_not_input(self.output, session, self.rendered, self.through)


class FrameInView(NamedTuple):
    rgb: np.ndarray
    scene: Scene
    laser_powers: tuple[float, ...] | None
    focus_mm: float | None


class _Frames(NamedTuple):
    frames: Iterable[FrameInView]
    expected: int | None
    first_scene: Scene
    plan: Plan | None
    """None for frames from a file."""


def parse_sweep(text: str) -> tuple[float, ...]:
    """FROM,TO[,STEPS] to distances in millimeters that are even in 1/distance, as blur is."""
    try:
        first, last, steps = (*map(float, re.split("[,:]", text)), SWEEP_STEPS)[:3]
        valid = first >= 1 and last >= 1 and steps in range(2, MOST_SWEEP_STEPS + 1)
    except ValueError:
        valid = False
    if not valid or len(re.split("[,:]", text)) not in (2, 3):
        raise InputError(
            f"--sweep takes FROM,TO in millimeters, then 2 to {MOST_SWEEP_STEPS} steps if you "
            "like: 200,600,9."
        )
    powers = np.linspace(1 / first, 1 / last, int(steps))
    return tuple(round(1 / float(power), 6) if power else math.inf for power in powers)


def simulate(session: Session, request: SimulationRequest) -> dict[str, Any]:
    """Write the views, and return their figures: for a video, the mean over its frames."""
    request.check(session)
    simulator = Simulator(
        session, open_optics(request.through, session) if request.through else None
    )
    system, figures = simulator.system, list[dict[str, Any]]()
    stride = max(1, round(system.device.refresh_hz / VIDEO_FPS))
    with ExitStack() as stack:
        progress = stack.enter_context(progress_bar())
        frames, count, scene, plan = _frames(simulator, request, stride, stack, progress)
        if count != 1:
            frames = progress.track(frames, count, description="Simulating")
        pictures = (_look(simulator, one, request.view, figures) for one in frames)
        if request.sweep_mm:
            pictures = (_captioned(*each) for each in zip(pictures, request.sweep_mm, strict=True))
        _write(
            pictures, request, SWEEP_FPS if request.sweep_mm else system.device.refresh_hz / stride
        )
    wall_mm = request.sweep_mm[0] if request.sweep_mm else request.focus_mm
    return _report(figures, request) | {
        "algorithm": plan.describe() if plan and isinstance(scene, Picture | Layers) else None,
        "subframes": system.subframes,
        "sizes": wall_sizes(system, scene, wall_mm),
        "geometry": describe(system, scene, wall_mm),
    }


def _frames(
    simulator: Simulator,
    request: SimulationRequest,
    stride: int,
    stack: ExitStack,
    progress: Progress,
) -> _Frames:
    system, plan = simulator.system, None
    duration_s = request.duration_s if request.moving else 1 / system.device.refresh_hz
    if request.rendered:
        rendered = stack.enter_context(open_rendered(request.rendered))
        duration_s = duration_s or rendered.count / system.device.refresh_hz
    schedule = stack.enter_context(closing(SourceSchedule(system, duration_s)))
    if request.rendered:
        scenes = (scene for scene, refreshes in schedule for _ in refreshes)
        pairs = itertools.islice(zip(rendered.frames(), scenes, strict=False), 0, None, stride)
        frames: Iterator[FrameInView] = (
            FrameInView(one.rgb, scene, one.laser_powers, request.focus_mm) for one, scene in pairs
        )
    else:
        engine = stack.enter_context(
            Pipeline(OpticalSystem.of(schedule.session), slow_frame_bar(progress))
        )
        plan = engine.plan
        frames = _fresh(engine, schedule, stride, request.focus_mm)
    if request.sweep_mm:
        one = next(frames)
        frames = (one._replace(focus_mm=mm) for mm in request.sweep_mm)
    count = len(request.sweep_mm) or (schedule.expected and math.ceil(schedule.expected / stride))
    return _Frames(frames, count, schedule.first_scene, plan)


def _fresh(
    engine: Pipeline, schedule: SourceSchedule, stride: int, focus_mm: float | None
) -> Iterator[FrameInView]:
    """The frames that `render` would make. If each depends on the last, none can be skipped."""
    step = 1 if engine.plan.continues else stride
    for scene, refreshes in schedule:
        if due := refreshes[-refreshes.start % step :: step]:
            engine.set_target(scene)
        for index in due:
            frame = engine.frame(index)
            if index % stride == 0:
                yield FrameInView(frame.rgb, scene, frame.laser_powers, focus_mm)


def _look(
    simulator: Simulator, one: FrameInView, name: ViewName, figures: list[dict[str, Any]]
) -> np.ndarray:
    view = simulator.look(one.rgb, one.scene, one.focus_mm, laser_powers=one.laser_powers)
    figures.append(dict(view.figures))
    if name == "side-by-side":
        return view.side_by_side()
    return view.field if name == "field" else view.picture


def _captioned(picture: np.ndarray, focus_mm: float) -> np.ndarray:
    width = picture.shape[1]
    words = f"{focus_mm:.0f} mm" if focus_mm < math.inf else "far field"
    strip = Canvas((width, max(14, width // 20)))
    strip.text(0, 0, words, 1.4, (200, 200, 200))
    return np.vstack([picture, strip.pixels()])


def _write(pictures: Iterator[np.ndarray], request: SimulationRequest, fps: float) -> None:
    if request.output is None:
        for _ in pictures:
            pass
    elif request.video:
        with replacing(request.output) as temporary:
            write_ordinary_video(temporary, pictures, fps)
    else:
        write_picture(request.output, _tiled(list(pictures)))


def _tiled(pictures: list[np.ndarray]) -> np.ndarray:
    """A contact sheet in reading order, with thin grey gaps."""
    columns, gap = math.ceil(math.sqrt(len(pictures))), 4
    height, width = (side + gap for side in pictures[0].shape[:2])
    sheet = np.full((math.ceil(len(pictures) / columns) * height, columns * width, 3), 64, np.uint8)
    for index, picture in enumerate(pictures):
        top, left = index // columns * height, index % columns * width
        sheet[top : top + height - gap, left : left + width - gap] = picture
    return sheet[:-gap, :-gap]


def _report(figures: list[dict[str, Any]], request: SimulationRequest) -> dict[str, Any]:
    powers = [each.pop("laser_powers") for each in figures]
    names = dict.fromkeys(name for each in figures for name in each)
    report: dict[str, Any] = {key: _mean(each.get(key) for each in figures) for key in names}
    report["laser_powers"] = powers[0] and [fmean(laser) for laser in zip(*powers, strict=True)]
    report["frames"] = len(figures)
    report["sweep"] = [
        {"focus_mm": _mean([mm])} | {key: _mean([value]) for key, value in each.items()}
        for mm, each in zip(request.sweep_mm, figures, strict=False)
    ]
    return report


def _mean(values: Iterable[float | None]) -> float | None:
    """JSON has no infinity, so only finite values count."""
    known = [value for value in values if value is not None and math.isfinite(value)]
    return fmean(known) if known else None
