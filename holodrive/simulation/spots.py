"""How well spots came out: their evenness, their light and the brightest ghost."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from holodrive.algorithms.spots.transform import (
    SpotTransform,
    blur_px,
    distances_mm,
    envelope,
    placed,
)
from holodrive.algorithms.spots.weighting import uniformity
from holodrive.system.channel import Channel
from holodrive.targets.spots import Spots, lit_sets

_CANDIDATES = 6
"""Pixels that are searched for the brightest ghost's peak."""
_AROUND = np.mgrid[-2:3, -2:3].reshape(2, -1).T / 4
_ABOVE_SIDE_LOBES = 4
"""A ghost is at least this many times brighter than the spots' own side lobes could be."""


def spot_figures(
    spots: Spots,
    channel: Channel,
    apertures: Callable[[float | None], Iterable[np.ndarray]],
    field: np.ndarray,
    focus_mm: float | None,
) -> dict[str, float | None]:
    """Each spot is measured at its exact place and its own focus, in its own sub-frames.

    `apertures(focus_mm)` gives the sub-frames' light, weighted by time. `field` is the
    (H, W) intensity on the wall at `focus_mm`, where ghosts are looked for. The efficiency is a
    share of the laser's light, and the ghost is over the mean spot.
    """
    offsets, distances, sets = placed(spots, channel), distances_mm(spots, channel), lit_sets(spots)
    transform = SpotTransform.of(channel, offsets, distances)
    powers = np.zeros(len(spots))
    for turn, aperture in enumerate(apertures(None)):
        own = sets[turn % len(sets)]
        powers[own] += abs(transform.propagate(aperture)[own]) ** 2
    powers *= envelope(channel, offsets)

    wall_mm = np.array([focus_mm or math.inf])
    peaks = powers / (field.size * (2 if channel.lattice.diamond else 1))
    places = _ghost_places(channel, field, offsets, distances, wall_mm, peaks)
    transform = SpotTransform.of(channel, places, wall_mm.repeat(len(places)))
    ghosts = sum(abs(transform.propagate(one)) ** 2 for one in apertures(None))
    ghosts = ghosts * envelope(channel, places)
    mean = powers[spots.intensities > 0].mean()
    return {
        "uniformity": min(uniformity(powers[own] / spots.intensities[own]) for own in sets),
        "efficiency": float(powers.sum() / channel.pupil.aperture(None).sum(dtype=float) ** 2),
        "ghost": float(ghosts.max(initial=0) / mean) if mean else None,
    }


def spot_image(spots: Spots, channel: Channel) -> np.ndarray:
    """(H, W) float32: the spots as asked for, all in focus, with the brightest pixel at 1."""
    offsets, shares = placed(spots, channel), spots.intensities / spots.intensities.max()
    across, down = (np.maximum(1 - gaps, 0) for gaps in _gaps(channel, offsets))
    image = (down * shares.astype(np.float32)) @ across.T
    return image / image.max()


def _ghost_places(
    channel: Channel,
    field: np.ndarray,
    offsets: np.ndarray,
    distances: np.ndarray,
    wall_mm: np.ndarray,
    peaks: np.ndarray,
) -> np.ndarray:
    """Offsets around the brightest pixels that no spot, twin or zero order accounts for."""
    zero_x, zero_y = channel.lattice.zero_order
    blurs, wall = blur_px(channel, distances), blur_px(channel, wall_mm)
    sources = [(offsets, blurs - wall, peaks), (np.zeros((1, 2)), wall, 2 * field[zero_y, zero_x])]
    if channel.device.binary:
        sources.append((-offsets, blurs + wall, peaks))
    side_lobes = np.zeros_like(field)
    for places, blur, peak in sources:
        reaches = zip(_gaps(channel, places), abs(blur).T / 2 + 0.5, strict=True)
        across, down = (np.maximum(np.pi * (gaps - reach), 1) ** -2 for gaps, reach in reaches)
        side_lobes += (down * peak) @ across.T
    stray = np.where(field > _ABOVE_SIDE_LOBES * side_lobes, field, 0).ravel()
    brightest = np.argsort(stray)[-_CANDIDATES:]
    rows, columns = np.unravel_index(brightest[stray[brightest] > 0], field.shape)
    return (np.column_stack([columns - zero_x, rows - zero_y])[:, None] + _AROUND).reshape(-1, 2)


def _gaps(channel: Channel, offsets: np.ndarray) -> list[np.ndarray]:
    """(W, N) and (H, N): from each column and row of the periodic field to each offset."""
    gaps = []
    for length, places in zip(channel.lattice.size, offsets.T.astype(np.float32), strict=True):
        gap = abs(np.arange(length, dtype=np.float32)[:, None] - length // 2 - places)
        gaps.append(np.minimum(gap, abs(length - gap)))
    return gaps
