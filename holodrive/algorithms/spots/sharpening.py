"""Winning back light from crosstalk, by moving each pixel's phase on a multi-level SLM.

Crosstalk flattens gratings and smears their wraps. Steeper steps undo part of that, as far as the
panel's span allows.
"""

from collections.abc import Callable

import numpy as np

from holodrive.algorithms.spots.encoder import Encoder, SpotTrial
from holodrive.algorithms.spots.illumination import Illumination
from holodrive.algorithms.spots.weighting import PATIENCE, Effort, Weighting

_STEP_RADIANS, _MOMENTUM = 0.18, 0.7
_TABLE = 4096


def sharpen(
    laser: Illumination,
    encoder: Encoder,
    weighting: Weighting,
    effort: Effort,
    progress: Callable[[float], None],
) -> None:
    """Raise the spots' light by steps of gradient ascent, and then even it out.

    The spots keep their phases. `weighting.best` is replaced, unless it is the evener.
    """
    panel, ascents = laser.channel.panel, effort.ascents
    (low, high), start = panel.span, weighting.best
    nearest = panel.levels_at(low + (high - low) * (np.arange(_TABLE) + 0.5) / _TABLE)
    beam = abs(laser.light)
    evenly = laser.whole_field / np.maximum(beam, 0.2 * beam.max())
    phases = panel.phases.astype(np.float32).take(start.pattern)

    def move(step: np.ndarray) -> tuple[SpotTrial, Callable[[np.ndarray], np.ndarray]]:
        np.clip(phases + step, low, high, out=phases)
        places = ((phases - np.float32(low)) * np.float32(_TABLE / (high - low))).astype(np.int16)
        pattern = nearest.take(places, mode="clip")
        fields, gradient = encoder.traced(pattern)
        return SpotTrial(pattern, fields), lambda change: gradient(weighting.aimed(change)) * evenly

    step, pulls = np.zeros_like(phases), weighting.wanted / encoder.response
    trial, gradient = move(step)
    turns = np.exp(1j * np.angle(start.fields))
    for done in range(ascents):
        if weighting.enough(trial):
            break
        progress(done / (ascents + effort.steps))
        # A spot's pull grows while it is dim. Pulling harder for the moment damps the swings.
        lack = weighting.lacks(trial)
        pulls = pulls * lack
        direction = gradient(pulls * lack**3 * turns)
        size = _STEP_RADIANS * min(1, 2 - 2 * done / ascents)
        step *= _MOMENTUM
        step += direction * np.float32(size / (direction[::7].std() or 1))
        trial, gradient = move(step)

    trial = encoder.checked(trial) if effort.checks and not encoder.exact else trial
    gain, best, failures = 2.0, trial, 0
    for done in range(effort.steps):
        if weighting.accuracy_of(best) >= effort.accuracy or failures > PATIENCE:
            break
        progress((ascents + done) / (ascents + effort.steps))
        before = weighting.residual(trial)
        trial, gradient = move(gradient(gain * before / encoder.response))
        mended = np.vdot(before, before - weighting.residual(trial)).real
        gain *= np.clip(0.8 * np.vdot(before, before).real / max(mended, 1e-30), 0.5, 1.5)
        failures = 0 if weighting.error(trial) < 0.95 * weighting.error(best) else failures + 1
        best = min(best, trial, key=weighting.error)
    if weighting.accuracy_of(best) >= min(weighting.accuracy, effort.accuracy, 0.98):
        weighting.best = best
