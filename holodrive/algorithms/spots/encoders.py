"""From the weights of some spots to the SLM's levels, and the light that those levels give them."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np

from holodrive.algorithms.spots.transform import SpotTransform
from holodrive.backends.levels import (
    FINE_SECTORS,
    rotations,
    sector_centers,
    sector_levels,
)
from holodrive.kernels.pool import KernelPool
from holodrive.system.channel import Channel

if TYPE_CHECKING:
    from holodrive.algorithms.spots.waves import SpotWaves

DITHER = 0.1
"""Noise on the hologram, as a share of its RMS. It costs about 1% of the light.

A regular grid's hologram repeats itself. Without noise, all its repeats would change together, in
steps too coarse to even out the spots.
"""


class Trial(NamedTuple):
    """A quantized hologram in its encoder's own form, and its (N,) complex field at the spots.

    The magnitude is the root of the time-averaged intensity; the phase is the first sub-frame's.
    """

    pattern: np.ndarray
    fields: np.ndarray


class Encoder(Protocol):
    def encode(self, weights: np.ndarray) -> Trial:
        """Quantize the sum of the spots' waves, under complex weights of about unit norm."""

    def levels(self, trial: Trial) -> np.ndarray:
        """uint8 levels on the grid: one plane for each sub-frame, or one for all."""


@dataclass(frozen=True, eq=False)
class Illumination:
    """What one laser's encoders share. The spots' lenses are in their transform, not here."""

    channel: Channel
    seed: int

    @cached_property
    def correction(self) -> np.ndarray | None:
        wavefront = self.channel.wavefront(None)
        return wavefront.phasors if wavefront else None

    @cached_property
    def light(self) -> np.ndarray:
        return self.channel.pupil.aperture(self.channel.wavefront(None))

    @cached_property
    def dither(self) -> np.ndarray:
        parts = np.random.default_rng(self.seed).random((*self.light.shape, 2), np.float32)
        return ((parts - 0.5) * (DITHER * 6**0.5)).view(np.complex64)[..., 0]

    @cached_property
    def tiles(self) -> tuple[np.ndarray, np.ndarray]:
        """The correction and the dither, as `SpotWaves` takes them."""
        from holodrive.kernels.simd.tiles import tiled

        correction = np.ones_like(self.dither) if self.correction is None else self.correction
        return tiled(correction), tiled(self.dither)

    @cached_property
    def sector_levels(self) -> np.ndarray:
        return sector_levels(self.channel.device)


def encoder_for(
    laser: Illumination, transform: SpotTransform, repeats: np.ndarray, pool: KernelPool
) -> Encoder:
    """For sub-frames that fill that many time slots each."""
    if laser.channel.device.binary and len(repeats) == 1:
        return SignEncoder(laser, transform)
    from holodrive.algorithms.spots.waves import SpotWaves  # It loads Numba.

    waves = SpotWaves(transform.down, transform.across, pool)
    if laser.channel.device.binary:
        return RotationEncoder(laser, transform, waves, repeats)
    return PhaseEncoder(laser, transform, waves)


class PhaseEncoder:
    """A multi-level SLM shows the hologram's phase, the same in every sub-frame."""

    def __init__(self, laser: Illumination, transform: SpotTransform, waves: "SpotWaves") -> None:
        self._laser, self._transform, self._waves = laser, transform, waves

    def encode(self, weights: np.ndarray) -> Trial:
        laser = self._laser
        levels = laser.sector_levels.take(self._waves.sectors(weights, *laser.tiles, FINE_SECTORS))
        aperture = laser.channel.device.transmissions.take(levels)
        aperture *= laser.light
        return Trial(levels, self._transform.propagate(aperture))

    def levels(self, trial: Trial) -> np.ndarray:
        return trial.pattern[None]


