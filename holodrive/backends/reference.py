"""The `numpy` back end: the method as the paper states it, written to be read."""

from collections.abc import Sequence

import numpy as np

from holodrive.backends.descent.general import GeneralDescent
from holodrive.backends.descent.optics import DescentOptics
from holodrive.backends.host import HostBackend, HostFitted
from holodrive.backends.levels import nearest_levels, rotations
from holodrive.backends.protocol import SubframeGroup
from holodrive.backends.randomness import random_phasors
from holodrive.backends.residual import HostResidual
from holodrive.optics import replay
from holodrive.optics.geometry import Window
from holodrive.optics.reduced import ReducedAperture
from holodrive.system.budget import Budget
from holodrive.system.channel import Layer

Part = tuple[np.ndarray, Window]
"""Complex values over a region of the replay field: one layer, or one field of a pair."""


class NumpyBackend(HostBackend):
    name = "numpy"

    def fit(self, budget: Budget, layers: Sequence[Layer]) -> HostFitted:
        return HostFitted.of(budget, layers, [one.resampler.apply(one.pixels) for one in layers])

    def canvas(self) -> np.ndarray:
        return np.zeros((self.system.subframes, *self.system.lattice.shape), np.uint8)

    def multiplex(
        self, fitted: HostFitted, groups: Sequence[SubframeGroup], canvas: np.ndarray
    ) -> None:
        """STTM, for each group: one transform, then a rotation for each sub-frame."""
        device = self.system.device
        for group in groups:
            with self.stopwatch("random phase"):
                parts = _randomized(fitted, group)
            with self.stopwatch("transform"):
                hologram = self._transform(fitted, group, parts)
            with self.stopwatch("rotate, quantize"):
                turns = np.exp(1j * rotations(device, len(group.subframes))).astype(np.complex64)
                for subframe, turn in zip(group.subframes, turns, strict=True):
                    canvas[subframe] = nearest_levels(device, hologram * turn)

    def finish(self, canvas: np.ndarray) -> np.ndarray:
        with self.stopwatch("pack"):
            return self.system.packing.pack(
                np.stack([self.system.lattice.pixels_of(p) for p in canvas])
            )

    def descent(self, optics: DescentOptics) -> GeneralDescent:
        return GeneralDescent(optics, self.pack)

    def residual(self, carry: float) -> HostResidual[HostFitted]:
        return HostResidual(carry)

    def hologram(self, fitted: HostFitted, group: SubframeGroup) -> np.ndarray:
        hologram = self._transform(fitted, group, _randomized(fitted, group))
        return np.array([hologram.real, hologram.imag], np.float32)

    def pack(self, levels: np.ndarray, subframes: range, canvas: np.ndarray) -> None:
        canvas[subframes] = levels

    def replay(self, fitted: HostFitted, levels: np.ndarray) -> np.ndarray:
        channel = fitted.budget.channel
        aperture = channel.device.transmissions[levels] * channel.pupil.aperture(
            fitted.wavefronts[0]
        )
        seen = replay.binned(replay.intensity(replay.oversampled(aperture)))
        return seen[replay.window_index(channel.lattice, channel.window)]

    def predict_intensity(
        self, fitted: HostFitted, group: SubframeGroup, reduced: ReducedAperture
    ) -> np.ndarray:
        parts, window = _randomized(fitted, group), fitted.budget.channel.window
        inside = [part if region == window else part[window.slices] for part, region in parts]
        apertures = np.stack([reduced.aperture(reduced.padded(values)) for values in inside])
        fields = replay.oversampled(apertures if reduced.beam is None else apertures * reduced.beam)
        return replay.binned(replay.intensity(fields).sum(axis=0))[reduced.inner.slices]

    def close(self) -> None:
        """Nothing is held."""

    def _transform(self, fitted: HostFitted, group: SubframeGroup, parts: list[Part]) -> np.ndarray:
        if group.paired:
            real, imaginary = (self._spectrum(*part) for part in parts)
            twin = np.roll((real - 1j * imaginary)[::-1, ::-1], 1, axis=(0, 1)).conj()
            return np.fft.ifft2(real + 1j * imaginary + twin, norm="ortho")
        total = np.zeros(self.system.lattice.shape, np.complex64)
        for part, wavefront in zip(parts, fitted.wavefronts, strict=True):
            hologram = np.fft.ifft2(self._spectrum(*part), norm="ortho")
            total += hologram if wavefront is None else hologram * wavefront.phasors
        return total

    def _spectrum(self, values: np.ndarray, region: Window) -> np.ndarray:
        """A region's values in a whole field, with the zero order first as the DFT wants it."""
        spectrum = np.zeros(self.system.lattice.shape, np.complex64)
        spectrum[replay.window_index(self.system.lattice, region)] = values
        return spectrum


def _randomized(fitted: HostFitted, group: SubframeGroup) -> list[Part]:
    """The target's amplitude under random phases."""
    lit = [fitted.lit(layer) for layer in range(len(fitted.wavefronts))]
    return [
        (np.sqrt(light) * random_phasors(group.key(draw), region), region)
        for draw, (light, region) in enumerate(lit * 2 if group.paired else lit)
    ]
