import numpy as np
import pytest

from holodrive import Engine, Hologram, Session
from holodrive.simulation.bench import NO_FAULTS, SimulatedBench
from holodrive.system.optical_system import OpticalSystem

SESSION = Session().patched({"device": {"size": (96, 64)}, "backend": "numpy"})


def test_a_slight_aberration_obeys_marechal():
    bench = SimulatedBench(SESSION, 3, waves_rms=0.04)
    assert bench.waves(532).std() == pytest.approx(0.04, rel=1e-3)
    assert bench.strehl(0.0, 532) == pytest.approx(np.exp(-((2 * np.pi * 0.04) ** 2)), abs=0.015)
    assert bench.strehl(-bench.waves(532), 532) == pytest.approx(1, abs=1e-3)


def test_the_slm_falls_short_and_leaks():
    channel = OpticalSystem.of(SESSION).channels[0]
    first, second = SimulatedBench(SESSION).transmissions(channel)
    assert abs(first - second) == pytest.approx(2 * np.sin(0.45 * np.pi) * 0.99**0.5)
    assert np.allclose(SimulatedBench(SESSION, faults=NO_FAULTS).transmissions(channel), [1, -1])


def test_a_grating_lights_the_pixel_that_looks_at_its_frequency():
    bench, (rows, columns) = SimulatedBench(SESSION, 5, waves_rms=0), np.indices((64, 96))
    with Engine(SESSION) as engine:
        engine.set_target(Hologram(2 * np.pi * (11 * columns / 96 - 17 * rows / 64)))
        frame = engine.frame()
    light = bench.camera.light([(1 - 2.0 * frame.subframes[0]) * bench.beam], 532)
    row, column = np.unravel_index(light.argmax(), light.shape)
    assert np.allclose(bench.camera.replay_places(column, row), (11, -17), atol=0.7)
