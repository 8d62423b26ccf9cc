"""What the eye would see, worked out from the packed frame itself."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from statistics import fmean
from typing import Any, Protocol

import numpy as np

from holodrive.algorithms.planes import spot_of
from holodrive.errors import InputError
from holodrive.kernels.pool import thread_count
from holodrive.optics import metrics, replay
from holodrive.optics.fitting import resample, resampling
from holodrive.optics.geometry import Window, footprint, twin
from holodrive.optics.transfer import to_srgb
from holodrive.optics.wavefronts import lens_waves, phasors
from holodrive.session import Session
from holodrive.simulation.field import look_at_field
from holodrive.simulation.spots import spot_figures, spot_image
from holodrive.system.channel import Channel, focused
from holodrive.system.description import wall_distance
from holodrive.system.optical_system import OpticalSystem
from holodrive.system.pupil import Wavefront
from holodrive.targets.field import ComplexField
from holodrive.targets.hologram import Hologram
from holodrive.targets.scene import Layers, Picture, PlaneTest, Scene
from holodrive.targets.spots import Spots

Figures = dict[str, float | None]


@dataclass(frozen=True, eq=False)
class Simulation:
    """What the eye would see. The pictures are (h, w, 3) uint8 sRGB, shaped as on the wall."""

    picture: np.ndarray
    """The window."""
    target: np.ndarray
    field: np.ndarray
    """The whole replay field, with the zero order and any twin."""
    intensity: np.ndarray
    """(lasers, H, W): linear light in replay pixels. A phase SLM's has a mean of 1."""
    figures: Figures
    """As `holodrive simulate --json` names them. One that does not apply is None or absent."""

    def side_by_side(self) -> np.ndarray:
        """The target, then the replay."""
        height, width = self.target.shape[:2]
        gap = np.full((height, max(2, width // 64), 3), 64, np.uint8)
        return np.hstack([self.target, gap, self.picture])


@dataclass(frozen=True, eq=False)
class _Light:
    """One laser's replay field, its target over the same field, and how they compare."""

    field: np.ndarray
    target: np.ndarray
    gain: float
    figures: Figures
    own_pictures: tuple[np.ndarray, np.ndarray] | None = None
    """The replay and the target, where intensity does not show them."""


class Optics(Protocol):
    """The optics that the light really meets, which the session may describe wrongly."""

    def aperture(self, channel: Channel) -> np.ndarray:
        """On the grid: the beam's amplitude, times the aberration as phasors."""

    def transmissions(self, channel: Channel) -> np.ndarray:
        """(L,) complex: what each level does to the light."""


class Simulator:
    """Models the session's device, beam and lasers.

    Unless it looks `through` other optics, they have exactly the aberration that the session
    corrects.
    """

    def __init__(self, session: Session, through: Optics | None = None) -> None:
        self.system = system = OpticalSystem.of(session)
        self._through = through
        self._envelope = system.channels[0].envelope(system.lattice.field).astype(np.float32)

    def look(
        self,
        rgb: np.ndarray,
        scene: Scene,
        focus_mm: float | None = None,
        *,
        quick: bool = False,
        progress: Callable[[float], None] = lambda _: None,
    ) -> Simulation:
        """Replay a packed frame on a wall at `focus_mm`, by default the session's or the target's.

        Each laser is taken at the power that suits the picture best. A `quick` look misses the
        speckle between replay pixels, and so gives no figures. `progress` hears what share is
        done before each sub-frame, and may raise to abandon the rest.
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
            self._light(channel, scene, levels, focus_mm, quick, progress)
            for channel in system.channels
        ]
        lit = [light.field * light.gain for light in lights]
        picture, target = lights[-1].own_pictures or (
            self.on_wall(lit, system.window),
            self.on_wall([light.target for light in lights], system.window),
        )
        field = self.on_wall(lit, system.lattice.field)
        intensity = np.stack([light.field for light in lights])
        return Simulation(picture, target, field, intensity, {} if quick else _averaged(lights))

    def apertures(
        self, channel: Channel, levels: np.ndarray, focus_mm: float | None
    ) -> Iterator[np.ndarray]:
        """The light that leaves the SLM in each sub-frame, weighted by its share of the time.

        The far field of each is its field on a wall at `focus_mm`. Where it can be, it is real.
        """
        waves, transmissions = channel.waves(focus_mm), channel.device.transmissions
        if self._through is None:
            light = channel.pupil.aperture(None if waves is None else Wavefront(phasors(waves)))
            if channel.device.binary and waves is None:
                transmissions = transmissions.real
        else:
            light = self._through.aperture(channel)
            transmissions = self._through.transmissions(channel)
            if focus_mm is not None:
                light = light * phasors(
                    -lens_waves(channel.lattice, channel.wavelength_nm, focus_mm)
                )
        shares = channel.repeats / channel.repeats.sum()
        for subframe, share in zip(channel.subframes, shares, strict=True):
            weighted = transmissions * float(share) ** 0.5
            yield channel.lattice.grid_of(weighted.take(levels[subframe])) * light

    def replay(
        self,
        channel: Channel,
        levels: np.ndarray,
        focus_mm: float | None,
        quick: bool = False,
        progress: Callable[[float], None] = lambda _: None,
    ) -> tuple[np.ndarray, np.ndarray | None]:
        """One laser's time-averaged (H, W) field: as seen, and on the DFT's own samples only."""
        total: Any = 0
        apertures = self.apertures(channel, levels, focus_mm)
        for subframe, aperture in zip(channel.subframes, apertures, strict=True):
            progress(subframe / len(levels))
            total += replay.intensity(replay.far_field(aperture, 1 if quick else 2, thread_count()))
        if not np.iscomplexobj(aperture):
            total = replay.with_twin(total, aperture.shape[1] * (1 if quick else 2))
        index = replay.window_index(channel.lattice, channel.lattice.field)
        if quick:
            return total[index] * self._envelope, None
        return replay.binned(total)[index] * self._envelope, total[::2, ::2][index] * self._envelope

    def _light(
        self,
        channel: Channel,
        scene: Scene,
        levels: np.ndarray,
        focus_mm: float | None,
        quick: bool,
        progress: Callable[[float], None],
    ) -> _Light:
        field, samples = self.replay(channel, levels, focus_mm, quick, progress)
        seen, whole = field[channel.window.slices], np.zeros_like(field)
        figures: Figures = {"efficiency": float(seen.sum() / field.sum()) if field.any() else 0.0}
        apertures = partial(self.apertures, channel, levels)
        if isinstance(scene, Spots):
            figures = {} if quick else spot_figures(scene, channel, apertures, field, focus_mm)
            return _Light(field, spot_image(scene, channel), _peak_gain(field, channel), figures)
        if isinstance(scene, ComplexField):
            view = look_at_field(scene, channel, apertures(focus_mm))
            pictures = view.picture, view.target
            return _Light(field, whole, _peak_gain(field, channel), {**view.figures}, pictures)
        if isinstance(scene, Hologram):
            return _Light(field, whole, _peak_gain(field, channel), figures)
        target = whole[channel.window.slices] = self.wanted(channel, scene)
        if samples is None:
            return _Light(
                field, whole, metrics.best_exposure(seen[::3, ::3], target[::3, ::3])[0], {}
            )
        gain, figures["error"] = metrics.best_exposure(seen, target)
        if target.any() and samples.any():
            expected = whole + twin(whole) if channel.device.binary else whole
            figures["mse"] = metrics.paper_mse(samples, expected)
        return _Light(field, whole, gain, figures | {"contrast": metrics.contrast(seen, target)})

    def wanted(self, channel: Channel, scene: Scene) -> np.ndarray:
        """The light that the channel's window should show."""
        target = np.zeros(channel.window.shape, np.float32)
        if isinstance(scene, PlaneTest):
            for x, y in map(spot_of, channel.subframes):
                target[int(y * channel.window.height), int(x * channel.window.width)] = 1
        elif isinstance(scene, Picture | Layers):
            for picture, _ in focused(scene, None):
                target += channel.resampler(picture).apply(picture.pixels)
        return target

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
            planes.append(np.rint(255 * to_srgb(resample(field, rows, columns))).astype(np.uint8))
        return np.dstack(planes * (3 // len(planes)))


def _averaged(lights: Sequence[_Light]) -> Figures:
    """Over the lasers. A black picture has an efficiency and nothing else."""
    names = ["psnr_db", "efficiency", "mse", "contrast", *lights[0].figures]
    figures = {name: _mean(light.figures.get(name) for light in lights) for name in names}
    error = figures.pop("error", None)
    if error is not None and any(light.target.any() for light in lights):
        figures["psnr_db"] = metrics.decibels(error)
    return figures


def _peak_gain(field: np.ndarray, channel: Channel) -> float:
    """Makes the brightest pixel white, the zero order apart."""
    zero_order = footprint(Window(*channel.lattice.zero_order, 1, 1), channel.lattice.size, 2)
    return 1 / max(float(field[~zero_order].max(initial=0)), 1e-6 * float(field.max()), 1e-30)


def _mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None
