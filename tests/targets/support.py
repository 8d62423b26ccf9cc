"""A direct DFT of a frame's levels, which shares no code with the solvers."""

import numpy as np

from holodrive import Engine, Session

WIDTH, HEIGHT = SIZE = 160, 120
PITCH_UM, WAVELENGTH_NM = 10, 532


def engine(backend="numpy", **sections):
    device = {"size": SIZE, **sections.pop("device", {})}
    return Engine(Session().patched({"backend": backend, "device": device, **sections}))


def shown(target, **settings):
    with engine(**settings) as one:
        one.set_target(target)
        return one.frame().subframes


def signs(levels):
    return 1.0 - 2 * levels


def positions(diamond=False):
    """Each pixel's x and y from the SLM's center, as shares of its width and height."""
    y, x = np.mgrid[:HEIGHT, :WIDTH]
    columns, x = (2 * WIDTH, 2 * x + y % 2) if diamond else (WIDTH, x)
    return (x - (columns - 1) / 2) / columns, (y - (HEIGHT - 1) / 2) / HEIGHT


def radii_um():
    x, y = positions()
    return np.hypot(x * WIDTH, y * HEIGHT) * PITCH_UM


def fields_at(light, xy, z_mm=None, diamond=False):
    """(sub-frames, spots), where a plane wave that goes wholly to a spot gives 1."""
    x, y = positions(diamond)
    cycles = [(u - WIDTH // 2) * x + (v - HEIGHT // 2) * y for u, v in xy]
    if z_mm is not None:
        paths = [radii_um() ** 2 / (2 * WAVELENGTH_NM * z) for z in z_mm]
        cycles = np.subtract(cycles, paths)
    waves = np.exp(-2j * np.pi * np.reshape(cycles, (len(xy), -1)).astype(np.float32))
    return np.reshape(light, (-1, x.size)).astype(np.complex64) @ waves.T / x.size


def powers_at(light, xy, **options):
    return (abs(fields_at(light, xy, **options)) ** 2).mean(axis=0)


def uniformity(powers, asked=1):
    ratios = powers / asked
    return 1 - np.ptp(ratios) / (ratios.max() + ratios.min())


def scattered(count, seed=0):
    """Off the grid and at least three pixels apart in the upper half, with uneven intensities."""
    random = np.random.default_rng(seed)
    cells = random.choice(20 * 8, count, replace=False)
    xy = np.column_stack([cells % 20, cells // 20]) * (6, 5) + (20, 10)
    return xy + 2 * random.random((count, 2)), random.uniform(0.3, 1, count)


def aberrated(folder):
    """A session's optics section, and the light on the SLM that it describes."""
    x, y = positions()
    radians = 30 * x * y + 40 * x**3
    np.save(folder / "wavefront.npy", radians)
    beam = np.exp(-((radii_um() / 900) ** 2))
    optics = {"wavefront": folder / "wavefront.npy", "beam_diameter_mm": 1.8}
    return optics, beam / beam.mean() * np.exp(-1j * radians)
