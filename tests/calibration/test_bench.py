from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from holodrive import Engine, Hologram, Session
from holodrive.simulation.bench import NO_FAULTS, SimulatedBench
from holodrive.system.optical_system import OpticalSystem

SESSION = Session().patched({"device": {"size": (96, 64)}, "backend": "numpy"})
CHANNEL = OpticalSystem.of(SESSION).channels[0]
LCOS = SESSION.patched({"device": {"profile": "hamamatsu-x15213"}})


def test_a_slight_aberration_obeys_marechal():
    bench = SimulatedBench(SESSION, 3, waves_rms=0.04, faults=NO_FAULTS)
    assert bench.waves(532).std() == pytest.approx(0.04, rel=1e-3)
    assert bench.strehl(0.0, 532) == pytest.approx(np.exp(-((2 * np.pi * 0.04) ** 2)), abs=0.015)
    assert bench.strehl(-bench.waves(532), 532) == pytest.approx(1, abs=1e-3)


def test_the_slm_falls_short_and_leaks():
    faults = replace(NO_FAULTS, phase_shortfall=0.1, unmodulated=0.01)
    first, second = SimulatedBench(SESSION, faults=faults).transmissions(CHANNEL)
    assert abs(first - second) == pytest.approx(2 * np.sin(0.45 * np.pi) * 0.99**0.5)
    assert np.allclose(SimulatedBench(SESSION, faults=NO_FAULTS).transmissions(CHANNEL), [1, -1])


def test_a_grating_lights_the_pixel_that_looks_at_its_frequency():
    bench, (rows, columns) = SimulatedBench(SESSION, 5, waves_rms=0), np.indices((64, 96))
    with Engine(SESSION) as engine:
        engine.set_target(Hologram(2 * np.pi * (11 * columns / 96 - 17 * rows / 64)))
        frame = engine.frame()
    light = bench.camera.light(partial(bench.intensity, frame, CHANNEL), 532)
    row, column = np.unravel_index(light.argmax(), light.shape)
    assert np.allclose(bench.camera.replay_places(column, row), (11, -17), atol=0.7)


def test_crosstalk_weakens_a_shallow_grating_as_a_gaussian_does():
    slm = SimulatedBench(LCOS, faults=replace(NO_FAULTS, crosstalk_px=0.6)).slm
    levels = np.tile(np.uint8([100, 100, 104, 104]), (64, 24))
    blurred, sharp = (
        np.fft.fft2(one)[0, 24] for one in (slm.light(levels), slm.transmissions[levels])
    )
    expected = np.exp(-2 * (np.pi * slm.crosstalk_px[0] / 4) ** 2)
    assert blurred / sharp == pytest.approx(expected, rel=0.02)


def test_the_curve_has_the_span_that_was_asked():
    phases = SimulatedBench(LCOS, faults=replace(NO_FAULTS, curve_waves=-1.7)).slm.phases
    assert phases[-1] - phases[0] == pytest.approx(-3.4 * np.pi)
    assert (np.diff(phases) < 0).all()


@pytest.mark.parametrize(
    ("fault", "dimmest"),
    [({"vignetting": 0.3}, 0.7), ({"field_waves": 0.06}, np.exp(-((0.12 * np.pi) ** 2)))],
)
def test_a_spot_in_the_worst_corner_loses_what_was_asked(fault, dimmest):
    lens = SimulatedBench(SESSION, 1, faults=replace(NO_FAULTS, **fault)).lens
    rows, columns = np.indices((64, 96))
    peaks = [
        lens.intensity([np.exp(2j * np.pi * (x * columns / 96 + y * rows / 64))], 532, *place)
        for x in (-36, 35)
        for y in (-28, -5)
        for place in [np.array([[x], [y]], float)]
    ]
    assert np.min(peaks) / (96 * 64) == pytest.approx(dimmest, abs=0.005)
