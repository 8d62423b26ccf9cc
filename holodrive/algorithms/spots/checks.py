"""Spots that cannot be made, and spots that will not come out as asked."""

from collections.abc import Iterator

import numpy as np

from holodrive.algorithms.spots.crowding import RESOLVED_PX, Overlaps
from holodrive.algorithms.spots.transform import distances_mm, placed
from holodrive.errors import InputError
from holodrive.system.checks import lens_warnings
from holodrive.system.optical_system import OpticalSystem
from holodrive.targets.spots import Spots, lit_sets


def check_spots(system: OpticalSystem, spots: Spots) -> None:
    (width, height), channels = system.lattice.size, system.channels
    places = [placed(spots, one) + system.lattice.zero_order for one in channels]
    inside = np.all([(xy >= -0.5) & (xy <= (width - 0.5, height - 0.5)) for xy in places], (0, 2))
    if not inside.all():
        spot = inside.argmin()
        raise InputError(
            f"Spot {spot + 1} of {len(spots)}, at {_place(spots, spot)}, is outside the"
            f" {width}×{height} replay field. Positions are replay pixels from its top left"
            f" corner, and the zero order is at {system.lattice.zero_order}."
        )
    sets, subframes = len(lit_sets(spots)), len(channels[0].subframes)
    if sets > subframes:
        raise InputError(
            f"The spots are in {sets} sub-frames, but the {system.device.name} device, as set up,"
            f" shows {subframes} a frame{' in each color' if len(channels) > 1 else ''}."
        )


def spot_warnings(system: OpticalSystem, spots: Spots) -> Iterator[str]:
    """They give no positions, so that spots in motion do not repeat them in every frame."""
    channel = system.channels[-1]
    offsets, distances = placed(spots, channel), distances_mm(spots, channel)
    first: dict[str, np.ndarray] = {}
    for lit in lit_sets(spots):
        neighbors, twins, zero_order = Overlaps.of(
            channel, offsets[lit], distances[lit], RESOLVED_PX
        )
        twins = twins[~np.isin(twins, zero_order).any(axis=1)]
        for kind, found in ("zero", zero_order[:, None]), ("twin", twins), ("near", neighbors):
            if len(found):
                first.setdefault(kind, lit[found[0]] + 1)
    if "zero" in first:
        yield (
            f"Spot {first['zero'][0]} is on the zero order, at {system.lattice.zero_order}, where"
            " light that the SLM does not steer will add to it. Move it aside."
        )
    if "twin" in first:
        yield (
            f"Spot {first['twin'][0]} is on the twin of spot {first['twin'][1]}, so their"
            " intensities cannot be set apart. Keep the spots to one side of the zero order."
        )
    if "near" in first:
        yield (
            f"Spots {first['near'][0]} and {first['near'][1]} are too close to be resolved, and"
            f" will merge. Keep spots at least {RESOLVED_PX:g} replay pixel apart."
        )
    if spots.z_mm is not None:
        yield from lens_warnings(system, [float(spots.z_mm[spots.intensities > 0].min())])


def _place(spots: Spots, spot: int | np.integer) -> str:
    return "({:g}, {:g})".format(*spots.xy[spot])
