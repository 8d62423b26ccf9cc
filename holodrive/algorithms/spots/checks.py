"""Spots that cannot be made, and spots that will not come out as asked."""

import math
from collections.abc import Iterator

import numpy as np

from holodrive.algorithms.spots.crowding import Overlaps
from holodrive.algorithms.spots.foci import Foci, placed
from holodrive.algorithms.spots.illumination import Illumination
from holodrive.errors import InputError
from holodrive.optics.wavefronts import nearest_focus_mm
from holodrive.system import microns
from holodrive.system.checks import lens_warnings
from holodrive.system.optical_system import OpticalSystem
from holodrive.targets.spots import Spots, lit_sets


class PowerError(InputError):
    """The powers add up to more than the SLM can give."""


def check_spots(system: OpticalSystem, spots: Spots) -> None:
    lattice, channels = system.lattice, system.channels
    corners = np.array([(0, 0), lattice.size]) - 0.5
    places = np.array([placed(spots, one) for one in channels]) + lattice.zero_order
    inside = ((places >= corners[0]) & (places <= corners[1])).all(axis=(0, 2))
    if not inside.all():
        raise _outside(system, spots, int(inside.argmin()), corners)
    sets, subframes = len(lit_sets(spots)), len(channels[0].subframes)
    if sets > subframes:
        raise InputError(
            f"The spots are in {sets} sub-frames, but the {system.device.name} device, as set up,"
            f" shows {subframes} a frame{' in each color' if len(channels) > 1 else ''}."
        )


def too_much_power(system: OpticalSystem, spots: Spots, room: float, turn: int) -> PowerError:
    """The set of that `turn` can have only `room` times its powers."""
    sets = lit_sets(spots)
    total = float(spots.intensities[sets[turn]].sum())
    digit = 10.0 ** (math.floor(math.log10(total * room)) - 2)
    most = math.floor(0.998 * total * room / digit) * digit
    whose = f"The powers of sub-frame {turn}" if len(sets) > 1 else "The powers"
    why = ", since the sets take turns" if len(sets) > 1 else ""
    return PowerError(
        f"{whose} add up to {total:.3g}, but the {system.device.name} device can give these spots"
        f" at most {most:.3g} in all{why}. Lower the powers, and turn the laser up instead."
    )


def spot_warnings(system: OpticalSystem, laser: Illumination, spots: Spots) -> Iterator[str]:
    """They give no positions, so that spots in motion do not repeat them in every frame."""
    foci, on = Foci.of(spots, laser.channel), spots.intensities > 0
    # A power of 0 is a promise too, which any set's twins and the zero order can break.
    dark = np.flatnonzero(~on & (spots.powers is not None))
    first: dict[str, np.ndarray] = {}
    for lit in lit_sets(spots):
        if not len(own := np.concatenate([lit, dark])):
            continue
        overlaps = Overlaps.of(laser, foci.picked(own), 1)
        zero = own[overlaps.zero_order < 1 - 1e-6]
        twins, near = own[overlaps.twins.within(1)], own[overlaps.neighbors.within(1)]
        twins = twins[on[twins[:, 1]] & ~np.isin(twins, zero).any(axis=1)]
        near = near[on[near].any(axis=1)]
        for kind, found in ("zero", zero[:, None]), ("twin", twins), ("near", near):
            if len(found):
                first.setdefault(kind, found[0] + 1)
    if "zero" in first:
        where = "(0, 0) µm" if spots.unit == "um" else system.lattice.zero_order
        yield (
            f"Spot {first['zero'][0]} is on the zero order, at {where}, where"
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
            f" will merge. Keep spots at least {_spot_size(system, laser)} apart."
        )
    if spots.z_mm is not None and on.any():
        yield from lens_warnings(system, [float(spots.z_mm[on].min())])
    if spots.z_um is not None:
        yield from _depth_warnings(system, spots.z_um[on])


def _outside(system: OpticalSystem, spots: Spots, spot: int, corners: np.ndarray) -> InputError:
    optics, lattice = system.session.optics, system.lattice
    place = "({:g}, {:g})".format(*spots.xy[spot]) + " µm" * (spots.unit == "um")
    message = f"Spot {spot + 1} of {len(spots)}, at {place}, is outside the"
    message += " {}×{} replay field.".format(*lattice.size)
    if spots.unit == "px":
        message += (
            " Positions are replay pixels from its top left corner, and the zero order is at"
            f" {lattice.zero_order}."
        )
    if optics.focal_length_mm:
        reach = microns.to_um(optics, lattice, corners).T.ravel()
        message += (
            " From the zero order, the field reaches from {:.4g} to {:.4g} µm in x, and from"
            " {:.4g} to {:.4g} µm in y.".format(*reach)
        )
        message += ' For microns, give unit="um".' * (spots.unit == "px")
    return InputError(message)


def _spot_size(system: OpticalSystem, laser: Illumination) -> str:
    optics, pixels = system.session.optics, f"{laser.spot_px.max():.2g}"
    size = f"{pixels} replay pixel{'s' * (pixels != '1')}"
    if not optics.focal_length_mm:
        return size
    return f"{(laser.spot_px * microns.pixel_um(optics, system.lattice)).max():.3g} µm ({size})"


def _depth_warnings(system: OpticalSystem, z_um: np.ndarray) -> Iterator[str]:
    optics = system.session.optics
    strongest = 1 / nearest_focus_mm(system.lattice, min(optics.wavelengths_nm))
    low, high = microns.depth_um(optics, [strongest, -strongest])
    if ((z_um < low) | (z_um > high)).any():
        yield (
            "The lens for some spots' z_um aliases, which dims them and adds ghosts. Keep z_um"
            f" between {low:.4g} and {high:.4g} µm."
        )
