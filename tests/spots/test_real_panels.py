"""Spots allow for what the session knows of a real panel, and of the optics behind it."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from holodrive import Spots, simulate
from holodrive.files.calibration import (
    CalibrationRecord,
    DeviceRecord,
    LaserRecord,
    save_calibration,
)
from holodrive.files.calibration_parts import FieldRecord
from holodrive.optics.geometry import Box
from holodrive.simulation.bench import NO_FAULTS, SimulatedBench
from holodrive.system.optical_system import OpticalSystem
from tests.targets.support import (
    HEIGHT,
    SIZE,
    WIDTH,
    engine,
    positions,
    powers_at,
    scattered,
    shown,
    signs,
    uniformity,
)

LCOS = {"profile": "hamamatsu-x15213"}
PLAIN = {"sinc_compensation": False}


def powers_with_crosstalk(phases, sigma_px, xy):
    """Of sub-frames of phases, on three points a pixel, over what flat pixels would give."""
    fine = ndimage.gaussian_filter(
        phases.repeat(3, 1).repeat(3, 2), 3 * sigma_px, mode="nearest", axes=(1, 2)
    )
    across, down = (
        np.exp(-2j * np.pi * np.outer(np.arange(3 * length), at - length // 2) / (3 * length))
        for length, at in zip(SIZE, xy.T, strict=True)
    )
    flat = across[:3].sum(0) * down[:3].sum(0) * WIDTH * HEIGHT
    return (abs(((np.exp(1j * fine) @ across) * down).sum(1) / flat) ** 2).mean(0)


def calibrated(folder, **parts):
    """Optics with a calibration that found nothing but those parts."""
    flat = np.zeros((HEIGHT, WIDTH), np.float32)
    laser = replace(LaserRecord(532, flat, flat + 1, np.zeros((2, 4, 4)), 1), **parts)
    device = DeviceRecord("generic", SIZE, 10, False, False, False)
    save_calibration(folder / "bench.npz", CalibrationRecord(device, (laser,)))
    return {"calibration": folder / "bench.npz"}


@pytest.mark.parametrize("subframes", [1, 6])
def test_uneven_levels_smear_a_zero_order_over_the_spots(subframes):
    xy, true = scattered(20)[0], np.array([1, 0.6 * np.exp(0.75j * np.pi)])
    settings = {"optics": {"distance_mm": 60}, "algorithm": {"subframes": subframes}}
    told = shown(Spots(xy), device={"levels": [[1, 0], [0.6, 0.375]]}, **settings)
    evenness = [
        uniformity(powers_at(true[levels], xy, z_mm=[60] * 20))
        for levels in (told, shown(Spots(xy), **settings))
    ]
    assert evenness[0] > 0.992 and evenness[1] < 0.975


def test_an_lcos_wins_back_evenness_and_light_from_crosstalk():
    xy, device = scattered(40)[0], {**LCOS, "crosstalk_px": 0.5}
    frames = [shown(Spots(xy), device=one, optics=PLAIN)[:1] for one in (device, LCOS)]
    told, untold = (powers_with_crosstalk(one * (np.pi / 128), 0.5, xy) for one in frames)
    assert uniformity(told) > 0.995 and uniformity(untold) < 0.5
    assert told.sum() > 1.25 * untold.sum()


def test_spots_that_stop_moving_under_crosstalk_do_not_flare_up():
    xy, totals = scattered(10)[0], []
    with engine(device={**LCOS, "crosstalk_px": 0.5}, optics=PLAIN) as one:
        for step in 0, 0.5, 0.5:
            one.set_target(Spots(xy + step))
            phases = one.frame().subframes[:1] * (np.pi / 128)
            totals.append((powers := powers_with_crosstalk(phases, 0.5, xy + step)).sum())
            assert uniformity(powers) > 0.965
    assert totals[2] == pytest.approx(totals[1], rel=0.02) and uniformity(powers) > 0.995


@pytest.mark.parametrize("subframes", [1, 4])
def test_a_binary_slms_crosstalk_is_allowed_for_and_simulated(subframes):
    spots, settings = (
        Spots(scattered(12)[0]),
        {"optics": PLAIN, "algorithm": {"subframes": subframes}},
    )
    with engine(device={"crosstalk_px": 0.3}, **settings) as told, engine(**settings) as untold:
        for one, least, most in (told, 0.99, 1), (untold, 0, 0.9):
            one.set_target(spots)
            powers = powers_with_crosstalk(np.pi * one.frame().subframes, 0.3, spots.xy)
            assert least < uniformity(powers) < most
        powers *= np.prod(np.sinc(spots.xy / SIZE - 0.5) ** 2, axis=1)
        figures = simulate(told.session, spots, frame=untold.frame()).figures
    assert figures["uniformity"] == pytest.approx(uniformity(powers), abs=0.01)


def test_each_spot_gets_the_brightness_focus_and_astigmatism_of_its_own_place(tmp_path):
    """All change linearly across the field."""
    xy, ramp = scattered(8)[0], np.tile(np.linspace(-1, 1, 4), (4, 1))
    terms = np.array([0.25, 0.5, -0.3])
    field = FieldRecord(
        Box(-80.0, -60.0, 80.0, 60.0), 0.7 + 0.3 * ramp, 1e-9, terms[:, None, None] * ramp
    )
    optics = calibrated(tmp_path, field=field)
    x, y = positions()[0] * WIDTH / 100, -positions()[1] * HEIGHT / 100
    noll = [3**0.5 * (2 * (x * x + y * y) - 1), 2 * 6**0.5 * x * y, 6**0.5 * (x * x - y * y)]
    aberration = np.tensordot(terms, noll, 1)

    def peaks(levels):
        return np.concatenate(
            [
                powers_at(signs(levels) * np.exp(-2j * np.pi * at * aberration), [spot])
                * (0.7 + 0.3 * at)
                for spot, at in zip(xy, xy[:, 0] / 80 - 1, strict=True)
            ]
        )

    settings = {"algorithm": {"subframes": 2}}
    told, untold = (peaks(shown(Spots(xy), optics=one, **settings)) for one in (optics, {}))
    assert uniformity(told) > 0.99 and told.sum() > 0.19 and uniformity(untold) < 0.5
    with engine(optics=optics, **settings) as one:
        assert simulate(one.session, Spots(xy)).figures["efficiency"] == pytest.approx(
            told.sum(), 0.01
        )


def test_an_iris_widens_the_spots(tmp_path, caplog):
    x, y = positions()
    beam = (np.hypot(x * WIDTH, y * HEIGHT) < 40).astype(np.float32)
    optics = calibrated(tmp_path, beam=beam / np.sqrt(beam.mean()))
    xy, asked = scattered(40)
    powers = powers_at(signs(shown(Spots(xy, asked), optics=optics)) * beam / beam.mean(), xy)
    assert uniformity(powers, asked) > 0.99 and powers.sum() > 0.25
    shown(Spots([(50, 30), (52, 30)]), optics=optics)
    assert "at least 2.3 replay pixels" in caplog.text


def test_one_subframe_with_few_pixels_for_each_spot_is_still_even():
    """Inverting many pixels at a time gives 98%."""
    xy, _ = scattered(100)
    powers = powers_at(signs(shown(Spots(xy), algorithm={"subframes": 1})), xy)
    assert uniformity(powers) > 0.99


def test_a_simulation_through_a_bench_sees_its_focus_change_across_the_field():
    spots, faults = Spots(scattered(12)[0]), replace(NO_FAULTS, field_waves=0.1)
    with engine(algorithm={"subframes": 1}) as one:
        bench = SimulatedBench(one.session, waves_rms=0, faults=faults)
        one.set_target(spots)
        frame, channel = one.frame(), OpticalSystem.of(one.session).channels[0]
    peaks = bench.intensity(frame, channel, *(spots.xy - (80, 60)).T).diagonal()
    found = simulate(one.session, spots, frame=frame, through=bench).figures["uniformity"]
    assert found == pytest.approx(uniformity(peaks), abs=0.01) and found < 0.95
