"""Joint descent in device memory. The host sends only numbers, and gets two back for a frame."""

import math
from typing import Any

import numpy as np

from holodrive.backends.descent.optics import DescentOptics
from holodrive.backends.descent.protocol import Start, Step, View
from holodrive.backends.descent.viewer import BLUR_TAPS, PIXEL_TAPS, SHIFTS, grid
from holodrive.backends.gpu.fitting import GpuFitted
from holodrive.backends.gpu.gpu import Gpu
from holodrive.backends.gpu.holograms import Holograms
from holodrive.backends.gpu.memory import Reading, Readings, empty
from holodrive.backends.gpu.runtime import Array
from holodrive.backends.gpu.video import GpuVideo
from holodrive.backends.randomness import phase_key

_TAPS = np.concatenate([np.ravel(BLUR_TAPS), np.ravel(PIXEL_TAPS)])


class GpuDescent:
    """The state's layout is explained in descent.cl. Its transforms borrow `holograms.planes`."""

    def __init__(self, optics: DescentOptics, gpu: Gpu, holograms: Holograms) -> None:
        self._optics, self._channel = optics, (channel := optics.channel)
        self._gpu, self._holograms = gpu, holograms
        self._layout = layout = _layout(optics, len(channel.subframes))
        planes = layout["transforms"] * layout["parts"], *channel.lattice.shape
        layers, (height, width) = len(optics.wavefronts), channel.window.shape
        self.state, self._velocity = (empty(gpu.runtime, planes, np.int16) for _ in range(2))
        self._goals = empty(gpu.runtime, (layers, height, width), np.float32)
        self._weights = empty(gpu.runtime, (2, *channel.lattice.shape), np.float32)
        self._spare, self._sum, self._brightest = (gpu.scratch() for _ in range(3))
        self._readings = Readings(gpu.runtime)
        self._transmissions = gpu.upload(channel.panel.transmissions.astype(np.complex64))
        self._support = gpu.upload(_support(layout)) if gpu.runtime.prunes else None
        self._aimed = False

    def aim(self, fitted: GpuFitted, light: float, least: float = 0.0) -> float:
        gpu, lattice, goals = self._gpu, self._channel.lattice, self._goals
        self._total, extent = float(light) * math.prod(lattice.size), goals.shape[::-1]
        with gpu.stopwatch.queued("goals"):
            walls = self._on_each_wall(fitted.lights) if len(goals) > 1 else None
            changes = self._spare.view(goals.shape, np.float32)
            sources = fitted.lights, walls, *lattice.shape[::-1], self._total, least
            written = goals, changes, self._aimed, *extent[:2]
            gpu.launch("set_goals", extent, *written, *sources, *fitted.exposed)
            change = self._readings.start(gpu.add_up(changes, self._sum))
            self._peak = gpu.add_up(goals, self._brightest, largest=True)
        self._aimed = True
        return float(change) / self._total / len(goals)

    def start(self, fitted: GpuFitted, start: Start) -> None:
        gpu, paired, layers = self._gpu, self._optics.paired, len(self._goals)
        # A real part has half the power. A pair's holograms come doubled, with their twins.
        spread = start.spread * math.sqrt(1 + self._channel.device.binary) / (1 + paired)
        keys = [
            [phase_key(start.seed, start.frame, n + k, layer) for k in range(1 + paired)]
            for n in self._channel.subframes[:: 1 + paired]
            for layer in range(layers)
        ]
        extent, done = (self.state[0].size,), 0
        for planes in self._holograms.transformed(fitted, keys):
            sets = len(planes) // layers
            state = self.state[done:], self._velocity[done:], self._layout, sets
            batch = planes, fitted.phasors, layers, spread, *fitted.exposed
            with gpu.stopwatch.queued("first state"):
                gpu.launch("start_state", extent, *state, *batch)
            done += sets * self._layout["parts"]

    def step(self, step: Step) -> None:
        gpu, layout = self._gpu, self._layout | {"pair": step.pair}
        gpu.begin_step()
        fields, powers = self._look(layout, step.layer, step.hardness, self._optics.strengths)
        errors, gains = self._samples()[2:], powers
        taps, samples, points = gpu.resident(_TAPS), powers.shape[::-1], fields.shape[:0:-1]
        goal = self._goals[step.layer], self._peak, self._total / self._goals[0].size
        with gpu.stopwatch.queued("judge"):
            gpu.launch("judge_powers", samples, errors, layout, vars(step), powers, taps, *goal)
            gpu.launch("sharpen_errors", samples, gains, layout, errors, taps, step.sharpen)
            gpu.launch("spread_gains", (*points, 2), self._weights, layout, self._support, gains)
        with gpu.stopwatch.queued("transform"):
            for view, spectra in enumerate(_by_view(fields, layout)):
                gpu.fft(spectra, inverse=True, support=self._support, weights=self._weights[view])
        back = fields, gpu.resident(self._optics.mobility), self._phasors(step.layer)
        with gpu.stopwatch.queued("move"):
            gpu.launch("move_state", points, self.state, self._velocity, layout, vars(step), *back)

    def pack(self, canvas: GpuVideo) -> None:
        self._holograms.pack_state(self.state, self._channel.subframes, canvas)

    def light(self) -> Reading:
        layout = _layout(self._optics, self._optics.sampled) | {"views": 1}
        _, powers = self._look(layout, 0, 1.0, None)
        total = self._gpu.add_up(powers, self._sum)
        return self._readings.start(total, 1 / math.prod(self._channel.lattice.size))

    def view(self, layer: int) -> View:
        height, width = self._goals.shape[1:]
        seen = np.empty((2 * height + 1, 2 * width + 1), np.float32)
        for pair, shifts in enumerate(SHIFTS):
            _, powers = self._look(
                self._layout | {"pair": pair}, layer, 1.0, self._optics.strengths
            )
            for (down, across), power in zip(shifts, self._gpu.fetch(powers), strict=True):
                seen[grid((down, across))] = power[: height + down, : width + across]
        return View(seen[1:-1, 1:-1], self._gpu.fetch(self._goals[layer]).copy())

    def _look(
        self, layout: dict[str, Any], layer: int, hardness: float, strengths: np.ndarray | None
    ) -> tuple[Array, Array]:
        """The spectra on a layer's wall, and each view's intensity in the window."""
        gpu, optics, timed = self._gpu, self._optics, self._gpu.stopwatch.queued
        fields = self._holograms.planes(layout["views"] * layout["transforms"])
        powers = self._samples()[: layout["views"]]
        offset = optics.offset.real, optics.offset.real if optics.paired else optics.offset.imag
        lit = gpu.resident(strengths), gpu.resident(optics.beam), self._phasors(layer)
        levels = *self._holograms.sector_levels(), self._transmissions
        with timed("show"):
            shown = self.state, hardness, *offset
            gpu.launch("show_state", fields.shape[:0:-1], fields, layout, *shown, *lit, *levels)
        with timed("transform"):
            for view in _by_view(fields, layout):  # As on the way back, so that one plan serves.
                gpu.fft(view, inverse=False, support=self._support)
        with timed("judge"):
            gpu.launch("gather_powers", powers.shape[::-1], powers, layout, fields)
        return fields, powers

    def _samples(self) -> Array:
        """Two arrays of the kind that judge.cl describes."""
        height, width = self._goals.shape[1:]
        return self._spare.view((4, height + 1, width + 1), np.float32)

    def _phasors(self, layer: int) -> Array | None:
        wavefront = self._optics.wavefronts[layer]
        return self._gpu.resident(wavefront.phasors if wavefront else None)

    def _on_each_wall(self, lights: Array) -> Array:
        """`DescentOptics.on_each_wall`, as the real parts of a corner of each plane."""
        gpu, layers = self._gpu, len(lights)
        planes = self._holograms.planes(2 * layers)
        spectra, walls = planes[:layers], planes[layers:]
        extent, defocus = walls.shape[::-1], map(gpu.resident, self._optics.defocus)
        gpu.launch("pad_layers", extent, spectra, *extent[:2], lights, *lights.shape[:0:-1])
        gpu.fft(spectra, inverse=False)
        gpu.launch("blur_layers", extent, walls, *extent[:2], spectra, layers, *defocus)
        gpu.fft(walls, inverse=True)
        return walls


