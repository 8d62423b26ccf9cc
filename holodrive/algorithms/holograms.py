"""Ready-made holograms, which only need their levels found."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from holodrive.algorithms.method import Workspace
from holodrive.backends.levels import nearest_levels
from holodrive.devices.device import Device
from holodrive.devices.flatness import flat_warning, sample_places
from holodrive.errors import InputError
from holodrive.frame import LaserPowers
from holodrive.optics.wavefronts import phasors
from holodrive.system.channel import Channel
from holodrive.system.optical_system import OpticalSystem
from holodrive.targets.hologram import Hologram


class HologramSolver:
    def __init__(self, workspace: Workspace) -> None:
        self._system, self._backend = workspace.system, workspace.backend
        self._levels = np.empty(0, np.uint8)

    def set_target(self, scene: Hologram) -> Iterable[str]:
        self._levels = hologram_levels(self._system, scene)
        return hologram_warnings(self._system, scene, self._levels)

    def draw(self, frame: int, canvas: Any) -> LaserPowers:
        self._backend.pack(self._levels, range(self._system.subframes), canvas)
        return (1.0,) * len(self._system.channels)


def hologram_levels(system: OpticalSystem, hologram: Hologram) -> np.ndarray:
    """(N, rows, columns) levels on the grid. In color, each laser takes a third of the values."""
    values, colors = _checked(system, hologram), len(system.channels)
    shares = np.split(values, colors) if len(values) > 1 else [values] * colors
    levels = np.empty((system.subframes, *system.lattice.shape), np.uint8)
    for channel, planes in zip(system.channels, shares, strict=True):
        for turn, plane in enumerate(planes):
            grid = system.lattice.grid_of(plane)
            if plane.dtype != np.uint8:
                grid = _nearest(channel, grid, hologram.correct)
            levels[channel.subframes[turn :: len(planes)]] = grid
    return levels


def hologram_warnings(system: OpticalSystem, hologram: Hologram, levels: np.ndarray) -> list[str]:
    """Whether the `levels` that show it are nearly flat, and whether its floats are no radians."""
    device, lattice, beam = system.device, system.lattice, system.pupil.beam
    rows, columns = sample_places(hologram.values.shape[1:])
    on_grid = rows, 2 * columns + rows % 2 if lattice.diamond else columns
    weights = np.ones(len(rows)) if beam is None else beam[on_grid] + 1e-9
    sample, shown = hologram.values[:, rows, columns], [levels[:, *on_grid]]
    if hologram.correct:  # The correction adds fringes, yet only sharpens the zero order's focus.
        shown.append(nearest_levels(device, np.exp(1j * sample)))
    means = (np.average(device.phasors[one], 1, weights) for one in shown)
    flat = next(filter(None, (flat_warning(device, mean) for mean in means)), None)
    is_stated = hologram.unit or sample.dtype == np.uint8
    doubt = None if is_stated else _unit_doubt(device, sample, hologram.values)
    if flat or doubt:
        doubt = _mask_advice(device, sample) or doubt
    return [" ".join(filter(None, [flat, doubt]))] if flat or doubt else []


def _mask_advice(device: Device, sample: np.ndarray) -> str | None:
    """For two values that no unit puts half a wave apart, such as ±1, or 0 and 1 on an LCoS."""
    values, counts = np.unique(sample, return_counts=True)
    if len(values) != 2 or counts.min() < 0.1 * sample.size:
        return None
    low, high = values.tolist()
    if high - low in (0.5, 180) or (device.binary and (low, high) in ((0, 1), (0, 255))):
        return None
    return (
        f"It holds only {low:g} and {high:g}, which look like levels of a binary mask. If they are,"
        f" give them the phases 0 and π, as in np.pi * (values > {(low + high) / 2:g})."
    )


def _unit_doubt(device: Device, sample: np.ndarray, values: np.ndarray) -> str | None:
    """What floats look like, if not like radians. The `sample` spares most of the work."""
    is_whole = not (sample % 1).any()
    span = float(np.ptp(sample))
    if not is_whole and (2.01 < span < 200 or span > 70_000):
        return None
    low, high = float(values.min()), float(values.max())
    if low == high:
        return None
    is_black_and_white = device.binary and not (sample % 255).any() and high == 255
    if high - low in (180, 270) and not (sample % 90).any():
        looks, unit, step = "degrees", "degrees", ""
    elif is_whole and low >= 0 and (high < len(device.phases) or is_black_and_white):
        looks, unit, step = "levels", "levels", ""
    elif high - low <= 1.001:
        looks, unit, step = "waves", "waves", ""
    elif high - low <= 2.001:
        looks, unit, step = "multiples of π", "waves", "halve them and "
    elif 350 <= high - low <= 360.001 and high <= 360.001:
        looks, unit, step = "degrees", "degrees", ""
    elif low >= 0 and (wave := _full_count(high, is_whole)):
        looks, unit, step = f"levels, {wave} to a wave", "waves", f"divide them by {wave} and "
    else:
        return None
    return (
        f"The hologram's floats are taken as radians, but look like {looks}. If they are,"
        f' {step}give Hologram(..., unit="{unit}"), or for a file set `source.unit: {unit}`.'
        " The unit `radians` confirms them."
    )


def _full_count(high: float, is_whole: bool) -> int | None:
    """The number of levels to a wave that a wrapped hologram's top value suggests."""
    count = 2 ** int(np.ceil(np.log2(high + is_whole)))
    return count if high > 7 and (is_whole or high > 0.98 * count) else None


def _nearest(channel: Channel, radians: np.ndarray, correct: bool) -> np.ndarray:
    light = phasors(radians.astype(np.float64) / (2 * np.pi))
    wavefront = channel.wavefront(channel.pupil.optics.distance_mm) if correct else None
    return nearest_levels(channel.device, light * wavefront.phasors if wavefront else light)


def _checked(system: OpticalSystem, hologram: Hologram) -> np.ndarray:
    """The values, if they suit the device. On a binary one, black and white are its two levels."""
    device, (count, height, width) = system.device, hologram.values.shape
    if (width, height) != device.size:
        turned = (height, width) == device.size
        raise InputError(
            f"The hologram is {width}×{height}, but the SLM is {device.size[0]}×{device.size[1]}. "
            + ("Arrays are [row, column]: transpose it." if turned else "Set device.size to match.")
        )
    if count > system.subframes:
        raise InputError(
            f"The hologram has {count} sub-frames, but the {device.name} device, as set up, shows"
            f" {system.subframes} a frame."
        )
    if count > 1 and count % len(system.channels):
        raise InputError(f"Three colors cannot share {count} sub-frames. Give a multiple of 3.")
    values = hologram.values
    if values.dtype != np.uint8 or values.max() < len(device.phases):
        return values
    if device.binary and not (values % 255).any():
        return values & 1
    raise InputError(
        f"The hologram has level {values.max()}, but the {device.name} device has levels 0 to"
        f" {len(device.phases) - 1}. If these are phases, divide them by the number that stands"
        " for one wave, and state the unit `waves`."
    )
