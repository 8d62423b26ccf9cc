"""The simulated bench's SLM: its true levels, and how its pixels pull on each other."""

import math

import numpy as np
import scipy

from holodrive.devices.device import Device
from holodrive.simulation.bench_faults import Faults

_POINTS = 4
"""Along each side of a pixel. The solvers' model has another number, on purpose."""


class BenchSlm:
    """A device with 256 levels is taken for an LCoS. One with fewer has mirrors."""

    def __init__(self, device: Device, faults: Faults, random: np.random.Generator) -> None:
        stray = np.exp(2j * np.pi * random.random())
        self.unmodulated = complex(math.sqrt(faults.unmodulated) * stray)
        self.phases = device.nominal_phases * (1 - faults.phase_shortfall)
        self.amplitudes = np.full(len(self.phases), math.sqrt(1 - faults.unmodulated))
        blur_px = 0.0
        if device.modulation == "binary-amplitude":
            self.phases = np.array([2 * np.pi * random.random(), 0])
            self.amplitudes[0] *= faults.uneven_levels
        elif device.binary:
            self.amplitudes[random.integers(2)] *= 1 - faults.uneven_levels
            blur_px = faults.edge_px
        elif len(self.phases) == 256:
            blur_px = faults.crosstalk_px
            if faults.curve_waves != 0:
                self.phases = _curve(faults.curve_waves, random)
        self.crosstalk_px = random.permutation([1, 0.8]) * blur_px * (not device.diamond)

    @property
    def transmissions(self) -> np.ndarray:
        """(L,) complex64: the light from a wide patch of each level."""
        return (self.amplitudes * np.exp(1j * self.phases) + self.unmodulated).astype(np.complex64)

    def light(self, levels: np.ndarray) -> np.ndarray:
        """(H, W) complex64: flat pixels that send to the replay field what these levels do."""
        if not self.crosstalk_px.any():
            return self.transmissions[levels]
        phases, amplitudes = (
            one.astype(np.float32)[levels] for one in (self.phases, self.amplitudes)
        )
        offsets = (np.arange(_POINTS) + 0.5) / _POINTS - 0.5
        down, across = (_ramps(length, offsets) for length in levels.shape)
        spectrum, field = np.zeros((2, *levels.shape), np.complex64)
        for y, row_ramp in zip(offsets, down, strict=True):
            blurred, row = self._blurred(phases, y, 0), np.zeros_like(spectrum)
            for x, column_ramp in zip(offsets, across, strict=True):
                angle = self._blurred(blurred, x, 1)
                field.real, field.imag = amplitudes * np.cos(angle), amplitudes * np.sin(angle)
                row += scipy.fft.fft(field, axis=1) * column_ramp
            spectrum += scipy.fft.fft(row, axis=0) * row_ramp[:, None]
        return scipy.fft.ifft2(spectrum) + self.unmodulated

    def _blurred(self, phases: np.ndarray, offset: float, axis: int) -> np.ndarray:
        """The blurred steps of phase, at that distance from each pixel's center."""
        sigma = max(self.crosstalk_px[1 - axis], 1e-6)
        reach = math.ceil(4 * sigma)
        edges = np.arange(-reach, reach + 2) - 0.5 - offset
        weights = np.diff(scipy.special.ndtr(edges / sigma))
        return scipy.ndimage.correlate1d(phases, weights / weights.sum(), axis, mode="nearest")


def _ramps(length: int, offsets: np.ndarray) -> np.ndarray:
    """(points, length): each point's part in the spectrum, over that of a whole flat pixel."""
    ramps = np.exp(-2j * np.pi * np.outer(offsets, np.fft.fftfreq(length)))
    return (ramps / ramps.sum(0)).astype(np.complex64)


def _curve(span_waves: float | None, random: np.random.Generator) -> np.ndarray:
    """A power law with an S in it."""
    drawn = random.uniform(0.75, 2) * random.choice([-1, 1])
    grey = np.linspace(0, 1, 256) ** math.exp(random.uniform(-0.25, 0.35))
    grey -= random.uniform(-0.2, 0.5) * np.sin(2 * np.pi * grey) / (2 * np.pi)
    return 2 * np.pi * (drawn if span_waves is None else span_waves) * grey
