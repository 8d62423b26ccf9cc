"""Spots that share their light: with a neighbor, with another's twin, or with the zero order."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import scipy

from holodrive.algorithms.spots.transform import SpotTransform, blur_px
from holodrive.system.channel import Channel

RESOLVED_PX = 1.0
"""A spot's first dark ring lies one replay pixel from its center."""

_NEIGHBOR_PX = 2.0
_LARGEST_CLUSTER = 32
_MERGED = 0.5
"""The coupling of two spots 0.6 pixels apart."""
_DEAREST_PAIR = 0.05
"""The share of the light that may go to keeping two spots at different intensities."""


class Overlaps(NamedTuple):
    """Each row of `neighbors` and `twins` is two spots' indices."""

    neighbors: np.ndarray
    twins: np.ndarray
    zero_order: np.ndarray

    @classmethod
    def of(
        cls, channel: Channel, offsets: np.ndarray, distances_mm: np.ndarray, reach_px: float
    ) -> Self:
        """Within `reach_px`, to which defocus adds. Each spot lists its nearest few only."""
        # A spot that is blurred over four pixels counts as one pixel away.
        points = np.column_stack([offsets, blur_px(channel, distances_mm).mean(axis=1) / 4])
        tree, reach = scipy.spatial.KDTree(points), reach_px - 1e-6

        def near(places: np.ndarray, most: int) -> np.ndarray:
            distances, others = tree.query(places, range(1, most + 1), distance_upper_bound=reach)
            found = np.isfinite(distances)
            return np.column_stack([found.nonzero()[0], others[found]])

        neighbors = near(points, 5)
        twins = near(-points, 1) if channel.device.binary else neighbors[:0]
        zero_order = np.flatnonzero(np.linalg.norm(points, axis=1) < reach)
        return cls(neighbors[neighbors[:, 0] != neighbors[:, 1]], twins, zero_order)


class _Cluster(NamedTuple):
    members: np.ndarray
    coupling: np.ndarray
    """The field at each member from a wave aimed at each."""
    inverse: np.ndarray


@dataclass(frozen=True, eq=False)
class Crowding:
    clusters: list[_Cluster]
    judged: np.ndarray
    """(N,) bool: the spots whose intensities can be set at all."""
    merged: np.ndarray
    """(N,) bool: those that share most of their light with a neighbor."""

    @classmethod
    def of(
        cls,
        channel: Channel,
        offsets: np.ndarray,
        distances_mm: np.ndarray,
        transform: SpotTransform,
        wanted: np.ndarray,
    ) -> Self:
        hopeless = Overlaps.of(channel, offsets, distances_mm, RESOLVED_PX / 2)
        judged, merged = np.ones(len(wanted), bool), np.zeros(len(wanted), bool)
        judged[hopeless.twins.ravel()] = False
        pairs = Overlaps.of(channel, offsets, distances_mm, _NEIGHBOR_PX).neighbors
        links = scipy.sparse.coo_array((np.ones(len(pairs)), tuple(pairs.T)), (len(wanted),) * 2)
        labels = scipy.sparse.csgraph.connected_components(links, directed=False)[1]
        sizes, profiles, clusters = np.bincount(labels), _beam_profiles(channel), []
        for label in np.flatnonzero((sizes > 1) & (sizes <= _LARGEST_CLUSTER)):
            members = np.flatnonzero(labels == label)
            coupling = _coupling(transform, profiles, members)
            # Nearly equal waves must nearly cancel to make unequal spots, and that takes light.
            steps, likeness = np.subtract.outer(wanted[members], wanted[members]), abs(coupling)
            dear = steps**2 / 2 > _DEAREST_PAIR * (1 - likeness) + 1e-6
            judged[members[(dear & (likeness > _MERGED)).any(axis=0)]] = False
            merged[members] = (likeness > _MERGED).sum(axis=0) > 1
            damping = np.where(judged[members], 0.003, 1.0)
            clusters.append(_Cluster(members, coupling, np.linalg.inv(coupling + np.diag(damping))))
        return cls(clusters, judged, merged)

    def separated(self, fields: np.ndarray) -> np.ndarray:
        """The weights that give those fields, once neighbors have added their light."""
        weights = fields.copy()
        for members, _, inverse in self.clusters:
            weights[members] = inverse @ fields[members]
        return weights

    def aligned(self, fields: np.ndarray) -> np.ndarray:
        """Merging spots take a common phase. Out of phase, they would dim all the others."""
        fields = fields.copy()
        for members, coupling, _ in self.clusters:
            strong, own = coupling * (abs(coupling) > _MERGED), fields[members]
            for _ in range(3):
                own = abs(own) * np.exp(1j * np.angle(strong @ own))
            fields[members] = own
        return fields


def _beam_profiles(channel: Channel) -> list[np.ndarray]:
    """The beam's amplitude summed along each row and along each column, as shares of it all."""
    beam = channel.pupil.beam
    if beam is None:
        return [np.full(length, 1 / length) for length in channel.lattice.shape]
    return [beam.sum(axis) / beam.sum() for axis in (1, 0)]


def _coupling(
    transform: SpotTransform, profiles: list[np.ndarray], members: np.ndarray
) -> np.ndarray:
    """Exact for a beam that is a row times a column, and near enough for others."""
    down, across = transform.down[:, members], transform.across[:, members]
    return ((down.T * profiles[0]) @ down.conj()) * ((across.T * profiles[1]) @ across.conj())
