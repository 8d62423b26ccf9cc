"""The size of the window, and of the picture in it, on the wall and in the focal plane."""

from typing import Any

import numpy as np

from holodrive.optics.color import white_balance
from holodrive.optics.geometry import Box
from holodrive.system import microns
from holodrive.system.channel import focused
from holodrive.system.layers import in_millimeters
from holodrive.system.optical_system import OpticalSystem
from holodrive.targets.scene import Layers, Picture, Scene
from holodrive.targets.spots import Spots, span

FAR_MM = 1000.0
"""Sizes in the far field are given at this distance."""


def wall_distance(system: OpticalSystem, scene: Scene | None) -> float | None:
    """The session's focus, or else that of the first layer or spot. None is the far field."""
    if system.session.optics.distance_mm:
        return system.session.optics.distance_mm
    if isinstance(scene, Spots) and scene.z_mm is not None:
        first_mm = float(scene.z_mm[(scene.intensities > 0).argmax()])
        return first_mm if np.isfinite(first_mm) else None
    if not isinstance(scene, Layers):
        return None
    first_mm = in_millimeters(system.session.optics, scene).distances_mm[0]
    return first_mm if np.isfinite(first_mm) else None


def wall_sizes(
    system: OpticalSystem, scene: Scene | None = None, distance_mm: float | None = None
) -> dict[str, Any]:
    """Widths and heights, fit for JSON. `picture` is None where the scene is no picture.

    With a focal length they are in microns too, and `pixel_um` is the size of a replay pixel.
    """
    distance_mm = distance_mm or wall_distance(system, scene) or FAR_MM
    distance_mm = distance_mm if np.isfinite(distance_mm) else FAR_MM
    channel, picture = system.channels[-1], None
    if isinstance(scene, Picture | Layers) and not channel.symmetric:
        flats = (one for one, _ in focused(in_millimeters(system.session.optics, scene), None))
        edges = np.array([channel.picture_box(one) for one in flats])
        corner = np.maximum(edges[:, :2].min(axis=0), channel.box[:2])
        box = Box(*corner, *np.minimum(edges[:, 2:].max(axis=0), channel.box[2:]))
        picture = _sizes(system, box, distance_mm)
    return {
        "slm_px": list(system.device.size),
        "distance_mm": distance_mm,
        "window": _sizes(system, channel.box, distance_mm),
        "picture": picture,
        "pixel_um": _pixel_um(system),
    }


def describe(
    system: OpticalSystem, scene: Scene | None = None, distance_mm: float | None = None
) -> list[str]:
    """The same in words, after a line on the SLM that it assumes."""
    sizes, session = wall_sizes(system, scene, distance_mm), system.session
    assumed = session.device.profile == "generic" and session.device.size is None
    lasers = ", ".join(f"{nm:g}" for nm in session.optics.wavelengths_nm)
    lines = [
        "SLM: {}, {}×{} pixels".format(system.device.name, *system.device.size)
        + " (assumed, since no size or device was given)" * assumed
        + f", {system.device.pitch_um:g} µm pitch, {lasers} nm"
    ]
    if session.image.gamut == "srgb" and len(system.channels) > 1:
        shares = " : ".join(f"{one:.2f}" for one in white_balance(session.optics.wavelengths_nm))
        lines.append(f"White at D65 needs the lasers' full powers in the ratio {shares}")
    for name in ("window", "picture"):
        if sizes[name]:
            pixels, degrees, mm = (sizes[name][key] for key in ("replay_px", "degrees", "mm"))
            extent = f"{mm[0]:.1f} × {mm[1]:.1f} mm at {sizes['distance_mm']:g} mm"
            if sizes["pixel_um"]:
                extent = "{:,.1f} × {:,.1f} µm in the focal plane".format(*sizes[name]["um"])
            lines.append(
                f"{name.capitalize()}: {pixels[0]:.0f}×{pixels[1]:.0f} replay pixels,"
                f" {degrees[0]:.2f}° × {degrees[1]:.2f}°, {extent}"
            )
    if sizes["pixel_um"]:
        lines.append(
            "Replay pixel: {:.3g} × {:.3g} µm".format(*sizes["pixel_um"])
            + f" at a focal length of {session.optics.focal_length_mm:g} mm"
        )
        if isinstance(scene, Spots):
            lines.append(_spots_in_microns(system, scene))
    return lines


def _pixel_um(system: OpticalSystem) -> list[float] | None:
    optics = system.session.optics
    return microns.pixel_um(optics, system.lattice).tolist() if optics.focal_length_mm else None


def _spots_in_microns(system: OpticalSystem, spots: Spots) -> str:
    optics, lattice = system.session.optics, system.lattice
    x, y = microns.to_um(optics, lattice, microns.spots_px(optics, lattice, spots)).T
    z = microns.depth_um(optics, microns.spots_vergence(optics, spots))
    spans = (
        f"{axis} {span(at.round(3) + 0)} µm" for axis, at in zip("xyz", (x, y, z), strict=True)
    )
    return f"Spots: {', '.join(spans)}"


def _sizes(system: OpticalSystem, box: Box, distance_mm: float) -> dict[str, list[float]]:
    """Angles follow the grating equation."""
    lattice, wavelength_um = system.lattice, min(system.session.optics.wavelengths_nm) / 1000
    frequencies = np.reshape(box, (2, 2)) - lattice.zero_order - 0.5
    angles = np.arcsin(np.clip(frequencies * wavelength_um / lattice.extent_um, -1, 1))
    sizes = {
        "replay_px": [float(side) for side in box.size],
        "degrees": np.degrees(angles[1] - angles[0]).tolist(),
        "mm": (distance_mm * (np.tan(angles[1]) - np.tan(angles[0]))).tolist(),
    }
    if pixel_um := _pixel_um(system):
        sizes["um"] = np.multiply(box.size, pixel_um).tolist()
    return sizes
