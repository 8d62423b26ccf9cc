"""From the weights of some spots to the SLM's levels, and the light that those levels give them."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from holodrive.algorithms.spots.flipping import Flipper
from holodrive.algorithms.spots.foci import Foci
from holodrive.algorithms.spots.illumination import Illumination
from holodrive.algorithms.spots.waves import Traced, Waves
from holodrive.backends.levels import FINE_SECTORS, rotations, sector_centers


class SpotTrial(NamedTuple):
    """A quantized hologram, and its (N,) complex field at the spots.

    The magnitude is the root of the time-averaged intensity, and the phase is the first
    sub-frame's. One gentle grating gives 1.
    """

    pattern: np.ndarray
    fields: np.ndarray


class Encoder:
    """A multi-level SLM shows one hologram throughout, and a binary one its rotations, as in STTM.

    `encode` foretells the light of all the rotations from one pass over the pixels, which leaves
    out their harmonics and crosstalk. `checked` works out each sub-frame's light in full, and
    corrects the forecasts that follow.
    """

    def __init__(
        self,
        laser: Illumination,
        foci: Foci,
        waves: Waves,
        repeats: np.ndarray,
        pulse: Callable[[], None],
    ) -> None:
        """For sub-frames that fill that many time slots each."""
        self._laser, self._foci, self._waves, self._pulse = laser, foci, waves, pulse
        device, self._panel = laser.channel.device, laser.channel.panel
        self._unit = laser.whole_field * laser.first_order
        self._shares = repeats / repeats.sum() if device.binary else np.ones(1)
        self._turns = np.exp(1j * rotations(device, len(self._shares)))
        if device.binary:
            self._sectors = 2 * len(repeats)
            turned = np.outer(self._turns, np.exp(1j * sector_centers(self._sectors)))
            levels: np.ndarray = turned.real < 0
        else:
            self._sectors, levels = FINE_SECTORS, np.arange(len(device.phases))[None]
        self.levels = levels.astype(np.uint8)
        """Each sub-frame's level for each value of a pattern. One row stands for all."""
        self.single = len(self._shares) == 1
        """One hologram is shown throughout."""
        self.exact = self.single and (not self._panel.has_crosstalk or laser.correction is None)
        """Its forecasts need no check."""
        self.flips = device.binary and len(repeats) == 1
        self.response = laser.response(foci.offsets)
        self.corrections = np.ones(len(foci.offsets))
        """The spots' amplitudes at the last check, over their forecast."""

    def encode(self, weights: np.ndarray, spare: float = 0) -> SpotTrial:
        """Quantize the sum of the spots' waves and the spare light's, of about unit norm."""
        return self._forecast(self.pattern(weights, spare))

    def pattern(self, weights: np.ndarray, spare: float) -> np.ndarray:
        return self._waves.pattern(weights, spare, self._sectors)

    def checked(self, trial: SpotTrial) -> SpotTrial:
        """`trial` is a forecast since the last check."""
        # The kernels' crosstalk differs from the light model's where a correction is steep. One
        # hologram can afford the model itself.
        waves = self._waves.plain if self.single else self._waves
        fields = np.array([self._fields(waves, trial.pattern, levels) for levels in self.levels])
        amplitudes = np.sqrt(self._shares @ abs(fields / self._unit) ** 2)
        ratios = amplitudes / np.maximum(abs(trial.fields), 1e-12)
        self.corrections = (self.corrections * ratios).clip(0.05, 20)
        return SpotTrial(trial.pattern, amplitudes * np.exp(1j * np.angle(trial.fields)))

    def flipped(
        self, trial: SpotTrial, change: np.ndarray, random: np.random.Generator
    ) -> SpotTrial:
        """In a single binary sub-frame, invert many pixels to add `change` to the fields."""
        chosen = self._flipper.at_random(self._signs(trial), self._in_pixels(change), random)
        return self._inverted(trial, chosen)

    def picked(self, trial: SpotTrial, shortfalls: np.ndarray) -> SpotTrial:
        """The same for what the amplitudes lack, with pixels that are picked one by one."""
        turns, lacks = np.exp(1j * np.angle(trial.fields)), self._in_pixels(shortfalls)
        return self._inverted(trial, self._flipper.one_by_one(self._signs(trial), lacks, turns))

    def _signs(self, trial: SpotTrial) -> np.ndarray:
        return (np.float32(1) - 2 * self.levels[0]).take(trial.pattern)

    def _in_pixels(self, fields: np.ndarray) -> np.ndarray:
        return fields * (2 / np.pi * self._laser.whole_field) / self.response

    def _inverted(self, trial: SpotTrial, pixels: np.ndarray) -> SpotTrial:
        pattern = trial.pattern.copy()
        pattern.ravel()[pixels] ^= 1
        return self._forecast(pattern)

    def _forecast(self, pattern: np.ndarray) -> SpotTrial:
        if self.single:
            fields = self._fields(self._waves, pattern, self.levels[0])
            return SpotTrial(pattern, fields * self.corrections / self._unit)
        swings = self._panel.transmissions[self.levels] - self._panel.transmissions.mean()
        first = self._waves.fields(pattern, self._turns.conj() @ swings / len(swings))
        powers = self._shares @ abs(np.outer(self._turns, first) + self._steady) ** 2
        fields = np.sqrt(powers) * np.exp(1j * np.angle(first))
        return SpotTrial(pattern, fields * self.response * self.corrections / self._unit)

    def traced(self, pattern: np.ndarray) -> Traced:
        """For a multi-level SLM with crosstalk, in the units of a trial."""
        fields, gradient = self._waves.traced(pattern)
        fields = fields * self.corrections / self._unit
        return Traced(fields, lambda weights: gradient(weights / np.conj(self._unit)))

    def _fields(self, waves: Waves, pattern: np.ndarray, levels: np.ndarray) -> np.ndarray:
        if self._panel.has_crosstalk:
            return waves.traced(levels.take(pattern)).fields
        return waves.fields(pattern, self._panel.transmissions[levels])

    @cached_property
    def _steady(self) -> np.ndarray | float:
        """What the spots get whatever is shown, from a DMD or from levels that do not cancel."""
        middle = self._panel.transmissions.mean(keepdims=True)
        if abs(middle) < 1e-6:
            return 0.0
        return self._waves.fields(np.zeros(self._laser.light.shape, np.uint8), middle)

    @cached_property
    def _flipper(self) -> Flipper:
        return Flipper(self._laser.light, self._laser.beyond_lens(self._foci), self._pulse)
