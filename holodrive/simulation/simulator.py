"""What the eye would see, worked out from the packed frame itself."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import fmean

import numpy as np

from holodrive.errors import InputError
from holodrive.optics import metrics
from holodrive.optics.fitting import resample, resampling
from holodrive.optics.geometry import Window, footprint
from holodrive.optics.light.viewer import EYE_PX, SHARP_EYE_PX
from holodrive.optics.replay import binned
from holodrive.optics.transfer import to_srgb
from holodrive.session import Session
from holodrive.simulation.colors import common_gain, white_balance
from holodrive.simulation.field import look_at_field
from holodrive.simulation.picture import WantedLight, drawn, picture_figures
from holodrive.simulation.replay import Optics, Replay
from holodrive.simulation.result import Figures, Simulation
from holodrive.simulation.spots import look_at_spots, spot_image
from holodrive.system.channel import Channel
from holodrive.system.color import to_screen
from holodrive.system.description import wall_distance
from holodrive.system.optical_system import OpticalSystem
from holodrive.targets.field import ComplexField
from holodrive.targets.hologram import Hologram
from holodrive.targets.scene import Layers, Picture, PlaneTest, Scene
from holodrive.targets.spots import Spots


@dataclass(frozen=True, eq=False)
class _Light:
    """One laser's replay field, its target over the same field, and how they compare."""

    field: np.ndarray
    """Averaged over each replay pixel."""
    fine: np.ndarray | None
    """The same at two samples to a pixel, if it is a picture whose grain must show."""
    target: np.ndarray
    gain: float
    figures: dict[str, float | None]
    own_pictures: tuple[np.ndarray, np.ndarray] | None = None
    """The replay and the target, where intensity does not show them."""

    def lit(self) -> np.ndarray:
        """The field as it is to be drawn, with 1 for white."""
        if self.fine is None or not self.gain:
            return self.field * self.gain
        return drawn(self.fine, 1 / self.gain) * self.gain