class SignEncoder:
    """One binary sub-frame. Its pattern is 1 for level 0 and −1 for level 1."""

    def __init__(self, laser: Illumination, transform: SpotTransform) -> None:
        self._laser, self._transform = laser, transform
        self._steady = _steady_fields(laser, transform)

    def encode(self, weights: np.ndarray) -> Trial:
        hologram = self._real_hologram(weights) + self._laser.dither.real
        return self._trial(np.copysign(np.float32(1), hologram))

    def levels(self, trial: Trial) -> np.ndarray:
        return (trial.pattern < 0).view(np.uint8)[None]

    def flipped(self, trial: Trial, change: np.ndarray, random: np.random.Generator) -> Trial:
        """Invert some of the pixels that do most to add `change` to the fields.

        New weights invert whichever pixels lie near a threshold. These do more each, so fewer are
        needed, and they add less noise.
        """
        light = self._laser.channel.pupil.aperture(None)
        benefits = (self._real_hologram(change) * -trial.pattern * light).ravel()
        # Below this, the noise that a pixel adds to all the spots outweighs what it mends.
        least = max(float(np.linalg.norm(change)) / 2**0.5, 0.5 * len(change))
        pixels = np.flatnonzero(benefits > least)
        excess = benefits[pixels] - least
        # Inverting a pixel adds twice its benefit to the fields' product with `change`.
        scale = 0.9 * np.vdot(change, change).real / max(2 * float(excess @ benefits[pixels]), 1)
        pattern = trial.pattern.copy()
        pattern.ravel()[pixels[random.random(len(pixels)) < scale * excess]] *= -1
        return self._trial(pattern)

    def _real_hologram(self, weights: np.ndarray) -> np.ndarray:
        if self._laser.correction is None:
            return self._transform.real_adjoint(weights)
        return (self._transform.propagate_adjoint(weights) * self._laser.correction).real

    def _trial(self, pattern: np.ndarray) -> Trial:
        return Trial(pattern, self._transform.propagate(pattern * self._laser.light) + self._steady)


class RotationEncoder:
    """Binary sub-frames that are rotations of one hologram, as in STTM. Its pattern is sectors."""

    def __init__(
        self, laser: Illumination, transform: SpotTransform, waves: "SpotWaves", repeats: np.ndarray
    ) -> None:
        self._laser, self._waves, self._count = laser, waves, len(repeats)
        self._steady, self._shares = _steady_fields(laser, transform), repeats / repeats.sum()
        self._turns = np.exp(1j * rotations(laser.channel.device, self._count))
        centers = np.exp(1j * sector_centers(2 * self._count))
        self._signs = np.sign(np.outer(self._turns, centers).real).astype(np.float32)

    def encode(self, weights: np.ndarray) -> Trial:
        sectors = self._waves.sectors(weights, *self._laser.tiles, 2 * self._count)
        parts = self._waves.fields(sectors, 2 * self._count, self._laser.light)
        # Not by BLAS, whose threads would go on spinning while the kernels need the cores.
        fields = np.einsum("ks,sn->kn", self._signs, parts) + self._steady
        phases = np.exp(1j * np.angle(np.einsum("k,kn->n", self._turns.conj(), fields)))
        return Trial(sectors, np.sqrt(self._shares @ abs(fields) ** 2) * phases)

    def levels(self, trial: Trial) -> np.ndarray:
        # Sub-frame n of N has level 0 in the N sectors from N − n on. Bytes wrap below those.
        starts = np.arange(self._count, 0, -1, dtype=np.uint8)[:, None, None]
        levels = trial.pattern.astype(np.uint8) - starts
        return np.greater_equal(levels, self._count, out=levels.view(bool)).view(np.uint8)


def _steady_fields(laser: Illumination, transform: SpotTransform) -> np.ndarray | float:
    """What a DMD sends to the spots whatever it shows: its mirrors are ½ ∓ ½, not ±1."""
    if laser.channel.device.modulation != "binary-amplitude":
        return 0.0
    return -transform.propagate(laser.light)
