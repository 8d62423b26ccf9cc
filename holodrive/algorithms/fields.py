"""A complex field: pixels are nudged between levels until their light in the window is right.

The SLM cannot dim a pixel, so the light that the field does not need goes outside the window.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from holodrive.algorithms.method import Workspace
from holodrive.backends.levels import nearest_levels
from holodrive.errors import InputError
from holodrive.frame import LaserPowers
from holodrive.kernels.pool import thread_count
from holodrive.optics.geometry import Window
from holodrive.optics.light.far_field import FarField
from holodrive.system.channel import Channel
from holodrive.targets.field import ComplexField
from holodrive.targets.scene import Picture

STEPS = 60
POOR_FIDELITY = 0.9
MARGIN_PX = 3
"""The dark border that is held around a compact field."""

_DARK = 0.01
_GAIN = 0.7
_DIMMEST_BEAM = 0.3
"""Corrections are divided by the beam's amplitude, but by no less than this."""


class Aim(NamedTuple):
    """The light that should leave the SLM toward the window, and the fidelity to expect."""

    window: Window
    aperture: np.ndarray
    fidelity: float


class FieldSolver:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._settings = workspace, workspace.system.session.algorithm
        self._aims: dict[Channel, Aim] = {}
        self._levels: dict[Channel, np.ndarray] = {}

    def set_target(self, scene: ComplexField) -> Iterable[str]:
        channels, fidelity = self._workspace.system.channels, self._settings.fidelity
        self._aims = {channel: aim_at(channel, scene, fidelity) for channel in channels}
        self._levels = {}
        if min(aim.fidelity for aim in self._aims.values()) >= min(POOR_FIDELITY, fidelity):
            return ()
        return [
            "This field will come out with poor fidelity: all of the window must be held to it,"
            " dark parts too, and the SLM has too few lit pixels for that. Use a smaller"
            " image.window, which the field just fills."
        ]

    def draw(self, frame: int, canvas: Any) -> LaserPowers:
        for channel, aim in self._aims.items():
            if channel not in self._levels:
                progress = self._workspace.channel_progress(channel)
                levels = field_levels(channel, aim, self._settings.seed, progress)
                self._levels[channel] = np.repeat(levels[None], len(channel.subframes), axis=0)
            self._workspace.backend.pack(self._levels[channel], channel.subframes, canvas)
        return (1.0,) * len(self._aims)


def window_field(channel: Channel, field: ComplexField) -> tuple[Window, np.ndarray]:
    """The window to hold, and the (h, w) complex64 field laid into it as a picture would be."""
    if channel.symmetric:
        raise InputError(
            "A binary SLM cannot set a complex field over `window: full`, half of which is the"
            " other half's twin. Use a small window to one side of the zero order.",
            "image.window",
        )
    resampler = channel.resampler(Picture(field.values, field.pixel_aspect))
    linear = replace(resampler, transfer="linear")
    values = linear.apply(field.values.real) + 1j * linear.apply(field.values.imag)
    if not values.any():
        raise InputError("No part of the complex field is left in the window.", "image.fit")
    values /= abs(values).max()
    if not field.compact or channel.image.window:
        return channel.window, values
    top, left = (max(int(k.min()) - MARGIN_PX, 0) for k in np.nonzero(abs(values) > _DARK))
    bottom, right = (int(k.max()) + MARGIN_PX + 1 for k in np.nonzero(abs(values) > _DARK))
    values = values[top:bottom, left:right]
    return Window(channel.window.x + left, channel.window.y + top, *values.shape[::-1]), values


