"""Textbook optics for the tests, which owe nothing to the code that they check."""

import numpy as np
from scipy import ndimage, optimize, special

from holodrive import Engine, Session


def make(picture, backend="cpu", index=0, /, **sections):
    """A frame of `picture` under session sections; a `size` keyword is the device's."""
    size = sections.pop("size", None)
    session = Session().patched({"image": {"fit": "stretch"}}).patched(sections)
    with Engine(session, backend=backend, size=size) as engine:
        engine.set_target(picture)
        return engine.frame(index)


def signs(frame):
    return 1.0 - 2.0 * frame.subframes


def far_field(fields, oversample=2):
    """Mean intensity in replay pixels, as shares of the total, with the zero order centered."""
    rows, columns = fields.shape[-2:]
    light = sum(abs(np.fft.fft2(f, (rows * oversample, columns * oversample))) ** 2 for f in fields)
    if oversample == 2:
        for axis in 0, 1:
            light = 2 * light + np.roll(light, 1, axis) + np.roll(light, -1, axis)
        light = light[::2, ::2]
    return np.fft.fftshift(light) / light.sum()


def crop(field, window):
    x, y, width, height = window
    return field[y : y + height, x : x + width]


def srgb(light):
    light = np.clip(light, 0, 1)
    return np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)


def psnr(seen, values):
    """Against sRGB values in 0..1, at the best of many laser powers."""
    gains = np.mean(values**2.2) / seen.mean() * np.geomspace(0.3, 2, 160)
    return -10 * np.log10(min(np.mean((srgb(seen * gain) - values) ** 2) for gain in gains))


def fine_field(fields):
    """Mean intensity at every half pixel. Sample (2y, 2x) is the center of replay pixel (y, x)."""
    rows, columns = fields.shape[-2:]
    light = sum(abs(np.fft.fft2(f, (2 * rows, 2 * columns))) ** 2 for f in fields)
    return np.roll(light / light.sum(), (rows // 2 * 2, columns // 2 * 2), (0, 1))


def true_field(levels, device, pupil=1.0, sampling=1):
    """One sub-frame's complex replay field, from a session's `device` keys.

    Phases are referred to the SLM's center, and the zero order lies at `sampling` times its place.
    Pixels with crosstalk are flat squares on five points each way.
    """
    if device.get("modulation") == "multilevel-phase":
        amplitudes, phases = np.ones(256), device.get("radians", np.arange(256) * np.pi / 128)
    else:
        amplitudes, waves = np.transpose(device.get("levels", [[1, 0], [1, 0.5]]))
        phases = 2 * np.pi * waves
    points = 5 if "crosstalk_px" in device else 1
    sigmas = points * np.resize(device.get("crosstalk_px", 0), 2)[::-1]
    amplitude, phase = (
        ndimage.gaussian_filter(
            np.kron(table[levels], np.ones((points,) * 2)), sigmas, mode="nearest"
        )
        for table in (amplitudes.astype(float), phases)
    )
    pupil = np.kron(np.broadcast_to(pupil, levels.shape), np.ones((points, points)))
    down, across = (
        np.exp(-2j * np.pi * k * places) * np.sinc(k / len(places) * (points > 1))
        for n in levels.shape
        for k in [np.arange(sampling * n)[:, None] / sampling - n // 2]
        for places in [(np.arange(points * n) + 0.5) / (points * n) - 0.5]
    )
    return down @ (amplitude * np.exp(1j * phase) * pupil) @ across.T / phase.size


def viewed_psnr(fine, values, window, eye_px=0.5):
    """The PSNR at every half pixel, of light and square pixels that an eye has both blurred."""
    spectrum = ndimage.fourier_gaussian(np.fft.fft2(fine), 2 * eye_px)
    seen = crop(np.fft.ifft2(spectrum).real, [2 * side for side in window])[4:-5, 4:-5]
    down, across = (
        np.diff(special.ndtr((np.arange(n + 1) - 0.5 - np.arange(2 * n)[:, None] / 2) / eye_px))
        for n in values.shape
    )
    light = np.where(values <= 0.04045, values / 12.92, ((values + 0.055) / 1.055) ** 2.4)
    light = (down @ light @ across.T)[4:-5, 4:-5]
    unit, wanted = seen * light.mean() / seen.mean(), srgb(light)
    fit = optimize.minimize_scalar(
        lambda gain: np.mean((srgb(unit * gain) - wanted) ** 2), bounds=(0.01, 3)
    )
    return -10 * np.log10(fit.fun)


def photo(width, height, seed=0):
    """A stand-in for a photograph: sRGB values with detail at every scale."""
    rng = np.random.default_rng(seed)
    radius = np.hypot(*np.meshgrid(np.fft.fftfreq(width), np.fft.fftfreq(height)))
    values = np.fft.ifft2(np.fft.fft2(rng.normal(size=(height, width))) / (radius + 0.02)).real
    return np.clip(0.55 + 0.17 * (values - values.mean()) / values.std(), 0.1, 1)


def spot(width, height, x, y):
    picture = np.zeros((height, width))
    picture[y, x] = 1
    return picture


def centroid(light):
    """x and y of the brightest patch."""
    rows, columns = np.indices(light.shape)
    patch = np.where(light > light.max() / 8, light, 0)
    return np.array([(columns * patch).sum(), (rows * patch).sum()]) / patch.sum()


def agreement(a, b):
    """The share of bits that two packed frames have in common."""
    return 1 - np.unpackbits(a.rgb ^ b.rgb).mean()
