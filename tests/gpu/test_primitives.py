"""The primitives that serve feedback, value by value against the reference."""

from contextlib import closing

import numpy as np
import pytest

from holodrive import Session
from holodrive.algorithms.pictures import budget_for
from holodrive.algorithms.registry import plan_for
from holodrive.backends.choose import open_backend
from holodrive.backends.protocol import SubframeGroup
from holodrive.optics.reduced import ReducedAperture
from holodrive.system.optical_system import OpticalSystem
from holodrive.targets.scene import Picture
from tests.gpu.support import SIZE, layers, noise

SETUPS = {
    "plain": {},
    "optics": {"optics": {"zernike": {6: 0.4}, "beam_diameter_mm": 0.5}},
    "diamond": {"device": {"profile": "dlpc350"}},
    "multi-level": {"device": {"profile": "plm-67"}, "image": {"window": [0, 16, 83, 30]}},
}
FLAT = Picture(noise())
setups = pytest.mark.parametrize("patch", SETUPS.values(), ids=SETUPS)


def assert_same(gpu, work, patch, scene=FLAT, scaled=True):
    """`work(backend, target)` yields the same arrays, to within a factor if `scaled`."""
    results = []
    for name in (gpu, "numpy"):
        system = OpticalSystem.of(
            Session().patched(patch).patched({"backend": name, "device": {"size": SIZE}})
        )
        with closing(open_backend(system)) as backend:
            target = backend.fit(
                budget_for(plan_for(system), system.channels[0]), system.channels[0].layers(scene)
            )
            values = np.array([backend.download(each).copy() for each in work(backend, target)])
        results.append(values / abs(values).mean() if scaled else values)
    np.testing.assert_allclose(*results, atol=1e-4 * abs(results[1]).max(), strict=True)


def test_a_downloaded_hologram_sums_its_layers(gpu):
    def work(backend, target):
        yield backend.hologram(target, SubframeGroup(range(3), False, 1, 2))

    assert_same(gpu, work, {}, layers(3))


@setups
def test_replay(gpu, patch):
    def work(backend, target):
        system = backend.system
        levels = noise(shape=system.lattice.shape) % len(system.device.phases)
        yield backend.replay(target, backend.upload(levels))

    assert_same(gpu, work, patch, scaled=False)


@setups
@pytest.mark.parametrize("paired", [False, True])
def test_feedback_is_predicted_settled_and_carried(gpu, patch, paired):
    def work(backend, target):
        system, channel = backend.system, target.budget.channel
        reduced = ReducedAperture(system.lattice, channel.window, channel.pupil.beam)
        residual = backend.residual(0.5)
        for frame in range(2):
            residual.start(target, 1.2, 0.05, follows=frame > 0)
            for first in 2, 6:
                group = SubframeGroup(range(first, first + 4), paired, 1, frame)
                residual.settle(
                    backend.predict_intensity(residual.aim(0.4), group, reduced), 4, 1e-3
                )
                yield residual.values
            target = backend.fit(target.budget, channel.layers(Picture(noise() // 16 * 16)))

    assert_same(gpu, work, patch, scaled=False)
