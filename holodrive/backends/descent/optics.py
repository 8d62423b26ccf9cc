"""The constant arrays of a descent, made on the host and shared by the back ends."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from holodrive.backends.descent.twin import twin_overlap, zero_order_inside
from holodrive.system.channel import Channel
from holodrive.system.pupil import Wavefront

_DIMMEST = 0.6
"""Of the beam's RMS amplitude. A step mends the field in full only where the beam is brighter."""

_MUCH_OVERLAP = 0.4
"""Of the window by its twin. From this on, a step is halved."""


@dataclass(frozen=True, eq=False)
class DescentOptics:
    """One laser, and a wavefront for each layer. Arrays lie on the lattice's grid."""

    channel: Channel
    wavefronts: Sequence[Wavefront | None]

    @property
    def unfused(self) -> str | None:
        """The part of the light model that no fused kernel knows, if there is one."""
        return "crosstalk" if self.channel.panel.has_crosstalk else None

    @property
    def paired(self) -> bool:
        """The fields at the SLM are real, so two sub-frames can share one complex transform."""
        real = self.channel.device.binary and not self.offset.imag
        return real and list(self.wavefronts) == [None]

    @property
    def sampled(self) -> int:
        """How many sub-frames stand for all, when their light is measured."""
        return min(1 + self.channel.device.binary, len(self.channel.subframes))

    @property
    def swing(self) -> complex:
        """A pixel's light is swing × (state + offset)."""
        first, second = self.channel.panel.transmissions[:2].tolist()
        return (first - second) / 2 if self.channel.device.binary else 1

    @property
    def offset(self) -> complex:
        """The light that no level changes. It is −1 for mirrors, which pass none at level 0."""
        panel = self.channel.panel
        if not self.channel.device.binary:
            return complex(panel.unmodulated)
        return complex(np.round(panel.transmissions.mean() / self.swing, 6))

    @cached_property
    def strengths(self) -> np.ndarray:
        """(N,) float32 on each sub-frame's field: above 1 if it is shown longer than most."""
        repeats = self.channel.repeats
        return np.sqrt(repeats / repeats.mean()).astype(np.float32)

    @cached_property
    def beam(self) -> np.ndarray | None:
        """float32 amplitude of unit mean power, zero between diamond pixels; None if uniform."""
        pupil = self.channel.pupil
        if pupil.beam is None and not pupil.lattice.diamond:
            return None
        beam = pupil.aperture(None)
        return beam / np.sqrt(np.mean(beam**2))

    @cached_property
    def beam_fill(self) -> float:
        """The share of the SLM that the beam lights, in effect."""
        if self.beam is None:
            return 1.0
        return min((1 + self.channel.lattice.diamond) / float(np.mean(self.beam**4)), 1.0)

    @cached_property
    def mobility(self) -> np.ndarray | None:
        """float32 on the gradient, in the beam's place, so that a step acts evenly on all.

        It may be there without a `beam`. None stands for 1.
        """
        overlap = self._twin_overlap
        if self.beam is None and not overlap.any():
            return None
        # Where the twin lands in the window, a pixel is told of each error twice.
        mobility = 1 / (1 + np.minimum(overlap / _MUCH_OVERLAP, 1))
        if self.beam is None:
            return np.broadcast_to(mobility, self.channel.lattice.shape).copy()
        lit = np.float32(0.5 if self.channel.lattice.diamond else 1)
        return mobility * self.beam / np.maximum(lit * self.beam**2, _DIMMEST**2)

    @cached_property
    def twin_share(self) -> float:
        """How much of the twin's light lands in the window, blurred as it is by the wavefront."""
        overlap = self._twin_overlap
        return float(np.mean(overlap if self.beam is None else overlap * self.beam**2))

    @cached_property
    def cancelling_share(self) -> float:
        """How much of the light is spent on cancelling a blurred zero order in the window."""
        if not self.offset:
            return 0.0
        lattice, window = self.channel.lattice, self.channel.window
        power = 1 if self.beam is None else self.beam**2
        shares = [np.mean(zero_order_inside(lattice, window, w) * power) for w in self.wavefronts]
        return min(float(np.mean(shares)) * min(abs(self.offset), 1) ** 2, 0.5)

    @cached_property
    def _twin_overlap(self) -> np.ndarray:
        """float32: the same for each grid point, by its ray, on the mean of the layers."""
        channel = self.channel
        if not channel.device.binary or list(self.wavefronts) == [None]:
            return np.array(channel.twin_share, np.float32)
        overlaps = (twin_overlap(channel.lattice, channel.window, one) for one in self.wavefronts)
        return sum(overlaps, np.zeros((), np.float32)) / len(self.wavefronts)

    def on_each_wall(self, intensities: np.ndarray) -> np.ndarray:
        """(L, h, w) float32: each of the L layers in focus, plus the others as blurred there."""
        if len(self.wavefronts) == 1:
            return intensities
        shape, (height, width) = self.channel.lattice.shape, self.channel.window.shape
        down, across = self.defocus
        spectra = scipy.fft.fft2(intensities, shape)
        walls = np.empty_like(intensities)
        for wall in range(len(walls)):
            blurred = (spectra * down[wall, :, :, None] * across[wall, :, None, :]).sum(axis=0)
            walls[wall] = np.maximum(scipy.fft.ifft2(blurred).real[:height, :width], 0)
        return walls

    @cached_property
    def defocus(self) -> list[np.ndarray]:
        """Transfer functions of each layer's blur on each wall: (L, L, rows) and (L, L, columns).

        Layers differ by a lens, which is a column times a row.
        """
        shape, beam = self.channel.lattice.shape, self.channel.pupil.beam
        flat = np.broadcast_to(np.complex64(1), shape)
        phasors = [flat if one is None else one.phasors for one in self.wavefronts]
        transfers = []
        for other in 1, 0:
            lines = np.array([one.take(shape[other] // 2, other) for one in phasors])
            profile = 1 if beam is None else np.sqrt(np.mean(beam**2, axis=other))
            blur = abs(np.fft.fft(profile * lines * lines[:, None].conj())) ** 2
            transfer = np.fft.fft(blur / blur.sum(axis=-1, keepdims=True))
            transfer[np.diag_indices(len(lines))] = 1
            transfers.append(transfer.astype(np.complex64))
        return transfers
