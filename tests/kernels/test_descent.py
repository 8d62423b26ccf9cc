"""The fused descent against the general code."""

from dataclasses import replace

import numpy as np
import pytest

from holodrive import Session
from holodrive.backends.cpu.backend import CpuBackend
from holodrive.backends.descent.general import GeneralDescent
from holodrive.backends.descent.optics import DescentOptics
from holodrive.backends.descent.protocol import Start, Step
from holodrive.backends.levels import nearest_levels
from holodrive.kernels.pool import KernelPool
from holodrive.system.budget import Budget
from holodrive.system.optical_system import OpticalSystem
from holodrive.targets.scene import Picture
from tests.physics import photo

START = Start(seed=3, frame=5, spread=1.3)
STEP = Step(0, 0, 0.0, 0.005, 0.14, -0.5, 0.3, 0.15, 0.15, 0.6, 0.2, 3, 0.9, 1, 0.5)
BEAM, BENT = {"beam_diameter_mm": 0.7}, {"zernike": {4: 0.3, 7: 0.2}}
MULTILEVEL = {"profile": "hamamatsu-x15213"}
CASES = {
    "paired": {},
    "odd": {"device": {"size": (53, 37)}, "algorithm": {"subframes": 5}},
    "large prime": {"device": {"size": (103, 101)}, "algorithm": {"subframes": 2}},
    "whole tiles": {"device": {"size": (64, 48)}, "image": {"window": (8, 2, 32, 16)}},
    "full window": {"device": {"size": (48, 32)}, "image": {"window": "full"}},
    "dump": {"image": {"exposure": "constant"}},
    "beam": {"optics": BEAM},
    "wavefront": {"optics": BEAM | BENT, "algorithm": {"subframes": 3}},
    "diamond mirrors": {"device": {"profile": "dlpc350"}},
    "multilevel": {"device": MULTILEVEL, "algorithm": {"subframes": 1}},
    "multilevel wavefront": {"device": {"profile": "plm-67"}, "optics": BEAM | BENT},
    "complex levels": {"device": {"levels": [[1, 0], [0.8, 0.42]]}},
    "twin in the window": {"image": {"window": (10, 10, 40, 24)}},
    "layers": {},
}


class Bench:
    """One target, and a descent on it by the kernels or by the reference."""

    def __init__(self, case, reference=False):
        session = Session().patched({"device": {"size": (70, 44)}, "image": {"fit": "stretch"}})
        self.system = OpticalSystem.of(session.patched(CASES[case]))
        self.backend, self.channel = CpuBackend(self.system, KernelPool()), self.system.channels[0]
        self.distances = (300, 900) if case == "layers" else ()
        self.target = self.fitted(0)
        optics = DescentOptics(self.channel, self.target.wavefronts)
        make = self.backend.descent
        self.descent = GeneralDescent(optics, self.backend.pack) if reference else make(optics)
        self.descent.aim(self.target, 0.4)
        self.descent.start(self.target, START)

    def fitted(self, seed):
        [layer] = self.channel.layers(Picture(photo(30, 20, seed).astype(np.float32)))
        layers = [
            replace(layer, pixels=layer.pixels**k, wavefront=self.channel.wavefront(distance))
            for k, distance in enumerate(self.distances, 1)
        ]
        return self.backend.fit(Budget(self.channel, None), layers or [layer])

    def steps(self, count, hardness=0.0):
        for n in range(count):
            # A multi-level state is seldom clipped, so at the full rate it would oscillate.
            rate = STEP.rate / (1 if self.system.device.binary else 2)
            step = replace(STEP, pair=n % 2, hardness=hardness, rate=rate)
            if self.distances:
                self.descent.step(replace(step, stride=0))
                step = replace(step, layer=1, momentum=1, push=0)
            self.descent.step(step)

    def rgb(self):
        canvas = self.backend.canvas()
        self.descent.pack(canvas)
        return self.backend.finish(canvas)

    def state(self):
        """(N, rows, columns), after packing."""
        words = self.descent._state.view(np.int32).transpose(0, 2, 1, 3)
        parts = words.reshape(*words.shape[:2], -1)[..., : self.system.lattice.shape[1]] / 2**31
        parts = np.array([self.system.lattice.pixels_of(part) for part in parts])
        if not self.system.device.binary:
            return parts[::2] + 1j * parts[1::2]
        return parts[: len(self.channel.subframes)]


@pytest.mark.parametrize("case", CASES)
def test_steps_follow_the_reference(case):
    ours, theirs = Bench(case), Bench(case, reference=True)
    assert abs(ours.state() - theirs.descent.state).max() < 1e-3
    # A hard step multiplies rounding where it flips a level, so it comes first and alone.
    for count, hardness in (1, 0.6), (3, 0.0):
        before = theirs.descent.state.copy()
        for bench in ours, theirs:
            bench.steps(count, hardness)
        rgb, expected = ours.rgb(), theirs.descent.state
        moved = np.linalg.norm(expected - before)
        assert np.linalg.norm(ours.state() - expected) < 0.03 * moved
    pixels = nearest_levels(ours.system.device, ours.state())
    assert (
        np.mean(ours.system.packing.unpack(rgb) != pixels)
        < 0.02 * (not ours.system.device.binary) + 1e-9
    )


@pytest.mark.parametrize("case", CASES)
def test_the_light_and_the_view_follow_the_reference(case):
    ours, theirs = Bench(case).descent, Bench(case, reference=True).descent
    assert ours.light() == pytest.approx(theirs.light(), rel=0.01)
    for got, expected in zip(ours.view(0), theirs.view(0), strict=True):
        assert np.linalg.norm(got - expected) < 0.02 * np.linalg.norm(expected)


def test_aiming_tells_how_much_the_goal_changed():
    bench = Bench("paired")
    assert bench.descent.aim(bench.target, 0.4) == 0
    # Half the amplitude is missing, and a quarter of the light is left.
    assert bench.descent.aim(bench.target, 0.1) == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize("case", ["odd", "layers", "multilevel wavefront"])
def test_neither_threads_nor_packing_on_the_way_change_a_bit(monkeypatch, case):
    frames = []
    for threads in 1, 5:
        monkeypatch.setenv("HOLODRIVE_THREADS", str(threads))
        bench = Bench(case)
        bench.steps(2, 0.5)
        if threads > 1:
            bench.rgb(), bench.descent.light(), bench.descent.view(0)
        bench.steps(2, 0.5)
        frames.append(bench.rgb())
    assert np.array_equal(*frames)