def _layout(optics: DescentOptics, subframes: int) -> dict[str, Any]:
    """The kernels' `Layout`, for the first so many sub-frames."""
    channel = optics.channel
    rows, columns = channel.lattice.shape
    across, down = channel.lattice.frequencies(channel.window)
    return {
        "rows": rows,
        "columns": columns,
        "top": down[0] % rows,
        "left": across[0] % columns,
        "height": len(down),
        "width": len(across),
        "subframes": subframes,
        "transforms": math.ceil(subframes / (1 + optics.paired)),
        "parts": 2 if optics.paired or not channel.device.binary else 1,
        "paired": optics.paired,
        "binary": channel.device.binary,
        "views": 2,
        "pair": 1,
    }


def _by_view(fields: Array, layout: dict[str, Any]) -> list[Array]:
    count = layout["transforms"]
    return [fields[first : first + count] for first in range(0, len(fields), count)]


def _support(layout: dict[str, Any]) -> np.ndarray:
    """Where any view has a sample of the window, or of a pair's twin."""
    axes = []
    for keys in ("rows", "top", "height"), ("columns", "left", "width"):
        length, first, count = (layout[key] for key in keys)
        flags, own = np.zeros(length, np.uint8), np.arange(first - 1, first + count)
        flags[own % length] = 1
        if layout["paired"]:
            flags[(-1 - own) % length] = 1
        axes.append(flags)
    return np.concatenate(axes)
