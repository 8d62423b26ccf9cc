"""Joint descent in device memory. The host sends only scalars, and never waits."""

import math

import numpy as np

from holodrive.backends.descent.optics import DescentOptics
from holodrive.backends.descent.protocol import SHIFTS, Start, Step
from holodrive.backends.gpu.fitting import GpuFitted
from holodrive.backends.gpu.gpu import Gpu
from holodrive.backends.gpu.holograms import Holograms
from holodrive.backends.gpu.memory import empty
from holodrive.backends.gpu.runtime import Array
from holodrive.backends.gpu.video import GpuVideo
from holodrive.backends.randomness import phase_key


class GpuDescent:
    """The state's layout is explained in descent.cl. Its transforms borrow `holograms.planes`."""

    def __init__(self, optics: DescentOptics, gpu: Gpu, holograms: Holograms) -> None:
        self._optics, self._channel = optics, (channel := optics.channel)
        self._gpu, self._holograms = gpu, holograms
        self._parts = 2 if optics.paired or not channel.device.binary else 1
        self._firsts = channel.subframes[:: 1 + optics.paired]
        self._layout = _layout(optics, len(self._firsts), self._parts)
        self._transmissions = channel.device.transmissions
        planes = len(self._firsts) * self._parts, *channel.lattice.shape
        layers = len(optics.wavefronts), *channel.window.shape
        self.state, self.velocity = (empty(gpu.runtime, planes, np.float32) for _ in range(2))
        self.goals, self.bias, self._spare = (
            empty(gpu.runtime, layers, np.float32) for _ in range(3)
        )
        self._sums = gpu.scratch(), gpu.scratch()
        self._aimed = self._started = False

    def aim(self, fitted: GpuFitted, light: float, least: float = 0.0) -> None:
        gpu, lattice, extent = self._gpu, self._channel.lattice, self.goals.shape[::-1]
        self._fitted, self._total = fitted, float(light) * math.prod(lattice.size)
        with self._gpu.stopwatch.queued("goals"):
            walls = self._on_each_wall(fitted.lights) if len(fitted.wavefronts) > 1 else None
            goals = self.goals, self._spare, self._aimed, *extent[:2]
            sources = fitted.lights, walls, *lattice.shape[::-1], self._total, float(least)
            gpu.launch("set_goals", extent, *goals, *sources, *fitted.exposed)
            self._change = gpu.add_up(self._spare, self._sums[0])
            self._peak = gpu.add_up(self.goals, self._sums[1], largest=True)
        self._aimed = True

    def start(self, start: Start) -> None:
        """Only the GPU knows whether there was a cut, so the holograms are made in any case."""
        gpu, optics, fitted = self._gpu, self._optics, self._fitted
        binary, layers = self._channel.device.binary, len(optics.wavefronts)
        cut = -1.0 if start.cut is None or not self._started else start.cut * self._total * layers
        # A real part has half the power. A pair's holograms come doubled, with their twins.
        spread = start.spread * math.sqrt(1 + binary) / (1 + optics.paired)
        keys = [
            [phase_key(start.seed, start.frame, n + k, layer) for k in range(1 + optics.paired)]
            for n in self._firsts
            for layer in range(layers)
        ]
        extent, points, done = self.goals.shape[::-1], self.state[0].size, 0
        picture = *extent[:2], fitted.lights, float(start.sharpen)
        gpu.launch("start_layers", extent, self._spare, self.bias, *picture, self._change, cut)
        for planes in self._holograms.transformed(fitted.reaimed(self._spare), keys):
            sets = planes.shape[0] // layers
            state = self.state[done:], self.velocity[done:], points, sets, self._parts, binary
            batch = planes, fitted.phasors, layers, spread, *fitted.exposed
            with self._gpu.stopwatch.queued("first state"):
                gpu.launch("start_state", (points,), *state, *batch, self._change, cut)
            done += sets * self._parts
        self._started = True

    def step(self, step: Step) -> None:
        gpu, optics, timed = self._gpu, self._optics, self._gpu.stopwatch.queued
        grid, window = self._channel.lattice.shape[::-1], self._channel.window.shape[::-1]
        down, across = zip(*SHIFTS[step.pair], strict=True)
        scalars = self._layout, vars(step) | {"down": down, "across": across}
        errors = self._spare[0]
        gpu.begin_step()
        fields = self._holograms.planes(2 * len(self._firsts))
        wavefront = optics.wavefronts[step.layer]
        phasors = gpu.resident(wavefront.phasors if wavefront else None)
        shown = self.state, gpu.resident(optics.strengths), optics.offset
        lit = gpu.resident(optics.beam), phasors
        levels = *self._holograms.sector_levels(), gpu.resident(self._transmissions)
        goal = self.goals[step.layer], self._peak, self._total / errors.size
        back = fields, gpu.resident(optics.mobility), phasors
        with timed("show"):
            gpu.launch("show_state", grid, fields, *scalars, *shown, *lit, *levels)
        with timed("transform"):
            gpu.fft(fields, inverse=False)
        with timed("compare"):
            bias = self.bias[step.layer]
            gpu.launch("compare_to_goal", window, errors, bias, *scalars, fields, *goal)
            gpu.launch("weigh_fields", (*grid, 2), fields, *scalars, errors)
        with timed("transform"):
            gpu.fft(fields, inverse=True)
        with timed("move"):
            gpu.launch("move_state", grid, self.state, self.velocity, *scalars, *back)

    def pack(self, canvas: GpuVideo) -> None:
        subframes, holograms = self._channel.subframes, self._holograms
        levels = holograms.levels(len(subframes))
        holograms.quantize(self.state, levels)
        holograms.pack(levels, subframes, canvas)

    def _on_each_wall(self, lights: Array) -> Array:
        """`DescentOptics.on_each_wall`, as the real parts of a corner of each plane."""
        gpu, layers = self._gpu, lights.shape[0]
        planes = self._holograms.planes(2 * layers)
        spectra, walls = planes[:layers], planes[layers:]
        extent, defocus = walls.shape[::-1], map(gpu.resident, self._optics.defocus)
        gpu.launch("pad_layers", extent, spectra, *extent[:2], lights, *lights.shape[:0:-1])
        gpu.fft(spectra, inverse=False)
        gpu.launch("blur_layers", extent, walls, *extent[:2], spectra, layers, *defocus)
        gpu.fft(walls, inverse=True)
        return walls


def _layout(optics: DescentOptics, transforms: int, parts: int) -> dict[str, int]:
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
        "subframes": len(channel.subframes),
        "transforms": transforms,
        "parts": parts,
        "paired": optics.paired,
        "binary": channel.device.binary,
    }
