"""Small engines on a GPU back end and on the reference."""

from importlib import import_module

import numpy as np

from holodrive import Engine, Session
from holodrive.backends.gpu import kernels
from holodrive.targets.scene import Layers, Picture

SIZE = (83, 46)
"""Two large prime factors. OpenCL compiles an FFT for each length, so tests share theirs."""
COLOR = {"optics": {"wavelengths_nm": [638, 520, 450]}}


def set_limit(monkeypatch, module, name, value):
    monkeypatch.setattr(import_module(f"holodrive.backends.gpu.{module}"), name, value)


def break_kernel(monkeypatch, right, wrong):
    source = kernels.source()
    assert right in source
    monkeypatch.setattr(kernels, "source", lambda: source.replace(right, wrong))


def limit_batches(monkeypatch, size):
    for module in "holograms", "gpu":
        set_limit(monkeypatch, module, "BATCH_BYTES", size)


def engine(backend="cuda", **patch):
    base = {"backend": backend, "device": {"size": SIZE}}
    return Engine(Session().patched(base).patched(patch))


def noise(seed=0, shape=(29, 41, 3)):
    return np.random.default_rng(seed).integers(0, 256, shape, np.uint8)


def layers(count):
    pictures = tuple(Picture(noise(seed)) for seed in range(count))
    return Layers(pictures, tuple(300.0 + 50 * layer for layer in range(count)))


def made(backend, picture, index=0, **patch):
    with engine(backend, **patch) as maker:
        maker.set_target(picture)
        return maker.frame(index)


def assert_alike(frame, expected):
    """Rounding may flip a few bits. A wrong kernel flips half of them."""
    assert frame.rgb.shape == expected.rgb.shape
    assert np.unpackbits(frame.rgb ^ expected.rgb).mean() < 0.001
    np.testing.assert_allclose(frame.laser_powers, expected.laser_powers, rtol=1e-4)
