"""Spots that share their light: with a neighbor, with another's twin, or with the zero order."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import scipy

from holodrive.algorithms.spots.foci import Foci
from holodrive.algorithms.spots.illumination import Illumination

_NEIGHBOR = 2.0
_LARGEST_CLUSTER = 32
_MERGED = 0.5
"""The coupling of two spots 0.6 of their size apart."""
_DEAREST_PAIR = 0.05
"""The share of the light that may go to keeping two spots at different intensities."""


class Pairs(NamedTuple):
    spots: np.ndarray
    """(K, 2) indices."""
    gaps: np.ndarray

    def within(self, reach: float) -> np.ndarray:
        return self.spots[self.gaps < reach - 1e-6]


class Overlaps(NamedTuple):
    """Gaps are in units of a spot's own size, and defocus adds to them."""

    neighbors: Pairs
    twins: Pairs
    zero_order: np.ndarray
    """Each spot's gap to it."""

    @classmethod
    def of(cls, laser: Illumination, foci: Foci, reach: float) -> Self:
        """Each spot lists its nearest few only."""
        # A spot that is blurred over four times its size counts as that size away.
        depths = (foci.blur_px / laser.spot_px**2).mean(axis=1) / 4
        points = np.column_stack([foci.offsets / laser.spot_px, depths])
        tree = scipy.spatial.KDTree(points)

        def near(places: np.ndarray, ranks: range) -> Pairs:
            gaps, others = tree.query(places, ranks, distance_upper_bound=reach)
            found = np.isfinite(gaps)
            return Pairs(np.column_stack([found.nonzero()[0], others[found]]), gaps[found])

        neighbors = near(points, range(1, 6))
        distinct = neighbors.spots[:, 0] != neighbors.spots[:, 1]
        twins = Pairs(np.empty((0, 2), int), np.empty(0))
        one_sided = (points.min(axis=0) > reach).any() or (points.max(axis=0) < -reach).any()
        if laser.channel.device.binary and not one_sided:
            twins = near(-points, range(1, 2))
        zero_order = np.linalg.norm(points, axis=1)
        return cls(Pairs(*(one[distinct] for one in neighbors)), twins, zero_order)


class _Clusters(NamedTuple):
    """K clusters of m spots each."""

    members: np.ndarray
    coupling: np.ndarray
    """(K, m, m): the field at each member from a wave aimed at each."""
    inverse: np.ndarray


@dataclass(frozen=True, eq=False)
class Crowding:
    clusters: list[_Clusters]
    judged: np.ndarray
    """(N,) bool: the spots whose intensities can be set at all."""
    merged: np.ndarray
    """(N,) bool: those that share most of their light with a neighbor."""
    twins: Pairs
    """Spots that get some of another's twin."""

    @classmethod
    def of(cls, laser: Illumination, foci: Foci, wanted: np.ndarray) -> Self:
        """`wanted` is the spots' amplitudes."""
        overlaps, wanted = Overlaps.of(laser, foci, _NEIGHBOR), wanted / np.linalg.norm(wanted)
        judged, merged = np.ones(len(wanted), bool), np.zeros(len(wanted), bool)
        clusters = []
        for members in _clustered(overlaps.neighbors.within(_NEIGHBOR), len(wanted)):
            coupling, own = _coupling(laser, foci, members), wanted[members]
            # Nearly equal waves must nearly cancel to make unequal spots, and that takes light.
            steps, likeness = own[:, None] - own[..., None], abs(coupling)
            dear = steps**2 / 2 > _DEAREST_PAIR * (1 - likeness) + 1e-6
            judged[members] = ~(dear & (likeness > _MERGED)).any(axis=1)
            merged[members] = (likeness > _MERGED).sum(axis=1) > 1
            damping = np.where(judged[members], 0.003, 1.0)[:, None] * np.eye(members.shape[1])
            clusters.append(_Clusters(members, coupling, np.linalg.inv(coupling + damping)))
        return cls(clusters, judged, merged, overlaps.twins)

    def separated(self, fields: np.ndarray) -> np.ndarray:
        """The weights that give those fields, once neighbors have added their light."""
        weights = fields.copy()
        for members, _, inverse in self.clusters:
            weights[members] = np.einsum("kij,kj->ki", inverse, fields[members])
        return weights

    def aligned(self, fields: np.ndarray) -> np.ndarray:
        """Merging spots take a common phase. Out of phase, they would dim all the others."""
        fields = fields.copy()
        for members, coupling, _ in self.clusters:
            strong, own = coupling * (abs(coupling) > _MERGED), fields[members]
            for _ in range(3):
                own = abs(own) * np.exp(1j * np.angle(np.einsum("kij,kj->ki", strong, own)))
            fields[members] = own
        return fields


def _clustered(pairs: np.ndarray, count: int) -> list[np.ndarray]:
    """For each size m of cluster, the (K, m) spots that the pairs link."""
    if not len(pairs):
        return []
    links = scipy.sparse.coo_array((np.ones(len(pairs)), tuple(pairs.T)), (count, count))
    labels = scipy.sparse.csgraph.connected_components(links, directed=False)[1]
    order = np.argsort(labels, kind="stable")
    sizes = np.bincount(labels)[labels[order]]
    kept = [size for size in np.unique(sizes) if 1 < size <= _LARGEST_CLUSTER]
    return [order[sizes == size].reshape(-1, size) for size in kept]


def _coupling(laser: Illumination, foci: Foci, members: np.ndarray) -> np.ndarray:
    """Exact for a beam that is a row times a column, and near enough for others."""
    coupling, picked = np.ones((1, 1, 1), complex), foci.picked(members.ravel())
    for axis, (places, shares) in enumerate(laser.profiles):
        waves = picked.along(axis, places).T.reshape(*members.shape, -1)
        coupling = coupling * np.einsum("kip,kjp->kij", waves * shares, waves.conj())
    return coupling
