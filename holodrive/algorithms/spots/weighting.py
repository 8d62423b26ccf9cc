"""Finding the weights that give each spot the light that was asked for."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from holodrive.algorithms.spots.crowding import Crowding
from holodrive.algorithms.spots.encoder import Encoder, SpotTrial


class Effort(NamedTuple):
    """Stop at this accuracy, or after this many steps."""

    accuracy: float
    steps: int
    checks: int = 0
    """Rounds of those steps that each end with a check of the forecast."""
    ascents: int = 0
    """Steps that win back light from a multi-level SLM's crosstalk."""


AT_REST = Effort(0.998, 40, checks=8, ascents=20)
MOVING = Effort(0.97, 8)
MOVING_POWERS = Effort(0.99, 24, ascents=20)

FREE_STEPS = 3
"""Gerchberg-Saxton steps that choose the phases of new spots. A regular grid gains most."""
WEIGHT_STEPS = 5
"""Steps before single pixels are turned to, and before a failure counts."""
PATIENCE = 3
"""Steps in a row that may fail to better the error by a twentieth."""

_WORTH_PICKING = 0.995
_GAIN = 0.8
_HISTORY = 5
_NORMS = np.linspace(0, 1, 33)
_YIELDS = _NORMS * (0.5 + 0.386 * _NORMS**1.5)
"""About the norm of many spots' fields, by that of their weights. Only the first step uses it."""


def uniformity(ratios: np.ndarray) -> float:
    """1 − (max − min)/(max + min), of the powers got over the powers asked for."""
    return float(2 * ratios.min() / (ratios.max() + ratios.min())) if ratios.any() else 0.0


