"""One laser's levels, through the model of the light, to the whole replay field."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from holodrive.kernels.pool import thread_count
from holodrive.optics import replay
from holodrive.optics.geometry import Window
from holodrive.optics.light.far_field import FarField
from holodrive.optics.wavefronts import lens_waves, phasors
from holodrive.system.channel import Channel
from holodrive.system.pupil import Wavefront


class Optics(Protocol):
    """The optics that the light really meets, which the session may describe wrongly."""

    def light(self, channel: Channel, levels: np.ndarray) -> np.ndarray:
        """The field that leaves the pixels, as `Panel.light` gives it."""

    def aperture(self, channel: Channel) -> np.ndarray:
        """On the grid: the beam's amplitude, times the aberration as phasors."""

    def falloff(self, channel: Channel, window: Window, sampling: int) -> np.ndarray:
        """As `Channel.falloff`."""

    def curvatures(self, channel: Channel, offsets: np.ndarray) -> np.ndarray:
        """As the spots' `field_curvatures`."""

    def aberrated(
        self, channel: Channel, apertures: Iterable[np.ndarray], window: Window, sampling: int
    ) -> np.ndarray | None:
        """As `aberrated_light`."""


def aberrated_light(
    channel: Channel, apertures: Iterable[np.ndarray], window: Window, sampling: int
) -> np.ndarray | None:
    """A window's light after the falloff, or None if the aberration is the same all over it."""
    transform = channel.far_field(window, sampling, thread_count())
    if isinstance(transform, FarField):
        return None
    light = sum(replay.intensity(transform.forward(aperture)) for aperture in apertures)
    return light * channel.falloff(window, sampling) * sampling**2


@dataclass(frozen=True, eq=False)
class Replay:
    """Unless it goes `through` other optics, they are exactly as the session describes them."""

    channel: Channel
    levels: np.ndarray
    """(N, H, W), of all lasers."""
    through: Optics | None = None

    def apertures(self, focus_mm: float | None) -> Iterator[np.ndarray]:
        """The light that leaves the SLM in each sub-frame, weighted by its share of the time.

        The far field of each is its field on a wall at `focus_mm`. Where it can be, it is real.
        """
        pupil = self._pupil(focus_mm)
        for subframe, share in zip(self.channel.subframes, self.channel.shares, strict=True):
            yield self._aperture(self.levels[subframe], pupil, share)

    def intensity(
        self,
        focus_mm: float | None,
        sampling: int = 2,
        progress: Callable[[float], None] = lambda _: None,
    ) -> np.ndarray:
        """The time-averaged light, with `sampling` samples to a pixel each way.

        The first sample lies on the center of the replay field's first pixel. At a sampling of 1 it
        lies half a pixel lower, since the centers alone would hide the speckle.
        """
        channel, pupil = self.channel, self._pupil(focus_mm)
        total: Any = 0
        lower = sampling == 1
        for subframe, share in self._distinct():
            progress(subframe / len(self.levels))
            aperture = self._aperture(self.levels[subframe], pupil, share)
            total += replay.intensity(replay.far_field(aperture, sampling, thread_count(), lower))
        if not np.iscomplexobj(aperture):
            total = replay.with_twin(total, sampling * aperture.shape[1], lower)
        (x, y), (width, height) = channel.lattice.zero_order, channel.lattice.size
        total = np.roll(total, (sampling * y, sampling * x), (0, 1))
        shown = np.s_[: sampling * height, : sampling * width]
        total = total[shown] * self.falloff(Window(0, 0, width + 1, height + 1), sampling)[shown]
        # An aberration that changes across the field is known in the window only.
        apertures = (self._aperture(self.levels[n], pupil, share) for n, share in self._distinct())
        window, look = channel.window, self.through.aberrated if self.through else aberrated_light
        if sampling > 1 and (light := look(channel, apertures, window, sampling)) is not None:
            total[sampling * window.y :, sampling * window.x :][: len(light), : light.shape[1]] = (
                light
            )
        return total

    def falloff(self, window: Window, sampling: int = 1) -> np.ndarray:
        if self.through:
            return self.through.falloff(self.channel, window, sampling)
        return self.channel.falloff(window, sampling)

    def _distinct(self) -> Iterator[tuple[int, float]]:
        """The last sub-frame of each run of equal ones, and the run's share of the time."""
        subframes, run = self.channel.subframes, 0.0
        for subframe, share in zip(subframes, self.channel.shares, strict=True):
            run += share
            last = subframe == subframes[-1]
            if last or not np.array_equal(self.levels[subframe], self.levels[subframe + 1]):
                yield subframe, run
                run = 0.0

    def _pupil(self, focus_mm: float | None) -> np.ndarray:
        channel = self.channel
        if self.through is None:
            waves = channel.waves(focus_mm)
            return channel.pupil.aperture(None if waves is None else Wavefront(phasors(waves)))
        pupil = self.through.aperture(channel)
        if focus_mm is None:
            return pupil
        return pupil * phasors(-lens_waves(channel.lattice, channel.wavelength_nm, focus_mm))

    def _aperture(self, levels: np.ndarray, pupil: np.ndarray, share: float) -> np.ndarray:
        channel = self.channel
        if self.through:
            light = self.through.light(channel, levels)
        else:
            light = channel.panel.light(levels, thread_count())
            light = light.real if channel.panel.real else light
        return channel.lattice.grid_of(light * float(share) ** 0.5) * pupil