class Simulator:
    """Models the session's device, beam and lasers.

    Unless it looks `through` other optics, they have exactly the aberration that the session
    corrects.
    """

    def __init__(self, session: Session, through: Optics | None = None) -> None:
        self.system = OpticalSystem.of(session)
        self._through = through

    def look(
        self,
        rgb: np.ndarray,
        scene: Scene,
        focus_mm: float | None = None,
        *,
        laser_powers: Sequence[float] | None = None,
        quick: bool = False,
        progress: Callable[[float], None] = lambda _: None,
    ) -> Simulation:
        """Replay a packed frame on a wall at `focus_mm`, by default the session's or the target's.

        The whole is as bright as suits the picture best. Its colors are those of the lasers at
        `laser_powers`; where they are modulated and those are not known, each is fitted by itself.
        A `quick` look takes one sample a pixel, so it shows the grain roughly, and has no figures.
        `progress` hears what share is done before each sub-frame, and may raise to abandon it.
        """
        system = self.system
        if rgb.shape != (*system.device.video_size[::-1], 3):
            raise InputError(
                f"The frame is {rgb.shape[1]}×{rgb.shape[0]}, but the session's device takes"
                f" {system.device.video_size[0]}×{system.device.video_size[1]}.",
                "device.size",
            )
        focus_mm = focus_mm or wall_distance(system, scene)
        levels = system.packing.unpack(rgb)
        lights = [
            _light(Replay(channel, levels, self._through), scene, focus_mm, quick, progress)
            for channel in system.channels
        ]
        if system.session.optics.lasers == "fixed":
            laser_powers = [1.0] * len(lights)
        if laser_powers and len(lights) > 1 and isinstance(scene, Picture | Layers):
            lights = self._together(lights, self._white_balance * laser_powers)
        lit = [light.lit() for light in lights]
        picture, target = lights[-1].own_pictures or (
            self.on_wall(lit, system.window),
            self.on_wall([light.target for light in lights], system.window),
        )
        field = self.on_wall(lit, system.lattice.field)
        intensity = np.stack([light.field for light in lights])
        figures = Figures() if quick else _averaged(lights, system.lattice.zero_order)
        if not quick:
            figures["laser_powers"] = list(laser_powers) if laser_powers else None
        return Simulation(picture, target, field, intensity, figures)

    def replay(
        self, channel: Channel, levels: np.ndarray, focus_mm: float | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """One laser's time-averaged field: (H, W) in pixels, and at two samples to a pixel."""
        fine = Replay(channel, levels, self._through).intensity(focus_mm)
        return binned(fine), fine

    def wanted(self, channel: Channel, scene: Picture | Layers | PlaneTest) -> np.ndarray:
        """The light that the channel's window should show."""
        return WantedLight(channel, scene, wall_distance(self.system, scene)).pixels

    def on_wall(self, fields: Sequence[np.ndarray], window: Window) -> np.ndarray:
        """A window of the shortest wavelength's field, in square pixels, with all colors on it.

        The lasers are taken to be misaligned by exactly the offsets that the session corrects.
        """
        system, (width, height) = self.system, self.system.lattice.squared(window)
        across, down = width / window.width, height / window.height
        planes = []
        for channel, field in zip(system.channels, fields, strict=True):
            scale = system.window.width / channel.box.size[0]
            left = system.window.x - window.x - channel.box.left * scale
            top = system.window.y - window.y - channel.box.top * scale
            right, bottom = left + field.shape[1] * scale, top + field.shape[0] * scale
            rows = resampling(field.shape[0], height, (top * down, bottom * down))
            columns = resampling(field.shape[1], width, (left * across, right * across))
            planes.append(resample(field, rows, columns))
        if len(planes) == 1:
            return np.dstack([_encoded(planes[0])] * 3)
        return _encoded(to_screen(system.session, np.dstack(planes)))

    @cached_property
    def _white_balance(self) -> np.ndarray:
        return white_balance(self.system.channels)

    def _together(self, lights: list[_Light], strengths: np.ndarray) -> list[_Light]:
        """The lasers' lights at those strengths on the wall, under one gain."""
        seen, targets = [], []
        for channel, light, strength in zip(self.system.channels, lights, strengths, strict=True):
            x, y, width, height = channel.window
            targets.append(light.target[channel.window.slices])
            if light.fine is None:
                seen.append(light.field[channel.window.slices] * float(strength))
            else:
                inside = np.s_[2 * y : 2 * (y + height) - 1, 2 * x : 2 * (x + width) - 1]
                seen.append(light.fine[inside] * float(strength))
        quick = lights[0].fine is None
        gain, error = common_gain(seen, targets, None if quick else EYE_PX)
        errors = {"psnr_db": error}
        if not quick:
            errors["psnr_sharp_eye_db"] = common_gain(seen, targets, SHARP_EYE_PX)[1]
        return [
            replace(light, gain=gain * float(strength), figures=light.figures | errors)
            for light, strength in zip(lights, strengths, strict=True)
        ]


def _encoded(light: np.ndarray) -> np.ndarray:
    return np.rint(255 * to_srgb(light)).astype(np.uint8)


def _light(
    replay: Replay,
    scene: Scene,
    focus_mm: float | None,
    quick: bool,
    progress: Callable[[float], None],
) -> _Light:
    channel, fine = replay.channel, replay.intensity(focus_mm, 1 if quick else 2, progress)
    field = fine if quick else binned(fine)
    seen, whole = field[channel.window.slices], np.zeros_like(field)
    figures: dict[str, float | None] = {"efficiency": float(seen.sum() / (field.sum() or 1))}
    if isinstance(scene, Spots):
        figures = {} if quick else look_at_spots(scene, replay, field, focus_mm)
        image = spot_image(scene, channel)
        return _Light(field, None, image, _peak_gain(field, channel), figures)
    if isinstance(scene, ComplexField):
        view = look_at_field(scene, replay, focus_mm)
        pictures = view.picture, view.target
        return _Light(field, None, whole, _peak_gain(field, channel), view.figures, pictures)
    if isinstance(scene, Hologram):
        return _Light(field, None, whole, _peak_gain(field, channel), figures)
    target = whole[channel.window.slices] = WantedLight(channel, scene, focus_mm).pixels
    if quick:
        gain = metrics.best_gain(seen[::3, ::3], target[::3, ::3])[0]
        return _Light(field, None, whole, gain, {})
    gain, more = picture_figures(channel, fine, field, next(replay.apertures(focus_mm)), target)
    return _Light(field, fine, whole, gain, figures | more)


def _averaged(lights: Sequence[_Light], zero_order: tuple[int, int]) -> Figures:
    """Over the lasers. A black picture has an efficiency and nothing else."""
    names = ["psnr_db", "efficiency", "mse", "contrast"]
    names += [name for light in lights for name in light.figures]
    figures = {name: _mean(light.figures.get(name) for light in lights) for name in names}
    lit = any(light.target.any() for light in lights)
    for name, error in figures.items():
        if name.startswith("psnr"):
            figures[name] = metrics.decibels(error) if lit and error is not None else None
    x, y = zero_order
    around = np.s_[max(y - 1, 0) : y + 2, max(x - 1, 0) : x + 2]
    shares = (one.field[around].sum() / (one.field.sum() or 1) for one in lights)
    figures["zero_order"] = fmean(shares)
    brightness = fmean(one.field[y, x] * one.gain for one in lights)
    figures["zero_order_brightness"] = brightness if lit else None
    return Figures(figures)


def _peak_gain(field: np.ndarray, channel: Channel) -> float:
    """Makes the brightest pixel white, the zero order apart."""
    zero_order = footprint(Window(*channel.lattice.zero_order, 1, 1), channel.lattice.size, 2)
    return 1 / max(float(field[~zero_order].max(initial=0)), 1e-6 * float(field.max()), 1e-30)


def _mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None