class Weighting:
    """One set of spots on its way to the `wanted` amplitudes. `best` is the best trial so far.

    Every step judges the quantized sub-frames themselves, so ghosts and noise that fall on a spot
    are allowed for. The amplitudes are relative, and the weights have unit norm. If they are
    `absolute`, the norm is less, and the spare light's weight makes up the rest.
    """

    def __init__(
        self,
        encoder: Encoder,
        crowding: Crowding,
        wanted: np.ndarray,
        absolute: bool,
        gains: np.ndarray,
    ) -> None:
        """`gains` are a start: the last set's, or any phasors."""
        self._encoder, self._crowding, self._absolute = encoder, crowding, absolute
        self.wanted, self._judged = wanted.copy(), crowding.judged.copy()
        # A spot on another's twin shares its light. A power must then not be exceeded.
        spot, other = crowding.twins.within(0.5).T
        if absolute:
            self.wanted[spot] = np.minimum(wanted[spot], wanted[other])
        else:
            self._judged[spot] = self._judged[other] = False
        needed = np.linalg.norm(wanted / encoder.response)
        self._boost = np.linalg.norm(wanted) / needed / encoder.response
        norm = np.interp(needed, _YIELDS, _NORMS) if absolute else 1
        self._plain = wanted * norm / np.linalg.norm(wanted)
        self._weights = self._bounded(crowding.aligned(gains * self._plain))
        self._held = np.zeros(len(wanted), complex)
        self.best: SpotTrial

    @property
    def gains(self) -> np.ndarray:
        return self._weights / self._plain

    @property
    def saturated(self) -> bool:
        """No light is spare."""
        return bool(np.linalg.norm(self._weights) > 0.98)

    @property
    def accuracy(self) -> float:
        return self.accuracy_of(self.best)

    def ratios(self, trial: SpotTrial) -> np.ndarray:
        """The powers got over those wanted, for the spots whose powers can be set."""
        return abs(trial.fields[self._judged] / self.wanted[self._judged]) ** 2

    def accuracy_of(self, trial: SpotTrial) -> float:
        """The uniformity, or 1 less the worst error of an absolute power."""
        if not len(ratios := self.ratios(trial)):
            return 1.0
        return 1 - abs(ratios - 1).max() if self._absolute else uniformity(ratios)

    def enough(self, trial: SpotTrial) -> bool:
        """The spots need no more light in all."""
        return self._absolute and bool(np.linalg.norm(trial.fields) > np.linalg.norm(self.wanted))

    def lacks(self, trial: SpotTrial) -> np.ndarray:
        """The factor by which each amplitude falls short of its part of the light."""
        shortfalls = self._shortfalls(trial.fields, False)
        return (1 + shortfalls / np.maximum(abs(trial.fields), 1e-9)).clip(0.25, 4)

    def aimed(self, fields: np.ndarray) -> np.ndarray:
        """The waves that give those fields, once neighbors have added their light."""
        return self._crowding.separated(fields)

    def choose_phases(self, free: np.ndarray) -> None:
        """Let those spots take the phases that the hologram gives them, which gains light."""
        norm = np.linalg.norm(self._weights)
        weights = self._weights / norm
        for _ in range(FREE_STEPS):
            trial = self._encode(weights)
            phases = np.angle(np.where(free, trial.fields, weights))
            weights = abs(weights) * np.sqrt(self.lacks(trial)) * np.exp(1j * phases)
            weights /= np.linalg.norm(weights)
        # Beside much spare light, each field follows its own weight alone.
        sizes = abs(weights) if self.saturated else abs(self._weights)
        self._weights = sizes * np.exp(1j * np.angle(weights))

    def hold_phases(self, phasors: np.ndarray) -> None:
        """Steer the spots to these unit phasors. Those with 0, and merging spots, are left free."""
        self._held = phasors * ~self._crowding.merged

    def even_out(
        self, effort: Effort, random: np.random.Generator, progress: Callable[[float], None]
    ) -> None:
        self.best = self._encode(self._weights)
        self._correct(effort, random, progress)
        rounds: list[tuple[float, SpotTrial, np.ndarray]] = []
        for done in range(0 if self._encoder.exact else effort.checks):
            if done:
                self._correct(effort, random, progress)
            foretold, self.best = self.error(self.best), self._encoder.checked(self.best)
            rounds.append((self.error(self.best), self.best, self._weights))
            stalled = done > 1 and rounds[-1][0] > 0.9 * min(one[0] for one in rounds[:-1])
            confirmed = rounds[-1][0] < 1.1 * foretold
            if self.accuracy >= effort.accuracy or stalled or confirmed:
                break
        if rounds:
            _, self.best, self._weights = min(rounds, key=lambda one: one[0])

    def _correct(
        self, effort: Effort, random: np.random.Generator, progress: Callable[[float], None]
    ) -> None:
        """Correct the weights, and in a single binary sub-frame go on to single pixels."""
        encoder, weights, trial = self._encoder, self._weights, self.best
        history: list[tuple[np.ndarray, np.ndarray]] = []
        # A forecast that will be checked must leave room for its own error.
        goal = (1 + effort.accuracy) / 2 if effort.checks and not encoder.exact else effort.accuracy
        failures, picks = 0, False
        for step in range(effort.steps):
            if self.accuracy >= goal or failures >= PATIENCE:
                return
            progress(step / effort.steps)
            flips = encoder.flips and step >= WEIGHT_STEPS and self._nearly_there()
            picks = flips and (picks or (failures > 0 and self.accuracy < _WORTH_PICKING))
            if picks:
                shortfalls = self._shortfalls(self.best.fields, self._absolute)
                weights, trial = self._weights, encoder.picked(self.best, shortfalls)
            elif flips:
                change = self.aimed(self.residual(self.best))
                weights, trial = self._weights, encoder.flipped(self.best, change, random)
            else:
                scale = np.linalg.norm(weights) / (np.linalg.norm(trial.fields) or 1)
                history = [*history[-_HISTORY:], (weights, self.residual(trial) * scale)]
                weights = self._bounded(_extrapolated(history))
                trial = self._encode(weights)
            error, least = self.error(trial), self.error(self.best)
            failures = 0 if error < 0.95 * least or step < WEIGHT_STEPS else failures + 1
            if error < least:
                self.best, self._weights = trial, weights
            elif picks:
                return  # The same pixels would be picked again.

    def _nearly_there(self) -> bool:
        """Single pixels can even out the spots, but not change their total by much."""
        total = np.linalg.norm(self.best.fields) / np.linalg.norm(self.wanted)
        return not self._absolute or bool(abs(total - 1) < 0.01)

    def _bounded(self, weights: np.ndarray) -> np.ndarray:
        norm = float(np.linalg.norm(weights))
        return weights / (max(norm, 1) if self._absolute else norm)

    def _encode(self, weights: np.ndarray) -> SpotTrial:
        spare = max(1 - np.linalg.norm(weights) ** 2, 0) ** 0.5 if self._absolute else 0
        return self._encoder.encode(self.aimed(weights) * self._boost, float(spare))

    def _shortfalls(self, fields: np.ndarray, absolute: bool) -> np.ndarray:
        """What each amplitude lacks. Relative ones are taken at the brightness that fits best."""
        got, wanted = abs(fields), self.wanted * self._judged
        brightness = 1 if absolute else got @ wanted / (wanted @ wanted or 1)
        return (brightness * wanted - got) * self._judged

    def residual(self, trial: SpotTrial) -> np.ndarray:
        """The least change of the fields that would mend them. Free spots keep their phases."""
        fields = trial.fields
        turns = np.angle(self._held * fields.conj()) * abs(self._held)
        change = self._shortfalls(fields, self._absolute) + 1j * turns * abs(fields) * self._judged
        return change * np.exp(1j * np.angle(fields))

    def error(self, trial: SpotTrial) -> float:
        """Mostly the worst spots' relative errors. Spots too faint to be met count for less."""
        shortfalls, wanted = self._shortfalls(trial.fields, self._absolute), self.wanted
        if self._absolute:
            return float(np.linalg.norm(shortfalls / np.maximum(wanted, 1e-3), 6))
        scales = np.maximum(wanted, 0.1 * len(wanted) ** -0.5)
        return float(np.linalg.norm(shortfalls / scales, 6) / (np.linalg.norm(trial.fields) or 1))


def _extrapolated(history: list[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
    """Anderson acceleration: a step from the blend of past weights with the least residual."""
    weights, residuals = (np.array(side) for side in zip(*history, strict=True))
    moves, changes = np.diff(weights, axis=0), np.diff(residuals, axis=0)
    products = np.einsum("in,jn->ij", changes.conj(), changes).real
    products += np.diag(1e-3 * products.diagonal() + 1e-20)
    blend = np.linalg.solve(products, np.einsum("in,n", changes.conj(), residuals[-1]).real)
    step = _GAIN * residuals[-1] - np.einsum("i,in", blend, _GAIN * changes + moves)
    # A spot that cannot be met must not take the others' light with it.
    longest = 0.5 * np.linalg.norm(weights[-1])
    return weights[-1] + step * min(1, longest / (np.linalg.norm(step) or 1))
