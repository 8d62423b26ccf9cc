"""How well a complex field came out, and a picture of its amplitude and phase."""

from functools import partial
from typing import NamedTuple

import numpy as np

from holodrive.algorithms.fields.aim import window_field
from holodrive.kernels.pool import thread_count
from holodrive.optics.fitting import resized
from holodrive.optics.geometry import Lattice, Window
from holodrive.optics.light.far_field import FarField
from holodrive.optics.transfer import to_srgb
from holodrive.simulation.replay import Replay
from holodrive.targets.field import ComplexField

PICTURE_SIDE = 384
"""A small window is enlarged toward this many pixels."""


class FieldView(NamedTuple):
    """The pictures are (h, w, 3) uint8, shaped as on the wall, with the phase as hue."""

    picture: np.ndarray
    target: np.ndarray
    figures: dict[str, float | None]


def look_at_field(field: ComplexField, replay: Replay, focus_mm: float | None) -> FieldView:
    """The pictures show the first sub-frame.

    The fidelity is the share of the window's light that is in the wanted field, at the window's
    replay pixels. The efficiency is the share of the laser's light that is in the window.
    """
    channel, apertures = replay.channel, replay.apertures(focus_mm)
    window, wanted = window_field(channel, field)
    envelope = np.sqrt(replay.falloff(window), dtype=np.float32)
    far_field = partial(FarField, channel.lattice) if replay.through else channel.far_field
    transform = far_field(window, 1, thread_count())
    fields = [transform.forward(aperture) * envelope for aperture in apertures]
    overlap = sum(abs(np.vdot(wanted, got)) ** 2 for got in fields)
    power = sum(np.vdot(got, got).real for got in fields)
    # A phase that is common to the whole field means nothing.
    first = fields[0] * np.exp(-1j * np.angle(np.vdot(wanted, fields[0])))
    laser = np.square(channel.pupil.aperture(None)).sum(dtype=float)
    figures = {
        "fidelity": float(overlap / power / np.vdot(wanted, wanted).real) if power else None,
        "efficiency": float(power / laser),
        "gain": float(np.sqrt(overlap / laser) / np.vdot(wanted, wanted).real) / field.scale,
    }
    picture, target = (phase_picture(channel.lattice, window, one) for one in (first, wanted))
    return FieldView(picture, target, figures)


def phase_picture(lattice: Lattice, window: Window, values: np.ndarray) -> np.ndarray:
    """The window's intensity as brightness. Phases 0, 2π/3 and 4π/3 are red, green and blue."""
    width, height = lattice.squared(window)
    zoom = max(1, PICTURE_SIDE // max(width, height))
    if zoom > 1:
        aperture = FarField(lattice, window).adjoint(values.astype(np.complex64))
        values = FarField(lattice, window, min(zoom, 4)).forward(aperture)
    real, imaginary = (
        resized(v, (zoom * height, zoom * width)) for v in (values.real, values.imag)
    )
    light, phases = real**2 + imaginary**2, np.arctan2(imaginary, real)
    colors = np.cos(phases[..., None] / 2 - np.pi / 3 * np.arange(3)) ** 2
    return np.rint(255 * to_srgb(light / (light.max() or 1))[..., None] * colors).astype(np.uint8)
