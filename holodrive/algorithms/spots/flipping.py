"""Finishing a single binary sub-frame by inverting the pixels that help most.

New weights invert whichever pixels lie near a threshold. These do more each, so fewer are needed,
and they add less noise. Fields are in units of one fully lit pixel's swing.
"""

from collections.abc import Callable

import numpy as np

from holodrive.algorithms.spots.foci import Foci, centered
from holodrive.algorithms.spots.transform import SpotTransform
from holodrive.optics.wavefronts import phasors

_CANDIDATES, _MOST_PRODUCTS, _MOST_PICKS = 2048, 2**20, 200


class Flipper:
    """Its methods take each pixel's sign, and give the flat indices of those to invert."""

    def __init__(self, light: np.ndarray, foci: Foci, pulse: Callable[[], None]) -> None:
        self._light, self._foci, self._pulse = light, foci, pulse
        self._transform = SpotTransform(light.shape, foci, pulse)

    def at_random(
        self, signs: np.ndarray, change: np.ndarray, random: np.random.Generator
    ) -> np.ndarray:
        """Many at once, which add about `change` to the fields."""
        benefits = self._benefits(signs, change)
        # Below this, the noise that a pixel adds to all the spots outweighs what it mends.
        least = max(float(np.linalg.norm(change)) / 2**0.5, 0.5 * len(change))
        pixels = np.flatnonzero(benefits > least)
        excess = benefits[pixels] - least
        # Inverting a pixel adds twice its benefit to the fields' product with `change`.
        scale = 0.9 * np.vdot(change, change).real / max(2 * float(excess @ benefits[pixels]), 1)
        return pixels[random.random(len(pixels)) < scale * excess]

    def one_by_one(self, signs: np.ndarray, lacks: np.ndarray, turns: np.ndarray) -> np.ndarray:
        """Each the best for what the amplitudes still lack. `turns` are the fields' unit phasors.

        This is slower, and goes on where one pixel matters: with many spots, or a small beam.
        """
        light = self._light.ravel()
        promise = self._benefits(signs, lacks * turns) - abs(light) ** 2 * (len(lacks) / 2)
        promise[light == 0] = -np.inf
        count = min(_CANDIDATES, _MOST_PRODUCTS // len(lacks), int(np.count_nonzero(light)))
        pixels = np.argpartition(promise, -count)[-count:]
        rows, columns = np.unravel_index(pixels, signs.shape)
        t, s = centered(len(signs))[rows], centered(signs.shape[1])[columns]
        waves = self._foci.along(0, s) * self._foci.along(1, t) * turns.conj().astype(np.complex64)
        if self._foci.curvatures[:, 2].any():
            waves *= phasors(-np.outer(s * t, self._foci.curvatures[:, 2]))
        effects = (waves * (-2 * signs.ravel()[pixels] * light[pixels])[:, None]).real.copy()
        costs, lacks = (effects**2).sum(axis=1) / 2, lacks.astype(np.float32)
        inverted = np.zeros(count, bool)
        for _ in range(_MOST_PICKS):
            self._pulse()
            gains = np.einsum("kn,n->k", effects, lacks) - costs
            if gains[best := gains.argmax()] <= 0:
                break
            lacks -= effects[best]
            effects[best], inverted[best] = -effects[best], not inverted[best]
        return pixels[inverted]

    def _benefits(self, signs: np.ndarray, change: np.ndarray) -> np.ndarray:
        if np.iscomplexobj(self._light):
            gains = (self._transform.propagate_adjoint(change) * self._light.conj()).real
        else:
            gains = self._transform.propagate_adjoint(change, real=True) * self._light
        return (gains * -signs).ravel()
