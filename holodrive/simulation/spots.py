"""How well spots came out: their evenness, their light and the brightest ghost."""

import math

import numpy as np

from holodrive.algorithms.spots.foci import Foci, field_curvatures, placed, sampled, surrounding
from holodrive.algorithms.spots.transform import SpotTransform
from holodrive.algorithms.spots.weighting import uniformity
from holodrive.simulation.replay import Replay
from holodrive.system.channel import Channel
from holodrive.targets.spots import Spots, lit_sets

_CANDIDATES = 6
"""Pixels that are searched for the brightest ghost's peak."""
_AROUND = np.mgrid[-2:3, -2:3].reshape(2, -1).T / 4
_ABOVE_SIDE_LOBES = 4
"""A ghost is at least this many times brighter than the spots' own side lobes could be."""


def look_at_spots(
    spots: Spots, replay: Replay, field: np.ndarray, focus_mm: float | None
) -> dict[str, float | None]:
    """Each spot is measured at its exact place and its own focus, in its own sub-frames.

    `field` is the (H, W) intensity on the wall at `focus_mm`, where ghosts are looked for. The
    efficiency is a share of the laser's light, and the ghost is over the mean spot.
    """
    channel, sets, on = replay.channel, lit_sets(spots), spots.intensities > 0
    foci, falloff = _as_met(Foci.of(spots, channel), replay), replay.falloff(surrounding(channel))
    transforms = [SpotTransform(channel.lattice.shape, foci.picked(own)) for own in sets]
    powers, vergence = np.zeros(len(spots)), 1 / (focus_mm or math.inf)
    for turn, aperture in enumerate(replay.apertures(None)):
        powers[sets[turn % len(sets)]] += abs(transforms[turn % len(sets)].propagate(aperture)) ** 2
    powers *= sampled(channel, falloff, foci.offsets)
    shares = powers / channel.pupil.aperture(None).sum(dtype=float) ** 2
    figures: dict[str, float | None] = {"efficiency": float(shares.sum())}
    if not powers.any():
        return figures | {"uniformity": None, "ghost": None}

    peaks = powers / (field.size * (2 if channel.lattice.diamond else 1))
    places = _ghost_places(channel, field, foci, vergence, peaks)
    ghost_foci = _as_met(Foci.at(channel, places, vergence), replay)
    transform = SpotTransform(channel.lattice.shape, ghost_foci)
    ghosts = sum(abs(transform.propagate(one)) ** 2 for one in replay.apertures(None))
    ghosts = ghosts * sampled(channel, falloff, places)
    ratios = [powers[own] / spots.intensities[own] for own in sets if len(own)]
    figures["uniformity"] = min(map(uniformity, ratios))
    figures["ghost"] = float(ghosts.max(initial=0) / powers[on].mean())
    if spots.powers is not None:
        figures["power_error"] = float(abs(shares[on] / spots.powers[on] - 1).max())
    return figures


def spot_image(spots: Spots, channel: Channel) -> np.ndarray:
    """(H, W) float32: the spots as asked for, all in focus, with the brightest pixel at 1."""
    offsets, shares = placed(spots, channel), spots.intensities / (spots.intensities.max() or 1)
    across, down = (np.maximum(1 - gaps, 0) for gaps in _gaps(channel, offsets))
    image = (down * shares.astype(np.float32)) @ across.T
    return image / (image.max() or 1)


def _as_met(foci: Foci, replay: Replay) -> Foci:
    """Other optics have a focus and astigmatism of their own at each place."""
    if replay.through is None:
        return foci
    known = field_curvatures(replay.channel, foci.offsets)
    true = replay.through.curvatures(replay.channel, foci.offsets)
    return Foci(foci.offsets, foci.curvatures - known + true)


def _ghost_places(
    channel: Channel, field: np.ndarray, foci: Foci, vergence: float, peaks: np.ndarray
) -> np.ndarray:
    """Offsets around the brightest pixels that no spot, twin or zero order accounts for."""
    (zero_x, zero_y), center = channel.lattice.zero_order, np.zeros((1, 2))
    offsets, blurs, wall = foci.offsets, foci.blur_px, Foci.at(channel, center, vergence).blur_px
    sources = [(offsets, blurs - wall, peaks), (center, wall, 2 * field[zero_y, zero_x])]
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
