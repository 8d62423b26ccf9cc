"""Finding the weights that give each spot the light that was asked for."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from holodrive.algorithms.spots.crowding import Crowding
from holodrive.algorithms.spots.encoders import Encoder, SignEncoder, Trial


class Effort(NamedTuple):
    """Stop at this uniformity, or after this many steps."""

    uniformity: float
    steps: int


AT_REST = Effort(0.998, 40)
MOVING = Effort(0.97, 8)

FREE_STEPS = 3
"""Gerchberg-Saxton steps that choose the phases of new spots. A regular grid gains most."""
WEIGHT_STEPS = 5
"""Steps before single pixels are turned to, and before a failure counts."""
PATIENCE = 3
"""Steps in a row that may fail to better the error by a twentieth."""

_GAIN = 0.8
_HISTORY = 5


def uniformity(ratios: np.ndarray) -> float:
    """1 − (max − min)/(max + min), of the powers got over the powers asked for."""
    return float(2 * ratios.min() / (ratios.max() + ratios.min())) if ratios.any() else 0.0


class Weighting:
    """One set of spots on its way to even. `wanted` is their amplitudes, of unit norm.

    Every step judges the quantized sub-frames themselves, so ghosts and noise that fall on a spot
    are allowed for. `best` is the best trial so far.
    """

    def __init__(
        self, encoder: Encoder, crowding: Crowding, wanted: np.ndarray, gains: np.ndarray
    ) -> None:
        self._encoder, self._crowding, self._wanted = encoder, crowding, wanted
        self._weights = crowding.aligned(gains * wanted)
        self._weights /= np.linalg.norm(self._weights)
        self.best = self._encode(self._weights)
        self._held = np.zeros(len(wanted), complex)

    @property
    def gains(self) -> np.ndarray:
        """The complex weights over the wanted amplitudes: a start for the next set."""
        return self._weights / self._wanted

    @property
    def uniformity(self) -> float:
        judged = self._crowding.judged
        ratios = abs(self.best.fields[judged]) / self._wanted[judged]
        return uniformity(ratios**2) if judged.any() else 1.0

    def choose_phases(self, free: np.ndarray) -> None:
        """Let those spots take the phases that the hologram gives them, which gains light."""
        for _ in range(FREE_STEPS):
            ratios = 1 + self._shortfalls(self.best) / np.maximum(abs(self.best.fields), 1e-9)
            phases = np.angle(np.where(free, self.best.fields, self._weights))
            weights = abs(self._weights) * np.sqrt(ratios.clip(0.25, 4)) * np.exp(1j * phases)
            self._weights = weights / np.linalg.norm(weights)
            self.best = self._encode(self._weights)

    def hold_phases(self, phasors: np.ndarray) -> None:
        """Steer the spots to these unit phasors. Those with 0, and merging spots, are left free."""
        self._held = phasors * ~self._crowding.merged

    def even_out(
        self, effort: Effort, random: np.random.Generator, progress: Callable[[float], None]
    ) -> None:
        """Correct the weights, and in a single binary sub-frame go on to single pixels."""
        encoder, weights, trial = self._encoder, self._weights, self.best
        history: list[tuple[np.ndarray, np.ndarray]] = []
        failures = 0
        for step in range(effort.steps):
            if self.uniformity >= effort.uniformity or failures >= PATIENCE:
                return
            progress(step / effort.steps)
            if isinstance(encoder, SignEncoder) and step >= WEIGHT_STEPS:
                change = self._crowding.separated(self._residual(self.best))
                trial = encoder.flipped(self.best, change, random)
            else:
                residual = self._residual(trial) / (np.linalg.norm(trial.fields) or 1)
                history = [*history[-_HISTORY:], (weights, residual)]
                weights = _extrapolated(history)
                trial = self._encode(weights)
            error, least = self._error(trial), self._error(self.best)
            failures = 0 if error < 0.95 * least or step < WEIGHT_STEPS else failures + 1
            if error < least:
                self.best, self._weights = trial, weights

    def _encode(self, weights: np.ndarray) -> Trial:
        return self._encoder.encode(self._crowding.separated(weights))

    def _shortfalls(self, trial: Trial) -> np.ndarray:
        """What each amplitude lacks, at the brightness that fits best."""
        got, wanted = abs(trial.fields), self._wanted * self._crowding.judged
        brightness = got @ wanted / (wanted @ wanted or 1)
        return (brightness * wanted - got) * self._crowding.judged

    def _residual(self, trial: Trial) -> np.ndarray:
        """The least change of the fields that would mend them. Free spots keep their phases."""
        turns = np.angle(self._held * trial.fields.conj()) * abs(self._held)
        change = self._shortfalls(trial) + 1j * turns * abs(trial.fields) * self._crowding.judged
        return change * np.exp(1j * np.angle(trial.fields))

    def _error(self, trial: Trial) -> float:
        """Mostly the worst spots' relative errors. Spots too faint to be met count for less."""
        scales = np.maximum(self._wanted, 0.1 * len(self._wanted) ** -0.5)
        size = np.linalg.norm(trial.fields) or 1
        return float(np.linalg.norm(self._shortfalls(trial) / scales, 6) / size)


def _extrapolated(history: list[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
    """Anderson acceleration: a step from the blend of past weights with the least residual."""
    weights, residuals = (np.array(side) for side in zip(*history, strict=True))
    moves, changes = np.diff(weights, axis=0), np.diff(residuals, axis=0)
    products = (changes.conj() @ changes.T).real
    products += np.diag(1e-3 * products.diagonal() + 1e-20)
    blend = np.linalg.solve(products, (changes.conj() @ residuals[-1]).real)
    step = _GAIN * (residuals[-1] - blend @ changes) - blend @ moves
    # A spot that cannot be met must not take the others' light with it.
    return weights[-1] + step * min(1, 0.5 / (np.linalg.norm(step) or 1))
