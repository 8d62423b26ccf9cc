"""A bench in plain NumPy, whose wavefront is known in closed form. It uses nothing of holodrive."""

from dataclasses import dataclass, field

import numpy as np
from scipy import fft, ndimage

from holodrive import Session


@dataclass
class Lab:
    """Call it as `photograph`. By default the camera sees the default window and a margin."""

    size: tuple = (160, 120)
    waves: float = 1.0
    beam_radius: float = 0.7
    levels: tuple = (1, -1)
    """What each level does to the light."""
    phases: np.ndarray | None = None
    """With `crosstalk`, these take the place of `levels`."""
    crosstalk: tuple = (0, 0)
    vignetting: float = 0.0
    """The light falls as exp(-vignetting·x), with x in widths of the field."""
    turn: float = 200.0
    mirrored: bool = True
    scale: float = 1.4
    view: tuple = (0, -0.25, 0.82, 0.46)
    """The middle and size of what the camera must see, as shares of the replay field."""
    brightness: float = 1.0
    """The first test spot's peak, roughly, over the full scale."""
    room: float = 0.02
    full_scale: int = 4095
    seed: int = 0
    calls: list = field(default_factory=list)

    def __post_init__(self):
        width, height = self.size
        u, v = np.linspace(-1, 1, width), np.linspace(-1, 1, height)[:, None]
        shape = 1.2 * u**2 - 0.7 * v**2 + 0.9 * u * v + 0.8 * u**3 - 0.6 * u * v**2
        shape = shape - 0.5 * (u**2 + v**2) ** 2
        self.aberration = self.waves * (shape / shape.std() + 0.04 * np.sin(14 * u + 9 * v))
        self.beam = np.exp(-((u - 0.15) ** 2 + (v + 0.1) ** 2) / (2 * self.beam_radius) ** 2)
        self.pupil = (self.beam * np.exp(2j * np.pi * self.aberration)).astype(np.complex64)
        self.random = np.random.default_rng(self.seed)
        cos, sin = np.cos(np.radians(self.turn)), np.sin(np.radians(self.turn))
        self.linear = np.array([[cos, -sin], [sin, cos]]) * [height / width, 1] * self.scale
        self.linear[:, 0] *= -1 if self.mirrored else 1
        self.middle = np.multiply(self.view[:2], self.size)
        self.sensor = (abs(self.linear) @ np.multiply(self.view[2:], self.size) // 2 * 2).astype(
            int
        )
        self.hot = self.random.random(self.sensor[::-1]) < 5e-4
        self.shift = np.zeros(2)

    @property
    def session(self):
        return Session().patched({"device": {"size": self.size}, "backend": "numpy"})

    def pixels(self, places):
        """Where (N, 2) places, from the zero order, fall on a camera with no aberration."""
        return (places - self.middle) @ self.linear.T + self.sensor / 2

    def panel(self, levels):
        """Crosstalk is worked out on five points a pixel, and only the central order is kept."""
        if self.phases is None:
            return np.array(self.levels, np.complex64)[levels]
        fine = np.kron(self.phases.astype(np.float32)[levels], np.ones((5, 5), np.float32))
        fine = ndimage.gaussian_filter(fine, 5 * np.array(self.crosstalk[::-1]), truncate=3)
        rows, columns = (fft.fftfreq(n, 1 / n).round().astype(int) for n in levels.shape)
        spectrum = fft.fft(fft.fft(np.cos(fine) + 1j * np.sin(fine))[:, columns], axis=0)[rows]
        centered = np.exp(0.8j * np.pi * (rows[:, None] / len(rows) + columns / len(columns)))
        return fft.ifft2(spectrum * centered / 25).astype(np.complex64)

    def light(self, levels):
        """Over the full scale, at an exposure of 1."""
        width, height = self.size
        far = abs(fft.fft2(self.panel(levels) * self.pupil, (3 * height, 3 * width))) ** 2
        far *= np.exp(-self.vignetting * fft.fftfreq(3 * width))
        far = ndimage.uniform_filter(far, int(3 / self.scale) | 1, mode="wrap")
        pixels = np.moveaxis(np.indices(self.sensor[::-1])[::-1], 0, -1) - self.sensor / 2
        places = pixels @ np.linalg.inv(self.linear).T + self.middle + self.shift
        at = np.moveaxis(3 * places[..., ::-1], -1, 0) % np.reshape(far.shape, (2, 1, 1))
        light = ndimage.map_coordinates(far, at, order=1, mode="nearest")
        return light * self.brightness * 4 * (64 / (width * height)) ** 2

    def read(self, light, exposure):
        light = (light * self.random.normal(1, 0.02) + self.room * self.brightness) * exposure
        light = light + 0.01 + self.hot
        light += np.sqrt(light / 10_000 + 1e-6) * self.random.standard_normal(light.shape)
        counts = np.rint(light.clip(0, 1) * self.full_scale)
        return counts.astype(np.uint8 if self.full_scale < 256 else np.uint16)

    def __call__(self, frame, exposure):
        self.calls.append(exposure)
        return self.read(self.light(frame.subframes[0]), exposure)

    def strehl(self, correction_waves):
        """At the best tilt."""
        corrected = self.pupil * np.exp(2j * np.pi * correction_waves)
        tilts = np.linspace(-8, 8, 641)[:, None]
        across, down = (np.exp(-2j * np.pi * tilts * np.arange(n) / n) for n in self.size)
        return (abs(down @ corrected @ across.T).max() / self.beam.sum()) ** 2