def aim_at(channel: Channel, field: ComplexField, fidelity: float) -> Aim:
    """The brightest copy of the field that should still have that fidelity, or else the truest.

    A brighter field asks more of some pixels than the beam gives them, and is clipped there. A
    dimmer one sinks into the noise of quantization.
    """
    window, values = window_field(channel, field)
    if channel.pupil.optics.sinc_compensation:
        values = values / np.sqrt(channel.envelope(window))
    aperture = FarField(channel.lattice, window).adjoint(values)
    asked, most = abs(aperture), np.broadcast_to(_strongest_wave(channel), aperture.shape)
    # The noise that `field_levels` leaves, by experiment, in the units of one pixel's power.
    noise = (0.1 if channel.device.binary else 0.05) * _held_share(channel, window) ** 2
    noise *= channel.lit_power / aperture.size

    # An odd stride, so that the sample does not fall on the same columns in every row.
    sample = np.s_[:: aperture.size // 20_000 * 2 + 1]
    some, limits = asked.ravel()[sample], most.ravel()[sample]
    power = max(float(np.mean(some**2)), 1e-30)
    scales = np.geomspace(0.01, 30, 200) * limits.mean() / math.sqrt(power)
    clipped = (np.minimum(np.float32(scale) * some, limits) for scale in scales)
    losses = np.array(
        [1 - np.mean(one * some) ** 2 / (power * (np.mean(one**2) + noise)) for one in clipped]
    )
    chosen = np.flatnonzero(losses <= max(1 - fidelity, losses.min() + 1e-4))[-1]
    factors = np.minimum(np.float32(scales[chosen]), most / np.maximum(asked, 1e-20))
    return Aim(window, aperture * factors, 1 - float(losses[chosen]))


def field_levels(
    channel: Channel, aim: Aim, seed: int, progress: Callable[[float], None]
) -> np.ndarray:
    """(rows, columns) levels whose light in the window is the aim's.

    Each pixel has a state within the unit circle, and shows the level nearest to it. The window's
    error is sent back to the SLM and added to the states, step after step.
    """
    device, pupil, (window, aperture, _) = channel.device, channel.pupil, aim
    wavefront = channel.wavefront(pupil.optics.distance_mm)
    light, nearest = pupil.aperture(wavefront), nearest_levels
    if not device.binary:
        from holodrive.backends.cpu.sectors import phase_levels as nearest  # It loads Numba.
    # At half-pixel steps, or the field would be right at the pixels' centers only.
    transform = FarField(channel.lattice, window, 2, thread_count())
    wanted, shown = transform.forward(aperture), device.phasors
    undo = 1 / (_swing(channel) * np.maximum(_beam(channel), np.float32(_DIMMEST_BEAM)))
    undo = undo * wavefront.phasors if wavefront else undo

    def change(error: np.ndarray) -> np.ndarray:
        """Of the states, to add that light. A binary pixel gives half of its own to the twin."""
        return 2 * (error * undo).real if device.binary else error * undo

    dither = np.random.default_rng(seed).random(light.shape, np.float32) * 2 - 1
    if device.binary:
        shown = shown.real
    else:
        dither = 0.7 * np.exp(np.complex64(1j * np.pi) * dither)
    states = change(aperture) + dither
    for step in range(STEPS):
        states /= np.maximum(abs(states), 1)
        levels = nearest(device, states)
        error = wanted - transform.forward(device.transmissions.take(levels) * light)
        # A pixel's own light is part of the error that it sees. Unless that is given back, pixels
        # that cannot help keep changing, and their noise never dies down.
        own = _held_share(channel, window) * step / STEPS * shown.take(levels)
        states += _GAIN * (change(transform.adjoint(error)) + own)
        progress((step + 1) / STEPS)
    return nearest(device, states)


def _held_share(channel: Channel, window: Window) -> float:
    """How much of the SLM's freedom it takes to set the whole window."""
    share = channel.lattice.share(window)
    return 2 * share if channel.device.binary else share


def _swing(channel: Channel) -> float:
    """The light of a state of 1, less that of 0, averaged over the grid."""
    swing = -0.5 if channel.device.modulation == "binary-amplitude" else 1.0
    return swing / 2 if channel.lattice.diamond else swing


def _beam(channel: Channel) -> np.ndarray | np.float32:
    return np.float32(1) if channel.pupil.beam is None else channel.pupil.beam


def _strongest_wave(channel: Channel) -> np.ndarray | np.float32:
    """The amplitude that pixels can send one way, less some that is kept for corrections.

    A square wave's first order has 2/π, but only ½ is sure where its period is 3 or 4 pixels.
    """
    return (0.52 if channel.device.binary else 0.9) * abs(_swing(channel)) * _beam(channel)
